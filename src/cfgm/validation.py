"""Checks of a data set's values, before anything is computed from them."""

from collections import Counter
from typing import Any

import numpy as np

from cfgm.arrays import Floats
from cfgm.dataset import Dataset
from cfgm.errors import InputError
from cfgm.wording import listing

FEWEST_POINTS = 3


def check_shape(values: Floats, kind: str) -> None:
    last = "time points" if kind == "curves" else "scores"
    if values.ndim != 3:
        raise InputError(f"The {kind} must have shape (rows, nodes, {last}), not {values.shape}.")
    if values.dtype.kind not in "fiu":
        raise InputError(f"The {kind} must be real numbers, not {values.dtype}.")
    needed = (4, 2, FEWEST_POINTS if kind == "curves" else 1)
    for size, least, what in zip(values.shape, needed, ("rows", "nodes", last), strict=True):
        if size < least:
            raise InputError(
                f"The {kind} have shape {values.shape}, but a fit needs at least {least} {what}."
            )


def check_dataset(dataset: Dataset) -> list[str]:
    check_shape(dataset.values, dataset.kind)
    check_labels(dataset)
    return check_values(dataset)


def check_labels(dataset: Dataset) -> None:
    n_rows, n_nodes, _ = dataset.values.shape
    if len(dataset.nodes) != n_nodes:
        raise InputError(f"There are {len(dataset.nodes)} node names for {n_nodes} nodes.")
    if repeated := [name for name, count in Counter(dataset.nodes).items() if count > 1]:
        raise InputError(f"The node name {listing(repeated)} is repeated. Make the names unique.")
    if dataset.subjects is not None and len(dataset.subjects) != n_rows:
        raise InputError(f"There are {len(dataset.subjects)} subject ids for {n_rows} rows.")


def check_values(dataset: Dataset) -> list[str]:
    """Raise for what cannot be fitted; return warnings about the rest."""
    return [warning for node in range(len(dataset.nodes)) for warning in _check_node(dataset, node)]


def _check_node(dataset: Dataset, node: int) -> list[str]:
    values, name = dataset.values[:, node].astype(float), dataset.nodes[node]
    is_curves = dataset.kind == "curves"
    if (infinite := np.isinf(values).any(axis=1)).any():
        remedy = "Replace them with NaN to mark a gap" if is_curves else "Correct them"
        raise InputError(
            f"Channel {name!r} has infinite values in {_rows(dataset, infinite)}. {remedy}."
        )
    observed = np.isfinite(values)
    if (empty := observed.sum(axis=1) < (FEWEST_POINTS if is_curves else values.shape[1])).any():
        raise InputError(
            f"Channel {name!r} is missing (NaN) in {_rows(dataset, empty)}. "
            "Drop the channel or those rows."
        )
    if dataset.times is not None and (np.isnan(dataset.times) & observed).any():
        raise InputError(f"Channel {name!r} has values at times that are NaN. Give their times.")
    flat = np.nanmax(values, axis=1) == np.nanmin(values, axis=1) if is_curves else ~values.any(1)
    same_in_all = not (np.fmax.reduce(values) > np.fmin.reduce(values)).any()
    if flat.all() or same_in_all:
        raise InputError(
            f"Channel {name!r} is flat, or the same, in every subject. Drop it (drop_channels)."
        )
    if flat.any():
        return [f"Channel {name!r} is flat in {_rows(dataset, flat)}; it was kept as it is."]
    return []


def _rows(dataset: Dataset, marked: Any) -> str:
    rows = np.flatnonzero(marked)
    if dataset.subjects is None:
        return f"row {listing(rows + 1)} (counting from 1)"
    return f"subject {listing(dict.fromkeys(dataset.subjects[row] for row in rows))}"
