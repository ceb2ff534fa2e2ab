from dataclasses import replace
from pathlib import Path

from cfgm.cluster.array import jobs_for
from cfgm.config import Config
from cfgm.limits import Size
from cfgm.run import resources
from cfgm.run.plan import Plan

PLAN = Plan(Path(), Config(shards=3), ".", "x", tuple(map(str, range(640))), Size(400, 640, 2))


def test_requests_grow_with_the_problem_and_the_attempt():
    larger = replace(PLAN, size=Size(4000, 640, 11))
    task = PLAN.tasks["search/node1-shard1"]
    assert resources.task_seconds(larger, task) > 5 * resources.task_seconds(PLAN, task)
    assert resources.memory_mb(larger, "search", 1) > resources.memory_mb(PLAN, "search", 1)
    assert resources.memory_mb(PLAN, "search", 2) > 1.8 * resources.memory_mb(PLAN, "search", 1)
    assert resources.minutes(600, 2) == 2 * resources.minutes(600, 1)


def test_arrays_hold_every_task_once_within_the_largest_size():
    jobs = jobs_for(list(PLAN.tasks.values()), largest_array=1001)
    assert max(len(job.batches) for job in jobs) == 1001
    names = [task.name for job in jobs for batch in job.batches for task in batch]
    assert sorted(names) == sorted(PLAN.tasks)
