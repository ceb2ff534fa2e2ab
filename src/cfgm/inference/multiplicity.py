"""From many p-values to few conclusions."""

import numpy as np

from cfgm.arrays import Floats


def benjamini_hochberg(p_values: Floats) -> Floats:
    order = np.argsort(p_values)[::-1]
    scaled = p_values[order] * len(order) / np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum.accumulate(scaled)
    return adjusted


def q_values(p_values: Floats) -> Floats:
    """Adjust a symmetric matrix over the pairs that were tested."""
    rows, columns = np.nonzero(np.triu(np.isfinite(p_values), 1))
    adjusted = np.full(p_values.shape, np.nan)
    adjusted[rows, columns] = adjusted[columns, rows] = benjamini_hochberg(p_values[rows, columns])
    return adjusted


def cauchy_combination(p_values: Floats, weights: Floats) -> Floats:
    """Combine along the last axis. The small tail holds under any dependence of the tests."""
    # Near 1 a single p-value would veto all the others.
    clipped = np.clip(p_values, 1e-300, 0.99)
    statistic = (weights / np.tan(np.pi * clipped)).sum(axis=-1) / weights.sum(axis=-1)
    return np.arctan2(1.0, statistic) / np.pi
