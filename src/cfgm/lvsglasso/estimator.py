"""LVSglasso for Python."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Self

from cfgm.companions.estimator import Estimator
from cfgm.companions.options import LVSglassoOptions
from cfgm.companions.series import ALL, Account, node_names
from cfgm.companions.spectra import checked_spectra, given_group
from cfgm.lvsglasso.result import LVSglassoResult
from cfgm.lvsglasso.stages import ANALYSIS, prepare_spectra


class LVSglasso(Estimator[LVSglassoOptions, LVSglassoResult]):
    """A graph of time series, apart from the dependence that hidden sources cause.

    The keywords are the keys of the configuration's `lvsglasso` section.
    """

    _OPTIONS, _ANALYSIS = LVSglassoOptions, ANALYSIS

    def fit_spectra(
        self,
        spectra: Any,
        n_samples: float,
        frequencies: Any = None,
        nodes: Sequence[str] | None = None,
    ) -> Self:
        """Fit (F, p, p) cross-spectra, each the mean of `n_samples` independent samples."""
        matrices = checked_spectra(spectra, n_samples)
        given = given_group(ALL, matrices, n_samples, frequencies)
        account = Account(node_names(nodes, matrices.shape[-1]))
        return self._run(partial(prepare_spectra, [given], account))
