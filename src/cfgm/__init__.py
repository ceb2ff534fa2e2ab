"""Conditional functional graphical models: networks of curves that change with covariates."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cfgm.estimator import ConditionalFGM as ConditionalFGM
    from cfgm.loading import load as load
    from cfgm.result import Result as Result

__version__ = "0.1.0"

# Loaded on first use, so that a node job imports only what it runs.
_EXPORTS = {
    "ConditionalFGM": "cfgm.estimator",
    "Result": "cfgm.result",
    "load": "cfgm.loading",
    "simulate": "cfgm.simulation.scenarios",
    "LVSglasso": "cfgm.lvsglasso.estimator",
    "HIGGS": "cfgm.higgs.estimator",
    "RDFA": "cfgm.rdfa.estimator",
    "FuDGE": "cfgm.baselines.estimators",
    "FGL": "cfgm.baselines.estimators",
    "FFGL": "cfgm.baselines.estimators",
    "FFGL2": "cfgm.baselines.estimators",
}
__all__ = list(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'cfgm' has no attribute {name!r}")
    return getattr(import_module(_EXPORTS[name]), name)


def __dir__() -> list[str]:
    return __all__
