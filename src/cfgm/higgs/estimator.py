"""HIGGS for Python."""

from functools import partial
from typing import Any, Self

import pandas as pd

from cfgm.companions.estimator import Estimator, series_from
from cfgm.companions.options import HIGGSOptions
from cfgm.companions.series import ALL, Account, node_names
from cfgm.companions.spectra import checked_spectra, given_group
from cfgm.higgs.result import HIGGSResult
from cfgm.higgs.stages import ANALYSIS, prepare, prepare_spectra


class HIGGS(Estimator[HIGGSOptions, HIGGSResult]):
    """The network of the sources behind the channels, in one band.

    The keywords are the keys of the configuration's `higgs` section. `lead_field` may also be a
    (channels, sources) array or an MNE forward model, and `regions` a name for each source.
    """

    _OPTIONS, _ANALYSIS = HIGGSOptions, ANALYSIS

    def __init__(self, lead_field: Any = None, regions: Any = None, **options: Any) -> None:
        super().__init__(**options)
        self._head = {"lead_field": lead_field, "regions": regions}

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
        return self._run(partial(prepare, series, **self._head))

    def fit_spectra(self, spectra: Any, n_samples: float, nodes: Any = None) -> Self:
        """Fit a p × p cross-spectrum, the mean of `n_samples` independent samples.

        The matrices of a stack become the groups "1", "2", …, and their mean is `all`.
        """
        stack = checked_spectra(spectra, n_samples)
        given = [given_group(ALL, stack.mean(axis=0, keepdims=True), n_samples * len(stack))]
        if len(stack) > 1:
            given += [given_group(str(k + 1), one[None], n_samples) for k, one in enumerate(stack)]
        names = node_names(nodes, stack.shape[-1])
        return self._run(partial(prepare_spectra, given, Account(names), names, **self._head))
