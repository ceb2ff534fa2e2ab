"""What each kind of task reads, computes and returns. Imports wait until a stage needs them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import chdir
from functools import cached_property
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from cfgm.dataset import Dataset
from cfgm.errors import InputError
from cfgm.findings import EdgeTests
from cfgm.prepared import Prepared, Scores, SharedScores, Study, target_positions
from cfgm.run.fingerprints import input_fingerprint
from cfgm.run.inputs import read_input
from cfgm.run.partials import read_partial
from cfgm.run.plan import Plan, Task
from cfgm.run.planning import known_digests

if TYPE_CHECKING:
    from cfgm.inference.features import Features
    from cfgm.inference.regressors import Adjustment
    from cfgm.regression.nodes import NodeSearch, NodeShard
    from cfgm.result import Result


class Stages:
    """One process's view of a plan. It keeps what successive tasks of a stage share."""

    def __init__(self, plan: Plan, dataset: Dataset | None = None) -> None:
        self.plan, self.config, self._dataset = plan, plan.config, dataset

    def compute(self, task: Task) -> Any:
        # Memory held for another stage would count against this one.
        for name, users in (("_search", ("search",)), ("_features", ("adjust", "test"))):
            if task.stage not in users:
                self.__dict__.pop(name, None)
        stage: Callable[[Task], Any] = getattr(self, task.stage)
        return stage(task)

    def prepare(self, task: Task) -> Prepared:
        from cfgm.prepare import prepare

        known, dataset, self._dataset = known_digests(self.plan.folder), self._dataset, None
        with chdir(self.plan.directory):
            dataset = dataset or read_input(self.config)
            if input_fingerprint(self.config, known)[0] != self.plan.input_fingerprint:
                raise InputError(
                    f"The input ({self.config.data}) changed after this run was planned. "
                    "Start the run again."
                )
        return prepare(dataset, self.config)

    def features(self, task: Task) -> Features:
        from cfgm.inference.features import build_features

        scores = self._prepared(SharedScores, "shared").leading(self.config.test_components)
        with threadpool_limits(1):
            return build_features(scores, self._study)

    def search(self, task: Task) -> list[NodeShard]:
        search = self._search
        with threadpool_limits(1):
            return search.run(task.nodes, task.shard, self.config.shards)

    def adjust(self, task: Task) -> list[Adjustment]:
        from cfgm.inference.adjustment import choose_adjustments

        with threadpool_limits(1):
            return choose_adjustments(self._features, self._study.rows, task.nodes)

    def test(self, task: Task) -> Any:
        from cfgm.inference.pairs import examine_nodes

        targets = target_positions(self.plan.nodes, self.config.targets)
        with threadpool_limits(1):
            return examine_nodes(
                self._features, self._study, self._adjustments, targets, task.nodes
            )

    def gather(self, task: Task) -> Result:
        from cfgm.gather import gather
        from cfgm.regression.nodes import NodeShard

        shards = [shard for part in self._parts("search", list[NodeShard]) for shard in part]
        tests = self._edge_tests() if self.config.inference else None
        return gather(self._study, self.config.fit_options(), shards, tests)

    def _edge_tests(self) -> EdgeTests:
        from cfgm.inference.assembly import assemble_tests
        from cfgm.inference.pairs import PairTests

        parts = self._parts("test", PairTests)
        with threadpool_limits(1):
            return assemble_tests(parts, self._features, self._study)

    @cached_property
    def _study(self) -> Study:
        return self._prepared(Study, "study")

    @cached_property
    def _search(self) -> NodeSearch:
        from cfgm.regression.nodes import NodeSearch

        return NodeSearch(self._prepared(Scores, "scores"), self._study.rows, self.config)

    @cached_property
    def _features(self) -> Features:
        from cfgm.inference.features import Features

        return read_partial(self.plan, Task("features"), Features)

    @cached_property
    def _adjustments(self) -> list[Adjustment]:
        from cfgm.inference.regressors import Adjustment

        return [one for part in self._parts("adjust", list[Adjustment]) for one in part]

    def _prepared(self, kind: Any, part: str) -> Any:
        return read_partial(self.plan, Task("prepare"), kind, part)

    def _parts(self, stage: str, kind: Any) -> list[Any]:
        return [read_partial(self.plan, task, kind) for task in self.plan.of_stages([stage])]
