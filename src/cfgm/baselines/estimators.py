"""FuDGE, FGL, FFGL and FFGL2 for users' own two-group data."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cfgm.arrays import Bools, Floats
from cfgm.baselines.fudge import FudgeProblem, penalty_levels
from cfgm.baselines.joint import JointPenalty, fusion_levels, solve_joint, sparsity_levels
from cfgm.baselines.moments import group_moments, pooled_spreads
from cfgm.baselines.null_levels import level_without_dependence, level_without_difference
from cfgm.baselines.options import FudgeOptions, JointOptions, TwoGroupOptions
from cfgm.baselines.result import TwoGroupResult
from cfgm.baselines.solution import Solution
from cfgm.covariates import code_covariates
from cfgm.curves.scores import curve_scores
from cfgm.dataset import Dataset
from cfgm.errors import CfgmWarning, InputError
from cfgm.options import ScoreOptions
from cfgm.validation import check_dataset, check_shape
from cfgm.wording import listing

MOST_SCORES = 5_000
_RAISE_WHILE_UNBOUNDED = 1.2


class _TwoGroupEstimator(ABC):
    options: TwoGroupOptions
    result_: TwoGroupResult

    def fit(
        self,
        curves: ArrayLike,
        groups: Any,
        times: ArrayLike | None = None,
        nodes: Sequence[str] | None = None,
    ) -> Self:
        """Fit (n, p, T) curves. `groups` holds one of two labels for each row."""
        values, names = _checked(curves, "curves", nodes)
        grid = None if times is None else np.asarray(times)
        options = ScoreOptions.checked({"n_components": self.options.n_components})
        return self._fit(curve_scores(values, grid, options), groups, names)

    def fit_scores(
        self, scores: ArrayLike, groups: Any, nodes: Sequence[str] | None = None
    ) -> Self:
        """Fit (n, p, M) scores."""
        values, names = _checked(scores, "scores", nodes)
        count = self.options.n_components or values.shape[2]
        if count > values.shape[2]:
            raise InputError(
                f"n_components is {count}, but the data hold {values.shape[2]} scores a node."
            )
        return self._fit(values[:, :, :count].astype(float), groups, names)

    def _fit(self, scores: Floats, groups: Any, nodes: list[str]) -> Self:
        if scores[0].size > MOST_SCORES:
            raise InputError(
                f"There are {scores[0].size} scores a row, and the limit is {MOST_SCORES}. "
                "Use fewer nodes or components, or ConditionalFGM."
            )
        levels, second = _two_groups(groups, len(scores), self.options.reference)
        scaled = _scaled(scores, second, self.options.scaling, nodes)
        solution, penalties = self._solve(scaled, second)
        method, estimate = type(self).__name__, solution.iterate.primal
        if not solution.converged:
            warnings.warn(
                f"{method} did not converge (KKT residual {solution.residual:.2g}). "
                "Raise max_iterations or the penalties, and keep scaling='score'.",
                CfgmWarning,
                stacklevel=3,
            )
        is_joint = estimate.ndim == 3
        self.result_ = TwoGroupResult(
            method=method,
            nodes=nodes,
            groups=levels,
            settings=self.options.model_dump() | penalties | {"n_components": scores.shape[2]},
            difference=estimate[1] - estimate[0] if is_joint else -estimate,
            precisions=estimate if is_joint else None,
            kkt_residual=float(solution.residual),
            converged=bool(solution.converged),
        )
        return self

    @abstractmethod
    def _solve(self, scores: Floats, second: Bools) -> tuple[Solution, dict[str, float]]:
        """The solution, and the penalties that gave it."""


class FuDGE(_TwoGroupEstimator):
    """The difference of two groups' precision matrices, estimated directly and sparse by blocks.

    The keywords are `penalty`, `reference`, `n_components`, `scaling`, `tolerance`,
    `max_iterations` and `seed`.
    """

    options: FudgeOptions

    def __init__(self, **options: Any) -> None:
        self.options = FudgeOptions.checked(options)

    def _solve(self, scores: Floats, second: Bools) -> tuple[Solution, dict[str, float]]:
        options, problem = self.options, FudgeProblem(group_moments(scores, second))
        penalty = options.penalty or level_without_difference(
            scores, second, penalty_levels, options.seed
        )
        while True:
            solution = problem.solve(penalty, options.tolerance, options.max_iterations)
            if not solution.unbounded:
                return solution, {"penalty": penalty}
            if options.penalty:
                raise InputError(
                    f"FuDGE has no minimum at penalty {penalty:g}, because a group has fewer "
                    "subjects than scores. Raise the penalty or lower n_components."
                )
            penalty *= _RAISE_WHILE_UNBOUNDED


class _JointEstimator(_TwoGroupEstimator):
    options: JointOptions
    _method: str

    def __init__(self, **options: Any) -> None:
        """The keywords are FuDGE's, with `sparsity` and `fusion` in place of `penalty`."""
        self.options = JointOptions.checked(options)

    def _solve(self, scores: Floats, second: Bools) -> tuple[Solution, dict[str, float]]:
        options = self.options
        sparsity, fusion = options.sparsity, options.fusion
        if sparsity is None:
            levels = partial(sparsity_levels, self._method)
            sparsity = level_without_dependence(scores, second, levels, options.seed)
        if fusion is None:
            levels = partial(fusion_levels, self._method)
            fusion = level_without_difference(scores, second, levels, options.seed)
        solution = solve_joint(
            group_moments(scores, second),
            JointPenalty(self._method, sparsity, fusion),
            options.tolerance,
            options.max_iterations,
        )
        return solution, {"sparsity": sparsity, "fusion": fusion}


