"""What a diff found, as data. Printing and HTML are apart from it."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from sdtwin.common.files import finite_json
from sdtwin.compare.agreement import Difference
from sdtwin.compare.regression.changes import Change
from sdtwin.compare.regression.effects import ClaimShift, Effect

FORMAT = 1


@dataclass(frozen=True)
class Impact:
    """What one change, or all together, did. Empty, with a `note`, if it was not measured."""

    effects: tuple[Effect, ...] = ()
    claims: tuple[ClaimShift, ...] = ()
    note: str = ""
    reached_by: tuple[str, ...] | None = None  # only of an untested change: other scenarios

    @property
    def moves_nothing(self) -> bool:
        return bool(self.effects) and not any(e.moves or e.problem for e in self.effects)

    @property
    def untested(self) -> bool:
        return self.reached_by is not None


@dataclass(frozen=True)
class OtherTwin:
    """Whether the model's other twin, as it stands, has the same changes."""

    name: str
    agrees_with_old: bool
    agrees_with_new: bool
    culprits: tuple[str, ...] = ()  # against the new version


@dataclass(frozen=True)
class Diff:
    """The result of `diff`. `impacts` has each change's own, by its variable."""

    old: str
    new: str
    changes: tuple[Change, ...]
    impacts: dict[str, Impact]
    together: Impact
    model: str = ""  # whose scenarios and claims were used
    scenarios: tuple[str, ...] = ()
    claims_judged: int = 0
    other_twin: OtherTwin | None = None
    notes: tuple[str, ...] = ()
    report: Path | None = None

    @property
    def same(self) -> bool:
        return not self.changes

    def to_json(self) -> dict[str, Any]:
        changes = [asdict(c) | _impact(self.impacts[c.variable]) for c in self.changes]
        document = {
            "format": FORMAT,
            "same": self.same,
            "old": self.old,
            "new": self.new,
            "model": self.model or None,
            "scenarios": self.scenarios,
            "claims_judged": self.claims_judged,
            "changes": changes,
            "together": _impact(self.together),
            "other_twin": self.other_twin and asdict(self.other_twin),
            "notes": self.notes,
        }
        return dict(finite_json(document))

    def to_markdown(self) -> str:
        """For a pull request."""
        from sdtwin.compare.regression.markdown import diff_markdown

        return diff_markdown(self)

    def __repr__(self) -> str:
        from sdtwin.compare.regression.text import diff_text

        return diff_text(self)


def move_json(move: Difference) -> dict[str, Any]:
    keys = {"left": "old", "right": "new", "error": "size"}
    return {keys.get(key, key): value for key, value in asdict(move).items()}


def _impact(impact: Impact) -> dict[str, Any]:
    return {
        "effects": [
            {
                "scenario": effect.scenario,
                "first_time": effect.first_time,
                "problem": effect.problem,
                "moves": [move_json(move) for move in effect.moves],
            }
            for effect in impact.effects
        ],
        "claims": [asdict(shift) for shift in impact.claims],
        "untested": impact.untested,
        "reached_by": impact.reached_by or (),
        "note": impact.note,
    }
