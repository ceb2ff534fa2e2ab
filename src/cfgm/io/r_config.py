"""The configuration keys of the authors' R tool, condFGM, in cfgm's terms."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cfgm.errors import CfgmWarning, InputError

# n_nodes, time_points and time_range have the same name in both.
_RENAMED = {
    "L": "n_penalties",
    "K": "n_folds",
    "thres_ctrl": "thresholds",
    "p_rand_lam": "penalty_fraction",
    "p_rand_thr": "threshold_fraction",
    "rec_basis_type": "basis",
    "rec_basis_number": "n_basis",
    "n_basis_for_dim_reduction": "n_components",
    "n_basis_for_dim_recustion": "n_components",
    "dim_red_basis_number": "n_components",
    "M": "n_components",
    "scv_penalty": "criterion",
    "cv_folds": "folds",
    "refit_ridge_const": "ridge",
    "covariate_path": "covariates",
    "type": "rule",
}
_SPELLINGS = {
    "rec_basis_type": {"fourier": "fourier", "bsplines": "bspline", "bspline": "bspline"},
    "scv_penalty": {"none": "plain", "bic": "bic"},
    "cv_folds": {"contiguous": "contiguous", "random": "stratified"},
    "refit_ridge": {"fixed": "fixed", "relative": "relative"},
    "type": {"or": "or", "and": "and"},
}
_DATA_KEYS = ("observed_functional_data_path", "input_path", "score_path")
_OUT_KEYS = ("output_path", "name_output")
# Of its solver and its messages; cfgm stops on a relative KKT residual instead.
_WITHOUT_EFFECT = ("verbose", "tol_abs", "tol_rel", "eps", "refit_ridge")
_R_KEYS = (*_RENAMED, *_DATA_KEYS, *_OUT_KEYS, *_WITHOUT_EFFECT)


def translate_r_keys(values: Mapping[str, Any], source: str) -> dict[str, Any]:
    """cfgm's own keys win. A file with the R tool's paths gets the `reference` preset."""
    own = {key: value for key, value in values.items() if key not in _R_KEYS}
    given = {
        key: _respelt(key, values[key], source) for key in _R_KEYS if values.get(key) is not None
    }
    if given.get("refit_ridge") == "relative":
        given.pop("refit_ridge_const", None)
        _warn(f"{source}: `refit_ridge: relative` has no counterpart; the fixed `ridge` is used.")
    translated = _paths(given)
    origins: dict[str, str] = {}
    for key in filter(given.__contains__, _RENAMED):
        name = _RENAMED[key]
        if translated.setdefault(name, given[key]) != given[key]:
            raise InputError(f"{source}: {origins[name]!r} and {key!r} disagree. Keep one.")
        if own.get(name, given[key]) != given[key]:
            _warn(f"{source}: {name!r} overrides {key!r}, which means the same.")
        origins[name] = key
    return translated | own


def _paths(given: Mapping[str, Any]) -> dict[str, Any]:
    translated: dict[str, Any] = {}
    # The R tool computes input_path from the curves, so the curves come first if they are there.
    if paths := [str(given[key]) for key in _DATA_KEYS if key in given]:
        translated["data"] = next((path for path in paths if Path(path).exists()), paths[0])
    if parts := [str(given[key]) for key in _OUT_KEYS if key in given]:
        translated["out"] = str(Path(*parts))
    return {"preset": "reference"} | translated if translated else {}


def _respelt(key: str, value: Any, source: str) -> Any:
    if key == "thres_ctrl" and isinstance(value, int | float):
        return [value]
    if key not in _SPELLINGS:
        return value
    if (spelling := _SPELLINGS[key].get(str(value).strip().lower())) is None:
        allowed = " or ".join(_SPELLINGS[key])
        raise InputError(f"{source}: Option {key!r} cannot be {value!r}. Give {allowed}.")
    return spelling


def _warn(message: str) -> None:
    warnings.warn(message, CfgmWarning, stacklevel=3)
