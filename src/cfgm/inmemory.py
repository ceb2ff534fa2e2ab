"""Arrays, tables and MNE objects from Python, as a Dataset."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from cfgm.dataset import Dataset
from cfgm.errors import InputError
from cfgm.terms import level_name
from cfgm.validation import check_shape


def dataset_from(
    values: Any,
    kind: Literal["curves", "scores"],
    covariates: Any = None,
    times: Any = None,
    nodes: Any = None,
    subjects: Any = None,
) -> Dataset:
    table = _table(covariates)
    if _is_from_mne(values):
        from cfgm.io.epochs import dataset_from_epochs

        if times is not None:
            raise InputError("Epochs bring their own times. Leave `times` out.")
        dataset = dataset_from_epochs(values, table, subjects)
        return dataset if nodes is None else replace(dataset, nodes=_names(nodes, "nodes"))
    try:
        array = np.asarray(np.ma.filled(1.0 * values, np.nan) if np.ma.isMA(values) else values)
    except ValueError:
        raise InputError(
            f"The {kind} differ in length. Pad them with NaN, and give `times` a row for each."
        ) from None
    check_shape(array, kind)
    return Dataset(
        array,
        kind,
        _names(range(1, array.shape[1] + 1) if nodes is None else nodes, "nodes"),
        times=times,
        subjects=None if subjects is None else _names(subjects, "subjects"),
        covariates=table,
    )


def _is_from_mne(values: Any) -> bool:
    if isinstance(values, Mapping):
        values = list(values.values())
    first = values[0] if isinstance(values, list | tuple) and values else values
    return hasattr(first, "ch_names")


def _table(covariates: Any) -> pd.DataFrame | None:
    if covariates is None or isinstance(covariates, pd.DataFrame):
        return covariates
    if isinstance(covariates, Mapping) or getattr(covariates, "name", None) is not None:
        return pd.DataFrame(covariates)
    raise InputError("covariates must be a pandas DataFrame with named columns, or None.")


def _names(values: Any, what: str) -> tuple[str, ...]:
    if isinstance(values, str) or np.ndim(values) != 1 or pd.isna(list(values)).any():
        raise InputError(f"`{what}` must be a flat list of names or numbers, with none missing.")
    return tuple(one.decode() if isinstance(one, bytes) else level_name(one) for one in values)
