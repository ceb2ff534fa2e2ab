"""Test each pair: adjust both nodes for the same regressors, then multiply their residuals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cfgm.arrays import Floats, Ints
from cfgm.inference.contrasts import Contrasts, make_contrasts
from cfgm.inference.features import Features, inverse_root
from cfgm.inference.multiplicity import cauchy_combination
from cfgm.inference.patterns import SIGNAL_RATIO
from cfgm.inference.regressors import (
    Adjustment,
    Regressors,
    least_squares_residuals,
    without_span,
)
from cfgm.inference.statistics import joint_test, single_tests
from cfgm.prepared import Study

# Shares of the error rate: the shared waveform, all learnt patterns, the whole block.
SHARES = (0.45, 0.3, 0.25)
# Rows' worth of identity, for each component, in a node's residual covariance.
WHITENING_PRIOR = 3.0
# The patterns are learnt from the pooled blocks, which the population test looks at again.
RELEARNT_INFLATION = (1 - SIGNAL_RATIO**-2) ** -2


@dataclass(frozen=True)
class PairTests:
    pairs: Ints  # (count, 2)
    values: Floats  # (count, 4, terms): p-value, effect, and the ends of its interval


def owned_pairs(nodes: Sequence[int], targets: Sequence[int], n_nodes: int) -> Ints:
    """The pairs with a target at either end that fall to these nodes; each node gets as many."""
    wanted = set(targets)
    pairs = [
        sorted((node, other))
        for node in nodes
        for step in range(1, n_nodes // 2 + 1)
        if (other := (node + step) % n_nodes) > node or 2 * step < n_nodes
        if node in wanted or other in wanted
    ]
    return np.array(pairs, dtype=int).reshape(-1, 2)


def examine_nodes(
    features: Features,
    study: Study,
    adjustments: Sequence[Adjustment],
    targets: Sequence[int],
    nodes: Sequence[int],
) -> PairTests:
    pairs = owned_pairs(nodes, targets, len(study.nodes))
    tester = _Tester(features, make_contrasts(study.rows, study.terms))
    values = np.empty((len(pairs), 4, len(study.terms)))
    for position, (first, second) in enumerate(pairs):
        values[position] = tester.run(adjustments[first], adjustments[second])
    return PairTests(pairs, values)


class _Tester:
    def __init__(self, features: Features, contrasts: Contrasts) -> None:
        self.features, self.contrasts = features, contrasts
        self.regressors = Regressors(features, contrasts.design)
        self.mean_inflation = contrasts.projection_inflation(np.linalg.qr(contrasts.design)[0])
        squares = contrasts.weights**2
        self.exposure = squares @ self.regressors.covariates.T**2 / squares.sum(axis=1)[:, None]
        n_learnt = len(features.patterns) - 1
        self.shares = np.r_[SHARES[0], np.full(n_learnt, SHARES[1]) / n_learnt, SHARES[2]]
        self.relearnt = np.ones((len(squares), n_learnt + 1))
        self.relearnt[0, 1:] = RELEARNT_INFLATION

    def run(self, first: Adjustment, second: Adjustment) -> Floats:
        features, contrasts = self.features, self.contrasts
        _, n_rows, size = features.values.shape
        singles, blocks = _union(first, second)
        basis = self.regressors.block_basis(blocks)
        residuals = least_squares_residuals(
            without_span(features.values[[first.node, second.node]], basis),
            without_span(self.regressors.singles(singles), basis),
        )
        one, other = (_directions(residual) for residual in residuals)
        products = np.einsum("ia,ib->iab", one, other).reshape(n_rows, -1)

        inflation = 1 + self.mean_inflation
        if len(blocks):
            inflation = inflation + features.block_redundancy * contrasts.projection_inflation(
                basis
            )
        taken = self.exposure[:, singles[:, 0]].sum(axis=1) * features.pattern_redundancy
        leverage = np.minimum(taken / ((n_rows - basis.shape[1]) * size), 0.9)
        by_pattern = single_tests(
            products @ features.patterns.reshape(-1, size**2).T,
            contrasts,
            (inflation / (1 - leverage))[:, None] * self.relearnt,
        )
        whole = joint_test(products, contrasts, inflation)

        p_values = np.hstack([by_pattern.p_values, whole.p_values])
        sizes = np.concatenate(
            [
                [by_pattern.effects, by_pattern.low, by_pattern.high],
                np.sqrt(size) * np.array([whole.effects, whole.low, whole.high]),
            ],
            axis=2,
        )
        clearest = (p_values / self.shares).argmin(axis=1)
        combined = cauchy_combination(p_values, self.shares)
        return np.vstack([combined, sizes[:, np.arange(len(clearest)), clearest]])


def _union(first: Adjustment, second: Adjustment) -> tuple[Ints, Ints]:
    pair = (first.node, second.node)
    blocks = {
        (term, source)
        for term, source in first.blocks.tolist() + second.blocks.tolist()
        if source not in pair
    }
    singles = {
        (term, source, pattern)
        for term, source, pattern in first.singles.tolist() + second.singles.tolist()
        if source not in pair and (term, source) not in blocks
    }
    return (
        np.array(sorted(singles), dtype=int).reshape(-1, 3),
        np.array(sorted(blocks), dtype=int).reshape(-1, 2),
    )


def _directions(residual: Floats) -> Floats:
    """Whitened rows of length one: no amplitude or gain is left, and no row can dominate."""
    n_rows, size = residual.shape
    whitened = residual @ inverse_root(residual.T @ residual, WHITENING_PRIOR * size / n_rows)
    lengths = np.sqrt(np.einsum("ik,ik->i", whitened, whitened))
    return whitened / np.maximum(lengths, 1e-300)[:, None]
