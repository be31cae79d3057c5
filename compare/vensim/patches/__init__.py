"""Every change that sdtwin makes to PySD.

Each is made to a private copy of a PySD module, so the PySD and xarray that a user imports in the
same process are never touched.
"""

import importlib.util
from types import ModuleType
from typing import Any


def private_copy(name: str, **replacements: Any) -> Any:
    """Load a PySD module afresh, outside `sys.modules`, and replace some of its globals."""
    spec = importlib.util.find_spec(name)
    if spec is None or spec.loader is None:
        raise ModuleNotFoundError(name)
    module: ModuleType = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    vars(module).update(replacements)
    return module
