"""An analysis is prepared once, solved in independent tasks, and gathered."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from cfgm.companions.options import SPLITTING, MethodOptions


@dataclass(frozen=True)
class Analysis:
    problem: type  # a dataclass with `n_tasks`
    outcome: type  # a dataclass
    prepare: Callable[..., Any]  # (series, options) -> problem
    solve: Callable[..., Any]  # (problem, options, task) -> outcome
    gather: Callable[..., Any]  # (problem, options, outcomes) -> result

    def solve_shard(
        self, problem: Any, options: MethodOptions, shard: int, count: int
    ) -> list[Any]:
        # On one thread the rounding, and so the result, does not depend on how the work is split.
        with threadpool_limits(1):
            tasks = range(shard, problem.n_tasks, count)
            return [self.solve(problem, options, task) for task in tasks]

    def gather_shards(self, problem: Any, options: MethodOptions, shards: list[list[Any]]) -> Any:
        count = len(shards)
        outcomes = [shards[task % count][task // count] for task in range(problem.n_tasks)]
        return self.gather(problem, options, outcomes)


def in_parallel(work: Callable[[int], Any], shards: Iterable[int], n_jobs: int) -> Iterable[Any]:
    """Yield `work(shard)` in order."""
    from joblib import Parallel, delayed

    return Parallel(n_jobs, return_as="generator")(delayed(work)(shard) for shard in shards)


def shard_count(problem: Any, options: MethodOptions) -> int:
    from joblib import effective_n_jobs

    return min(max(options.shards, effective_n_jobs(options.n_jobs)), problem.n_tasks)


def recorded(options: MethodOptions) -> dict[str, Any]:
    """The options on which a result depends, as plain values."""
    return options.model_dump(mode="json", exclude=SPLITTING)
