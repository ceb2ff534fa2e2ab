"""A fit as tasks, each of which writes one file.

A task's folder is named after the data and the settings that it depends on. So a changed setting
reruns only what it affects, and runs with different settings never touch the same file.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from cfgm import __version__
from cfgm.config import Config
from cfgm.io.options import InputOptions
from cfgm.limits import Size, estimate_cost
from cfgm.options import PathOptions, ScoreOptions
from cfgm.prepared import target_positions
from cfgm.run.fingerprints import fingerprint

# The tasks of one phase need only those of earlier phases.
PHASES = (("prepare",), ("features",), ("search", "adjust"), ("test",), ("gather",))
NEEDS = {
    "prepare": (),
    "features": ("prepare",),
    "search": ("prepare",),
    "adjust": ("prepare", "features"),
    "test": ("prepare", "features", "adjust"),
    "gather": ("prepare", "features", "search", "test"),
}
SECONDS_A_TEST_TASK = 5
MOST_TEST_TASKS = 128


@dataclass(frozen=True)
class Task:
    stage: str
    part: str = "all"
    nodes: tuple[int, ...] = ()
    shard: int = 0

    @property
    def name(self) -> str:
        return f"{self.stage}/{self.part}"


@dataclass(frozen=True)
class Plan:
    folder: Path
    config: Config
    directory: str  # against which the configuration's paths are meant
    input_fingerprint: str
    nodes: tuple[str, ...]
    size: Size

    @cached_property
    def keys(self) -> dict[str, str]:
        """Each stage's fingerprint."""
        config = self.config
        prepare = preparation_key(config, self.input_fingerprint)
        layout = (config.targets, config.shards, config.nodes_per_job)
        search = fingerprint(prepare, _settings(config, PathOptions.model_fields), layout)
        features = fingerprint(prepare, config.test_components)
        adjust = fingerprint(features, len(self._test_groups))
        test = fingerprint(adjust, config.targets)
        shown = config.fit_options().model_dump(mode="json", exclude={"n_jobs"})
        gather = fingerprint(search, test, shown, config.report)
        return dict(zip(NEEDS, (prepare, features, search, adjust, test, gather), strict=True))

    @cached_property
    def tasks(self) -> dict[str, Task]:
        """By name, in an order in which they can run."""
        config, step = self.config, self.config.nodes_per_job
        targets = target_positions(self.nodes, config.targets)
        tasks = [Task("prepare"), *([Task("features")] if config.inference else [])]
        for first in range(0, len(targets), step):
            group = tuple(targets[first : first + step])
            for shard in range(config.shards):
                tasks.append(Task("search", f"node{group[0] + 1}-shard{shard + 1}", group, shard))
        for stage in ("adjust", "test") if config.inference else ():
            tasks += [Task(stage, f"node{group[0] + 1}", group) for group in self._test_groups]
        return {task.name: task for task in (*tasks, Task("gather"))}

    @property
    def file(self) -> Path:
        return self.folder / "work" / f"plan-{self.keys['gather']}.json"

    def of_stages(self, stages: Iterable[str]) -> list[Task]:
        return [task for task in self.tasks.values() if task.stage in stages]

    def output(self, task: Task) -> Path:
        return self.folder / "work" / f"{task.stage}-{self.keys[task.stage]}" / f"{task.part}.h5"

    def log(self, task: Task) -> Path:
        return self.folder / "logs" / f"{task.stage}-{self.keys[task.stage]}" / f"{task.part}.log"

    def stamp(self, task: Task) -> str:
        """What the task's file must say of itself, which a copied or renamed file does not."""
        return f"{self.keys[task.stage]} {task.name}"

    @cached_property
    def _test_groups(self) -> list[tuple[int, ...]]:
        n_nodes = len(self.nodes)
        seconds = estimate_cost(self.size).stage_seconds["test"]
        count = min(max(math.ceil(seconds / SECONDS_A_TEST_TASK), 2), MOST_TEST_TASKS, n_nodes)
        ends = [number * n_nodes // count for number in range(count + 1)]
        return [tuple(range(ends[number], ends[number + 1])) for number in range(count)]


def preparation_key(config: Config, input_fingerprint: str) -> str:
    names = {*InputOptions.model_fields, *ScoreOptions.model_fields}
    return fingerprint(__version__, input_fingerprint, _settings(config, names))


def _settings(config: Config, names: Iterable[str]) -> dict[str, Any]:
    return config.model_dump(mode="json", include=set(names))
