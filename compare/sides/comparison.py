"""The result of comparing two sides, and its forms as JSON and as terminal text."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from sdtwin.common.files import finite_json
from sdtwin.common.names import cell_name
from sdtwin.common.wording import counted, some_of
from sdtwin.compare.agreement import TWIN_TOLERANCE, Agreement, Difference
from sdtwin.compare.diagnosis import Culprit, Diagnosis, render
from sdtwin.compare.report import Curve
from sdtwin.compare.results.precision import Precision

FORMAT = 1

_MOST_DIFFERENCES = 10
_ROUNDINGS = 4  # a value is rounded once itself, and comes from inputs that were
_SINGLE_PRECISION_RUN = 2e-5  # what single precision adds up to over some hundred steps


@dataclass(frozen=True)
class Tolerance:
    """The largest difference allowed, as a share of each cell's largest magnitude."""

    value: float
    reason: str

    @classmethod
    def following(cls, precisions: Mapping[str, Precision]) -> "Tolerance":
        """The default, which follows the less precise side."""
        options = [cls(TWIN_TOLERANCE, "both sides have full precision")]
        for label, precision in precisions.items():
            value = max(_ROUNDINGS * precision.relative, _SINGLE_PRECISION_RUN * precision.single)
            options.append(cls(float(f"{value:.1g}"), f"{label} has {precision}"))
        return max(options, key=lambda option: option.value)


@dataclass(frozen=True)
class Comparison:
    """Whether two sides agree and, if not, why. `sides` and each difference have A, then B."""

    sides: tuple[str, str]
    descriptions: tuple[str, str]
    tolerance: Tolerance
    agreement: Agreement
    times: int  # how many were compared
    problems: tuple[str, ...] = ()  # what could not be compared, and so fails
    not_compared: tuple[str, ...] = ()  # variables that one side does not save, which is fine
    notes: tuple[str, ...] = ()
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    saved_from: str | None = None  # the scenario that the results file matches instead
    explanation: str = ""  # an account of all the differences at once
    curves: Mapping[str, Curve] = field(default_factory=dict, repr=False, compare=False)

    @property
    def agree(self) -> bool:
        return self.agreement.agree and not self.problems

    @property
    def culprits(self) -> tuple[Culprit, ...]:
        """The variables that differ in themselves, most likely first."""
        return self.diagnosis.culprits

    @property
    def differences(self) -> tuple[Difference, ...]:
        """Every variable past the tolerance, earliest first."""
        return self.agreement.differences

    @property
    def verdict(self) -> str:
        if not self.agreement.values:
            return "The sides differ: they have nothing to compare."
        if self.differences:
            variables = counted(self.agreement.variables, "variable")
            return f"The sides differ in {len(self.differences)} of {variables}."
        if self.problems:
            return "The sides differ: what both have agrees, but not all could be compared."
        worst = self.agreement.worst
        if worst is None or not worst.error:
            return "The sides agree exactly."
        where = cell_name(worst.variable, worst.cell)
        return f"The sides agree. The largest difference is {worst.error:.2g}, in {where}."

    @property
    def summary(self) -> list[tuple[str, str]]:
        """What was compared and what was not, as headings and their text."""
        agreement, tolerance = self.agreement, self.tolerance
        extent = f"{counted(agreement.variables, 'variable')} at {counted(self.times, 'time')}"
        unsaved = counted(len(self.not_compared), "variable")
        return [
            ("A", f"{self.sides[0]}: {self.descriptions[0]}"),
            ("B", f"{self.sides[1]}: {self.descriptions[1]}"),
            ("compared", f"{extent} ({counted(agreement.values, 'value')})"),
            *[("not saved", f"{unsaved}: {some_of(self.not_compared, 5)}")]
            * bool(self.not_compared),
            ("tolerance", f"{tolerance.value:g} of each cell's largest value ({tolerance.reason})"),
            *(("note", note) for note in self.notes),
        ]

    def to_json(self) -> dict[str, Any]:
        found = self.diagnosis.to_json()
        document = {
            "format": FORMAT,
            "agree": self.agree,
            "sides": [
                {"name": name, "description": description}
                for name, description in zip(self.sides, self.descriptions, strict=True)
            ],
            "tolerance": self.tolerance.value,
            "tolerance_reason": self.tolerance.reason,
            "compared": {
                "variables": self.agreement.variables,
                "times": self.times,
                "values": self.agreement.values,
            },
            "not_compared": self.not_compared,
            "problems": self.problems,
            "saved_from": self.saved_from,
            "explanation": self.explanation,
            "culprits": found["culprits"],
            "consequences": found["consequences"],
            "differences": [asdict(difference) for difference in self.differences],
            "notes": [*self.notes, *found["notes"]],
        }
        return dict(finite_json(document))

    def __repr__(self) -> str:
        summary = "\n".join(f"{heading + ':':<11}{text}" for heading, text in self.summary)
        verdict = "\n".join([self.verdict, *(f"  {problem}" for problem in self.problems)])
        listed = "" if self.culprits else "\n".join(self._difference_lines())
        blocks = (summary, verdict, self.explanation, listed, render(self.diagnosis))
        return "\n\n".join(filter(None, blocks))

    def _difference_lines(self) -> Iterator[str]:
        for difference in self.differences[:_MOST_DIFFERENCES]:
            first = difference.first_time
            since = "" if first is None or difference.problem else f"; first at {first:.10g}"
            yield f"  {difference}{since}"
        if rest := self.differences[_MOST_DIFFERENCES:]:
            yield f"  later: {some_of([difference.variable for difference in rest])}"
