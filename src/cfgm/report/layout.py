"""Where the nodes of a network are drawn: on a head seen from above, or on a circle."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from cfgm.arrays import Bools, Floats

# The ears and mastoids are not in the montage; they take the nearest place that is.
_ALIASES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_ALIASES |= {"a1": "t9", "a2": "t10", "m1": "tp9", "m2": "tp10"}
_DECORATION = re.compile(r"^eeg[\s_-]*|[\s_-]+(ref|le|avg?|car|[am][12])$|\.+$")
_LEAST_HEAD_ANGLE = np.radians(80)
_SPARE_RADIUS = 1.12


@dataclass(frozen=True)
class Layout:
    points: Floats  # (p, 2); the head or the circle has radius 1
    on_head: Bools  # (p,), all False on a circle

    @property
    def is_scalp(self) -> bool:
        return bool(self.on_head.any())

    @property
    def spacing(self) -> float:
        """The usual distance from a node to the nearest other."""
        distances = np.linalg.norm(self.points[:, None] - self.points, axis=2)
        np.fill_diagonal(distances, 2.0)
        return float(np.median(distances.min(axis=1)))


def node_layout(nodes: Sequence[str], positions: Floats | None = None) -> Layout:
    """A scalp map if over half of the nodes have a position or a 10-05 name, else a circle."""
    points = _scalp_points(nodes, positions)
    on_head = np.isfinite(points).all(axis=1)
    # A second node in the same place would be hidden.
    first = np.unique(np.nan_to_num(points, nan=9).round(2), axis=0, return_index=True)[1]
    on_head &= np.isin(np.arange(len(nodes)), first)
    if 2 * on_head.sum() <= len(nodes):
        angles = 2 * np.pi * np.arange(len(nodes)) / len(nodes)
        return Layout(np.c_[np.sin(angles), np.cos(angles)], np.zeros(len(nodes), dtype=bool))
    points /= max(_LEAST_HEAD_ANGLE, 1.1 * np.hypot(*points[on_head].T).max())
    spare = int((~on_head).sum())
    angles = (np.arange(spare) - (spare - 1) / 2) * min(0.2, 2.6 / max(spare, 1))
    points[~on_head] = _SPARE_RADIUS * np.c_[np.sin(angles), -np.cos(angles)]
    return Layout(points, on_head)


def _scalp_points(nodes: Sequence[str], positions: Floats | None) -> Floats:
    """Given positions win; names fill the gaps, fitted to the given ones where enough overlap."""
    given = np.full((len(nodes), 2), np.nan)
    if positions is not None:
        # MNE marks an unknown position with NaN or with zeros.
        known = np.isfinite(positions).all(axis=1) & np.any(positions, axis=1)
        given[known] = _project(positions[known] - head_centre(positions[known]))
    missing = np.isnan(given[:, 0])
    if not missing.any():
        return given
    named = _project(np.array([standard_position(node) for node in nodes]))
    both = ~missing & np.isfinite(named[:, 0])
    design = np.c_[named, np.ones(len(nodes))]
    if both.sum() >= 3 and np.linalg.svd(design[both], compute_uv=False)[-1] > 0.3:
        named = design @ np.linalg.lstsq(design[both], given[both], rcond=None)[0]
    return np.where(missing[:, None], named, given)


def head_centre(positions: Floats) -> Floats:
    """The centre of the best sphere, or the origin if the sensors are too few or too flat."""
    if len(positions) < 10:
        return np.zeros(3)
    spreads = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)
    if spreads[2] <= 0.25 * spreads[0]:
        return np.zeros(3)
    design = np.c_[2 * positions, np.ones(len(positions))]
    return np.linalg.lstsq(design, (positions**2).sum(axis=1), rcond=None)[0][:3]


def _project(positions: Floats) -> Floats:
    """Azimuthal equidistant projection about the vertex."""
    x, y, z = positions.T
    polar = np.arctan2(np.hypot(x, y), z)
    azimuth = np.arctan2(y, x)
    return np.c_[polar * np.cos(azimuth), polar * np.sin(azimuth)]


def standard_position(node: str) -> Floats:
    name = _DECORATION.sub("", node.strip().lower())
    unknown = np.full(3, np.nan)
    # Numbered nodes need not wait for MNE to load.
    if not name[:1].isalpha():
        return unknown
    return _montage().get(_ALIASES.get(name, name), unknown)


@cache
def _montage() -> dict[str, Floats]:
    from mne.channels import make_standard_montage

    places = make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    return {name.lower(): place for name, place in places.items()}
