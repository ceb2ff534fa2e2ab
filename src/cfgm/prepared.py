"""What the preparation hands to the regressions and the tests."""

from dataclasses import dataclass

from cfgm.arrays import Floats, Ints
from cfgm.findings import Description
from cfgm.terms import Term


@dataclass(frozen=True)
class Rows:
    design: Floats  # (n, terms), with ones first
    subjects: Ints  # (n,), numbered from 0 in order of appearance

    @property
    def n_subjects(self) -> int:
        return int(self.subjects.max()) + 1


@dataclass(frozen=True)
class Scores:
    values: Floats  # (n, p, M), or the (n, p, R) coefficients where each target has its basis
    target_directions: Floats | None  # (p, R, M)
    scaling: str


@dataclass(frozen=True)
class Prepared:
    nodes: list[str]
    terms: list[Term]
    description: Description
    rows: Rows
    scores: Scores
    test_scores: Floats  # (n, p, K), free of the covariates' mean effects
