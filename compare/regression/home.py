"""The model that two sides are versions of, with its other scenarios and its other twin."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from sdtwin.common.errors import InputError
from sdtwin.common.parallel import progress_bar
from sdtwin.common.scenario import Scenario
from sdtwin.common.twin import Twin
from sdtwin.compare.agreement import compare_stable_part, compare_tables
from sdtwin.compare.catalog import Project
from sdtwin.compare.diagnosis import diagnose
from sdtwin.compare.recognising import recognise
from sdtwin.compare.regression.outcome import OtherTwin
from sdtwin.compare.regression.reach import reaching_scenarios
from sdtwin.compare.regression.sides import Side
from sdtwin.compare.regression.versions import Version


@dataclass(frozen=True)
class Home:
    """The model that the sides are versions of. Its code runs only if it is `trusted`."""

    project: Project
    trusted: bool

    @property
    def label(self) -> str:
        project = self.project
        return "" if not project.file else project.name if project.built_in else project.file.name

    def twin(self, engine: str) -> Twin | None:
        if self.project.file and engine in self.project.engines:
            with suppress(InputError):  # a twin that is half edited must not stop the diff
                return self.project.twin(engine) if self.trusted or engine == "pysd" else None
        return None


def find_home(
    named: Project | None, sides: Sequence[Side], projects: Sequence[Project], twins: Sequence[Twin]
) -> Home:
    if given := named or next((project for project in projects[::-1] if project.file), None):
        return Home(given, trusted=True)
    files = [side.working for side in sides[::-1] if side.working]
    found = recognise([twin.structure for twin in twins], files)
    return Home(found, found.built_in) if found else Home(projects[1], trusted=False)


def search_scenarios(
    old: Version,
    untested: dict[str, Version],
    home: Home,
    chosen: Sequence[Scenario],
    progress: bool,
) -> dict[str, list[str]]:
    if not untested:
        return {}
    others = [scenario for scenario in home.project.scenarios() if scenario not in chosen]
    quick = home.twin("native") if old.structure.engine == "pysd" else None
    source = Version(quick, old.vocabulary) if quick else old

    def counted() -> Iterator[Scenario]:
        with progress_bar(len(others), "searching", show=progress, unit="scenario") as bar:
            for scenario in others:
                yield scenario
                bar.update()

    return reaching_scenarios(old, untested, counted(), source)


def try_other_twin(
    home: Home, old: Version, new: Version, scenarios: Sequence[Scenario]
) -> OtherTwin | None:
    engine = "native" if new.structure.engine == "pysd" else "pysd"
    if (twin := home.twin(engine)) is None:
        return None
    other = Version(twin, new.vocabulary)

    def first_failure(version: Version) -> Scenario | None:
        for scenario in scenarios:
            runs = other.run(scenario), version.run(scenario)
            if not compare_stable_part(*runs, scenario.stable_until).agree:
                return scenario
        return None

    try:
        tables = [compare_tables(other.structure, version.structure) for version in (old, new)]
        before, after = first_failure(old), first_failure(new)
    except InputError:
        return None
    culprits = [difference.variable for difference in tables[1]]
    culprits += sorted(twin.structure.variables.keys() ^ new.twin.structure.variables.keys())
    agrees = not (before or tables[0]), not (after or culprits)
    if after and not agrees[0]:
        diagnosis = diagnose(other, after, other.run(after), new.run(after), other_twin=new)
        culprits += (culprit.variable for culprit in diagnosis.culprits)
    name = "The native twin" if engine == "native" else "The .mdl twin"
    return OtherTwin(name, *agrees, tuple(dict.fromkeys(culprits)))
