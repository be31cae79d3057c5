"""Loading a native model from a module or a file. Either is a program, and runs as one."""

import importlib
import importlib.util
import linecache
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType

from sdtwin.common.errors import InputError
from sdtwin.common.files import read_bytes
from sdtwin.common.names import unknown
from sdtwin.native.engine.model import Model
from sdtwin.native.engine.twin import NativeTwin

_PACKAGE = "sdtwin_loaded_model"


@dataclass(frozen=True)
class _LoadedFile:
    module: ModuleType
    sources: dict[Path, bytes]  # the file, and those beside it that it imported

    def is_current(self) -> bool:
        return all(file.is_file() and read_bytes(file) == old for file, old in self.sources.items())


_loaded_files: dict[Path, _LoadedFile] = {}


def is_native_reference(text: str) -> bool:
    """Whether `text` names a Python file, package folder or module, perhaps with ``:attribute``."""
    place, attribute = split_reference(text)
    if place.endswith(".py") or (Path(place) / "__init__.py").is_file():
        return True
    if not all(part.isidentifier() for part in place.split(".")):
        return False
    with _importing_from(Path.cwd()):
        try:
            return importlib.util.find_spec(place) is not None
        except (ImportError, ValueError):
            return bool(attribute)


def load_native(reference: str, *, name: str | None = None) -> NativeTwin:
    """The twin of the model at `reference`. A file is run again whenever it has changed."""
    place, attribute = split_reference(reference)
    try:
        if place.endswith(".py"):
            module = _load_file(Path(place).resolve())
        elif (Path(place) / "__init__.py").is_file():
            module = _load_file(Path(place).resolve() / "__init__.py")
        else:
            module = sys.modules.get(place) or _import(place)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise _explain(error, place) from error
    return _twin(_pick_model(module, attribute, place), name)


def source_files(reference: str) -> list[Path]:
    """The file at `reference`, then those beside it that it imports. None for a module's name."""
    place = Path(split_reference(reference)[0])
    file = place.resolve() if place.suffix == ".py" else place.resolve() / "__init__.py"
    if not file.is_file():
        return []
    load_native(reference)
    return [file, *sorted(_loaded_files[file].sources.keys() - {file})]


@lru_cache(maxsize=32)
def _twin(model: Model, name: str | None) -> NativeTwin:
    return NativeTwin(model, name)


def split_reference(reference: str) -> tuple[str, str]:
    """The file or module, and the attribute after any colon."""
    match = re.fullmatch(r"(.{2,}):(\w+)", reference)
    return (match[1], match[2]) if match else (reference, "")


def _import(module: str) -> ModuleType:
    if module.startswith("sdtwin."):
        return importlib.import_module(module)
    with _importing_from(Path.cwd()):
        return importlib.import_module(module)


def _load_file(file: Path) -> ModuleType:
    if (loaded := _loaded_files.get(file)) and loaded.is_current():
        return loaded.module
    read_bytes(file)
    # The file's folder stands as a package, so that its relative imports work.
    package = ModuleType(_PACKAGE)
    package.__path__ = [str(file.parent)]
    name = f"{_PACKAGE}.{file.stem.replace('.', '_')}"
    spec = importlib.util.spec_from_file_location(name, file, submodule_search_locations=None)
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    before = set(sys.modules)
    sys.modules.update({_PACKAGE: package, name: module})
    try:
        with _importing_from(file.parent):
            spec.loader.exec_module(module)
    finally:
        # Forgotten again, so that another version of the same files can be loaded.
        own = [sys.modules.pop(new) for new in set(sys.modules) - before if _is_beside(new, file)]
    files = [Path(m.__file__) for m in own if getattr(m, "__file__", None) and m.__file__]
    for source in files:
        linecache.cache.pop(str(source), None)
    _loaded_files[file] = _LoadedFile(module, {source: read_bytes(source) for source in files})
    return module


def _is_beside(module: str, file: Path) -> bool:
    top = module.partition(".")[0]
    source = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    places = (file.parent / top, file.parent / f"{top}.py")
    return top == _PACKAGE or any(source.is_relative_to(place) for place in places)


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Let imports find `folder`, and write no bytecode beside a user's model."""
    sys.path.append(str(folder))
    was_set, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = was_set
        sys.path.remove(str(folder))


def _pick_model(module: ModuleType, attribute: str, place: str) -> Model:
    models = {key: value for key, value in vars(module).items() if isinstance(value, Model)}
    if not models:
        raise InputError("defines no sdtwin.native.Model", place)
    if not attribute and len(models) == 1:
        return next(iter(models.values()))
    if model := models.get(attribute or "model"):
        return model
    if attribute:
        raise InputError(unknown("model", attribute, models), place)
    raise InputError(f"holds several models; add one of :{', :'.join(models)}", place)


def _explain(error: BaseException, place: str) -> InputError:
    if isinstance(error, SyntaxError):
        return InputError(f"SyntaxError: {error.msg}", error.filename or place, error.lineno)
    cause = f"{type(error).__name__}: {error}"
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.name == "<module>":
            return InputError(cause, frame.filename, frame.lineno)
    return InputError(cause, place)
