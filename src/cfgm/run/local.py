"""A whole plan on this machine."""

from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor

from joblib import Parallel, delayed, effective_n_jobs

from cfgm.errors import RunError
from cfgm.run.execution import run_named, run_task
from cfgm.run.plan import PHASES, Task
from cfgm.run.stages import Stages


def run_locally(stages: Stages, tasks: Sequence[Task], advance: Callable[[Task], None]) -> None:
    plan, n_jobs = stages.plan, effective_n_jobs(stages.config.n_jobs)
    for phase in PHASES:
        own = [task for task in tasks if task.stage in phase]
        if n_jobs == 1 or len(own) < 2:
            for task in own:
                run_task(stages, task)
                advance(task)
            continue
        calls = (delayed(run_named)(plan.file.resolve(), task.name) for task in own)
        try:
            for task, _ in zip(own, Parallel(n_jobs, return_as="generator")(calls), strict=True):
                advance(task)
        except BrokenExecutor:
            raise RunError(
                "A worker was killed, perhaps for lack of memory. Run again, with fewer --jobs; "
                "finished tasks are kept."
            ) from None
