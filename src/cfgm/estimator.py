"""The conditional functional graphical model, from Python."""

import warnings
from typing import Any, Self

import pandas as pd

from cfgm.calibration import calibrate
from cfgm.dataset import Dataset
from cfgm.errors import CfgmWarning, InputError
from cfgm.fitting import fit_dataset
from cfgm.inmemory import dataset_from
from cfgm.options import Options
from cfgm.result import Result


class ConditionalFGM:
    """Which connections exist, and which change with each covariate.

    The keywords are those of the YAML configuration; docs/options.md lists them.
    """

    result_: Result

    def __init__(
        self, preset: str = "default", n_jobs: int = 1, seed: int = 0, **options: Any
    ) -> None:
        self._options = Options.checked(
            {"preset": preset, "n_jobs": n_jobs, "seed": seed} | options
        )
        self._dataset: Dataset | None = None

    def fit(
        self,
        curves: Any,
        covariates: pd.DataFrame | None = None,
        times: Any = None,
        nodes: Any = None,
        subjects: Any = None,
    ) -> Self:
        """Fit to curves of shape (n, p, T), in which NaN is a gap, or to MNE Epochs.

        `times` has shape (T,) or (n, T). `subjects` marks the rows that come from one person.
        """
        return self._fit(dataset_from(curves, "curves", covariates, times, nodes, subjects))

    def fit_scores(
        self,
        scores: Any,
        covariates: pd.DataFrame | None = None,
        nodes: Any = None,
        subjects: Any = None,
    ) -> Self:
        """Fit to projection scores of shape (n, p, M)."""
        return self._fit(dataset_from(scores, "scores", covariates, None, nodes, subjects))

    def calibrate(self, covariate: str, n_shuffles: int = 20) -> pd.DataFrame:
        """Refit the last data with `covariate` shuffled, and count each rule's edges.

        Shuffle 0 holds the real labels.
        """
        if self._dataset is None:
            raise InputError("Call fit or fit_scores before calibrate.")
        return calibrate(self._dataset, self._options, covariate, n_shuffles)

    def __repr__(self) -> str:
        changed = self._options.model_dump(exclude_defaults=True)
        return f"ConditionalFGM({', '.join(f'{key}={value!r}' for key, value in changed.items())})"

    def _fit(self, dataset: Dataset) -> Self:
        self.result_ = fit_dataset(dataset, self._options)
        self._dataset = dataset
        for message in (*dataset.exclusions, *self.result_.description.warnings):
            warnings.warn(message, CfgmWarning, stacklevel=3)
        return self
