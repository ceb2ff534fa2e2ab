"""What to ask a scheduler for."""

import math

from cfgm.limits import estimate_cost
from cfgm.run.plan import Plan, Task

MEMORY_MARGIN = 1.5
TIME_MARGIN = 4.0
# Starting Python on a shared file system, and compiling if the cache is cold.
START_MINUTES = 5


def task_seconds(plan: Plan, task: Task) -> float:
    """Shards are uneven, so each is allowed its nodes' whole cost."""
    share = len(task.nodes) / len(plan.nodes) if task.nodes else 1.0
    return estimate_cost(plan.size).stage_seconds[task.stage] * share


def minutes(seconds: float, attempt: int) -> int:
    return math.ceil((START_MINUTES + TIME_MARGIN * seconds / 60) * 2 ** (attempt - 1))


def memory_mb(plan: Plan, stage: str, attempt: int) -> int:
    needed = estimate_cost(plan.size).stage_memory_mb[stage]
    return math.ceil(MEMORY_MARGIN * needed * 2 ** (attempt - 1) / 100) * 100