class FGL(_JointEstimator):
    """The fused graphical lasso of the scores: both penalties act on single entries."""

    _method = "FGL"


class FFGL(_JointEstimator):
    """The functional fused graphical lasso: both penalties act on whole blocks."""

    _method = "FFGL"


class FFGL2(_JointEstimator):
    """Like FFGL, but the fusion acts on single entries."""

    _method = "FFGL2"


def _checked(
    data: ArrayLike, kind: Literal["curves", "scores"], nodes: Sequence[str] | None
) -> tuple[Floats, list[str]]:
    values = np.asarray(data)
    check_shape(values, kind)
    names = [str(name) for name in (range(1, values.shape[1] + 1) if nodes is None else nodes)]
    for message in check_dataset(Dataset(values, kind, tuple(names))):
        warnings.warn(message, CfgmWarning, stacklevel=3)
    return values, names


def _two_groups(groups: Any, n_rows: int, reference: str | None) -> tuple[list[str], Bools]:
    if np.ndim(groups) == 0 or np.shape(groups)[1:] not in ((), (1,)):
        raise InputError("groups must be one column, with a label for each row of data.")
    table = pd.DataFrame(groups).set_axis(["groups"], axis=1)
    if (count := table["groups"].nunique()) != 2:
        raise InputError(
            f"groups must take two values, not {count}. ConditionalFGM takes any covariates."
        )
    named = {} if reference is None else {"groups": reference}
    coded = code_covariates(table, np.arange(n_rows), named)
    return list(coded.level_counts["groups"]), coded.matrix[:, 1] == 1


def _scaled(scores: Floats, second: Bools, scaling: str, nodes: list[str]) -> Floats:
    spreads = pooled_spreads(scores, second, "score")
    constant = (spreads <= 1e-10 * np.abs(scores).max(axis=(0, 2))[:, None]).any(axis=1)
    if constant.any():
        raise InputError(
            f"A score of channel {listing(np.array(nodes)[constant])} does not vary within the "
            "groups. Lower n_components or drop the channel."
        )
    return scores / pooled_spreads(scores, second, scaling)
