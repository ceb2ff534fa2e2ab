"""Curves to scores in one call, for methods without covariates."""

from cfgm.arrays import Floats
from cfgm.curves.fpca import principal_projection, project
from cfgm.curves.sampling import checked_times
from cfgm.curves.smoothing import smooth
from cfgm.options import ScoreOptions


def curve_scores(curves: Floats, times: Floats | None, options: ScoreOptions) -> Floats:
    coefficients = smooth(curves, checked_times(times, curves.shape), options).coefficients
    return project(coefficients, principal_projection(coefficients, options).directions)
