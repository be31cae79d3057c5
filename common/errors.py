"""The errors that users see. The command line prints each as one message."""

import importlib
from os import PathLike
from types import ModuleType


class InputError(Exception):
    """Bad input or usage (exit status 2). The message leads with the file and line, if known."""

    def __init__(
        self, cause: str, file: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        if self.file is None:
            return self.cause
        place = f"{self.file}:{self.line}" if self.line else self.file
        return f"{place}: {self.cause}"


class RunError(Exception):
    """A valid model gave no usable run, as when it turns non-finite (exit status 1)."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module}, which is not installed: "
            f'in sdtwin\'s folder, run pip install ".[{extra}]"'
        ) from error
