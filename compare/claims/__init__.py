"""What a source says about a model, as data, and whether runs bear it out.

Claims can fail a model. Observations of the real world are only shown beside it.
"""

from sdtwin.compare.claims.claim import Claim
from sdtwin.compare.claims.evaluation import evaluate_claims, is_about, needed_scenarios
from sdtwin.compare.claims.observations import Observations, load_observations, read_observations
from sdtwin.compare.claims.ranking import (
    Hindsight,
    ObservedPoint,
    Ranking,
    compare_observations,
    rank_scenarios,
)
from sdtwin.compare.claims.reading import load_claims, read_claims
from sdtwin.compare.claims.results import ClaimResult, PointResult, Status

__all__ = [
    "Claim",
    "ClaimResult",
    "Hindsight",
    "Observations",
    "ObservedPoint",
    "PointResult",
    "Ranking",
    "Status",
    "compare_observations",
    "evaluate_claims",
    "is_about",
    "load_claims",
    "load_observations",
    "needed_scenarios",
    "rank_scenarios",
    "read_claims",
    "read_observations",
]
