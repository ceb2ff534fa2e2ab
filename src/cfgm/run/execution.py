"""Run one task. Every route ends here."""

import platform
import time
import traceback
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from cfgm.errors import InputError
from cfgm.run.partials import write_partial
from cfgm.run.plan import Task
from cfgm.run.planning import read_plan
from cfgm.run.progress import FAILED, FINISHED, STARTED, is_done
from cfgm.run.stages import Stages


def run_task(stages: Stages, task: Task) -> None:
    plan = stages.plan
    if is_done(plan, task):
        return
    log, start = plan.log(task), time.perf_counter()
    _note(log, f"{STARTED} on {platform.node()} at {time.strftime('%Y-%m-%d %H:%M:%S')}")
    try:
        content = stages.compute(task)
        if task.stage == "gather":
            from cfgm.run.publishing import publish

            publish(plan, task, content)
        else:
            write_partial(plan, task, content)
    except Exception as error:
        message = " ".join(str(error).splitlines()) or type(error).__name__
        _note(log, f"{traceback.format_exc()}{FAILED} {message}")
        raise
    _note(log, f"{FINISHED} in {time.perf_counter() - start:.2f} s")


def run_named(plan_file: Path, name: str) -> None:
    """For worker processes, which are told only a path and a name."""
    stages = _stages(plan_file, plan_file.stat().st_mtime_ns if plan_file.exists() else 0)
    if name not in stages.plan.tasks:
        raise InputError(f"The plan {plan_file} has no task {name!r}.")
    run_task(stages, stages.plan.tasks[name])


@lru_cache(maxsize=1)
def _stages(plan_file: Path, written: int) -> Stages:
    return Stages(read_plan(plan_file))


def _note(log: Path, line: str) -> None:
    # A log that cannot be written must not hide the error that it was to record.
    with suppress(OSError):
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("a", encoding="utf-8") as file:
            print(line, file=file)
