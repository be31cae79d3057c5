"""Opening the two sides of a diff, from disk or from git."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from sdtwin.common.errors import InputError
from sdtwin.common.files import without_working_folder
from sdtwin.common.twin import Twin
from sdtwin.compare.catalog import Project, built_in_models, open_project
from sdtwin.compare.regression.revisions import check_out
from sdtwin.native.engine.loading import is_native_reference, load_native

_ATTRIBUTE = re.compile(r"(.{2,}?)(?::(\w+))?", re.DOTALL)
_REVISION = re.compile(r"((?:[^:{]|\{[^}]*\})+):(.+)", re.DOTALL)


@dataclass(frozen=True)
class Side:
    """`place` is where its files can be read, and `working` where they stand today."""

    label: str
    place: str
    attribute: str = ""  # which of a native file's models
    working: Path | None = None
    revision: str = ""
    scratch: Path | None = None

    def shown(self, file: str) -> str:
        """A file's name as the user knows it."""
        if self.scratch is None:
            return without_working_folder(file)
        return file.replace(str(self.scratch) + os.sep, f"{self.revision}:")

    @contextmanager
    def naming_files(self) -> Iterator[None]:
        """Let errors name a revision's files, and not their copies."""
        try:
            yield
        except InputError as error:
            if self.scratch is None:
                raise
            file = error.file and self.shown(str(error.file))
            raise InputError(self.shown(error.cause), file, error.line) from error

    def project(self, attributes: Sequence[str]) -> Project:
        """`attributes` are the likeliest names of the model, should a file hold several."""
        with self.naming_files():
            if self.place.endswith(".py") or Path(self.place, "__init__.py").is_file():
                return open_project(self._native_reference(attributes))
            project = open_project(self.place + f":{self.attribute}" * bool(self.attribute))
        if self.revision and project.mdl and ".py" not in (project.native or ".py"):
            return replace(project, native=None)  # an installed module is not the revision's
        return project

    def twin(self, project: Project, engine: str) -> Twin:
        with self.naming_files():
            return project.twin(engine)

    def _native_reference(self, attributes: Sequence[str]) -> str:
        """A file of a package that defines no model itself stands for the package."""
        places, folder = [self.place], Path(self.place).parent
        if self.place.endswith(".py") and Path(self.place).is_file():
            places += [str(folder.resolve())] if (folder / "__init__.py").is_file() else []
        names = [self.attribute] if self.attribute else [*filter(None, attributes), ""]
        references = [place + f":{name}" * bool(name) for place in places for name in names]
        for reference in references:
            with suppress(InputError):
                load_native(reference)
                return reference
        return references[-1]


def locate(text: str, scratch: Path) -> Side:
    """A built-in model's name, a file, a package or a module, or ``REV:path``."""
    if text.lower() in built_in_models():
        return Side(text, text)
    place, attribute = _split_attribute(text)
    if Path(place).exists():
        return Side(text, place, attribute, Path(place).resolve())
    match = _REVISION.fullmatch(text)
    if match is None or Path(text).drive or (attribute and _is_module(place)):
        return Side(text, place, attribute)
    place, attribute = _split_attribute(match[2])
    scratch = scratch.resolve()
    checkout = check_out(match[1], place, scratch)
    return Side(text, str(checkout.copy), attribute, checkout.working, match[1], scratch)


def likely_attributes(sides: Sequence[Side], model: Project | None) -> list[str]:
    """Which of a package's models is meant: one that is named, or the package's namesake."""
    named = [side.attribute for side in sides]
    built_in = (open_project(side.place) for side in sides if side.place in built_in_models())
    named += [_split_attribute(p.native)[1] for p in (model, *built_in) if p and p.native]
    paths = [side.working for side in sides if side.working]
    return [*named, *(path.stem for path in paths), *(path.parent.name for path in paths)]


def _split_attribute(text: str) -> tuple[str, str]:
    match = _ATTRIBUTE.fullmatch(text)
    return (match[1], match[2] or "") if match else (text, "")


def _is_module(place: str) -> bool:
    return place.endswith(".py") or is_native_reference(place)
