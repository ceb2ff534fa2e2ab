"""What the estimators of the three methods have in common."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from cfgm.companions.analysis import Analysis, in_parallel, shard_count
from cfgm.companions.options import MethodOptions
from cfgm.companions.result import StoredResult
from cfgm.companions.series import Series, series_of
from cfgm.errors import CfgmWarning
from cfgm.inmemory import dataset_from

Options = TypeVar("Options", bound=MethodOptions)
Result = TypeVar("Result", bound=StoredResult)


class Estimator(Generic[Options, Result]):
    _OPTIONS: type[Options]
    _ANALYSIS: ClassVar[Analysis]

    result_: Result

    def __init__(self, **options: Any) -> None:
        self._options = self._OPTIONS.checked(options)

    def fit(
        self,
        curves: Any,
        covariates: pd.DataFrame | None = None,
        times: Any = None,
        nodes: Any = None,
        subjects: Any = None,
    ) -> Self:
        """Fit to series of shape (n, p, T) or (p, T), with `times` in seconds, or to MNE Epochs."""
        series = series_from(curves, covariates, times, nodes, subjects)
        return self._run(partial(self._ANALYSIS.prepare, series))

    def __repr__(self) -> str:
        changed = self._options.model_dump(exclude_defaults=True)
        keywords = ", ".join(f"{key}={value!r}" for key, value in changed.items())
        return f"{type(self).__name__}({keywords})"

    def _run(self, prepare: Callable[[Options], Any]) -> Self:
        analysis, options = self._ANALYSIS, self._options
        with threadpool_limits(1):
            problem = prepare(options)
        count = shard_count(problem, options)
        work = partial(analysis.solve_shard, problem, options, count=count)
        shards = list(in_parallel(work, range(count), options.n_jobs))
        self.result_ = analysis.gather_shards(problem, options, shards)
        for message in (*self.result_.account.exclusions, *self.result_.account.warnings):
            warnings.warn(message, CfgmWarning, stacklevel=3)
        return self


def series_from(curves: Any, covariates: Any, times: Any, nodes: Any, subjects: Any) -> Series:
    if type(curves) is not np.ndarray or curves.ndim not in (2, 3) or not curves.size:
        return series_of(dataset_from(curves, "curves", covariates, times, nodes, subjects))
    # One row is enough here, though not for the main fit, whose checks `dataset_from` applies.
    values = curves.reshape(-1, *curves.shape[-2:])
    stand_in = np.broadcast_to(values[0], (len(values) + 3, *values.shape[1:]))
    dataset = dataset_from(stand_in, "curves", covariates, times, nodes, subjects)
    return series_of(replace(dataset, values=values))
