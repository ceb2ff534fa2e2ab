"""The table behind `Result.edges` and edges.csv."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cfgm.findings import Blocks, EdgeTests
from cfgm.inference.multiplicity import q_values
from cfgm.regression import graphs


def edge_table(
    nodes: Sequence[str],
    terms: Sequence[str],
    blocks: Blocks,
    tests: EdgeTests | None,
    settings: Mapping[str, Any],
) -> pd.DataFrame:
    names = np.array(nodes, dtype=object)
    tables = []
    for position, term in enumerate(terms):
        matrices = _term_matrices(position, len(nodes), blocks, tests, settings["fdr_level"])
        rows, columns = np.nonzero(np.triu(matrices["rule_or"] | matrices.get("rule_fdr", False)))
        pairs = {"term": np.full(len(rows), term, dtype=object)}
        pairs |= {"node_a": names[rows], "node_b": names[columns]}
        tables.append(pairs | {name: matrix[rows, columns] for name, matrix in matrices.items()})
    return pd.DataFrame(
        {column: np.concatenate([table[column] for table in tables]) for column in tables[0]}
    )


def _term_matrices(
    term: int, n_nodes: int, blocks: Blocks, tests: EdgeTests | None, level: float
) -> dict[str, Any]:
    chosen = graphs.neighbours(blocks, term, n_nodes)
    weights, disagree = graphs.edge_weights(blocks, term, n_nodes)
    direction = np.select(
        [disagree, np.isinf(weights), weights > 1], ["mixed", "appears", "stronger"], "weaker"
    ).astype(object)
    matrices = {
        "rule_or": graphs.symmetrize(chosen, "or"),
        "rule_and": graphs.symmetrize(chosen, "and"),
        "weight": weights,
        "direction": direction,
    }
    if tests is not None:
        adjusted = q_values(tests.p_values[term])
        passed = adjusted <= level
        effects = tests.effects[term]
        # The test decides the direction of the edges that it supports.
        direction[passed & (effects < 0)] = "weaker"
        direction[passed & (effects >= 0) & (direction != "appears")] = "stronger"
        matrices |= {
            "rule_fdr": passed,
            "p_value": tests.p_values[term],
            "q_value": adjusted,
            "effect": effects,
            "effect_low": tests.effects_low[term],
            "effect_high": tests.effects_high[term],
        }
    if term == 0:
        direction[:] = "present"
    return matrices | {"targets_disagree": disagree}
