import numpy as np
import pytest

from cfgm.baselines.moments import group_moments


@pytest.fixture(scope="session")
def draw_groups():
    """Scores in which nodes 0 and 1 are joined in both groups, 2 and 3 in the second alone."""

    def draw(sizes=(30, 50), n_nodes=4, size=2, seed=0):
        second = np.repeat([False, True], sizes)
        scores = np.random.default_rng(seed).standard_normal((len(second), n_nodes, size))
        scores[:, 1] += 0.8 * scores[:, 0]
        scores[second, 3] = 0.6 * scores[second, 3] + 0.8 * scores[second, 2]
        return scores, second

    return draw


@pytest.fixture(scope="session")
def moments(draw_groups):
    return group_moments(*draw_groups())
