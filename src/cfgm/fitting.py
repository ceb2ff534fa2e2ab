"""All stages in memory, on one or several cores."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import threadpool_limits

from cfgm.dataset import Dataset
from cfgm.findings import EdgeTests
from cfgm.gather import gather
from cfgm.inference.adjustment import choose_adjustments
from cfgm.inference.assembly import assemble_tests
from cfgm.inference.features import build_features
from cfgm.inference.pairs import examine_nodes
from cfgm.options import Options
from cfgm.prepare import prepare
from cfgm.prepared import Prepared, target_positions
from cfgm.regression.nodes import NodeSearch
from cfgm.result import Result

Part = TypeVar("Part")
_CHUNKS_A_JOB = 4


def fit_dataset(dataset: Dataset, options: Options) -> Result:
    targets = target_positions(dataset.nodes, options.targets)
    prepared = prepare(dataset, options)
    search = NodeSearch(prepared.scores, prepared.study.rows, options)
    shards = [shard for part in _spread(search.run, targets, options.n_jobs) for shard in part]
    tests = edge_tests(prepared, options) if options.inference else None
    return gather(prepared.study, options, shards, tests)


def edge_tests(prepared: Prepared, options: Options) -> EdgeTests:
    """The tests alone; they do not depend on SCV."""
    study, n_jobs = prepared.study, options.n_jobs
    nodes, targets = range(len(study.nodes)), target_positions(study.nodes, options.targets)
    with threadpool_limits(1):
        features = build_features(prepared.shared.leading(options.test_components), study)
        chosen = _spread(partial(choose_adjustments, features, study.rows), nodes, n_jobs)
        adjustments = [adjustment for part in chosen for adjustment in part]
        parts = _spread(
            partial(examine_nodes, features, study, adjustments, targets), nodes, n_jobs
        )
        return assemble_tests(parts, features, study)


def _spread(work: Callable[[Any], Part], nodes: Sequence[int], n_jobs: int) -> list[Part]:
    if effective_n_jobs(n_jobs) == 1:
        return [_on_one_thread(work, nodes)]
    chunks = np.array_split(nodes, min(len(nodes), _CHUNKS_A_JOB * effective_n_jobs(n_jobs)))
    return Parallel(n_jobs)(delayed(_on_one_thread)(work, chunk.tolist()) for chunk in chunks)


def _on_one_thread(work: Callable[[Any], Part], nodes: Sequence[int]) -> Part:
    with threadpool_limits(1):
        return work(nodes)
