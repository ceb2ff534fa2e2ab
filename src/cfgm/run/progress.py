"""Which tasks of a plan are done, and what became of the others."""

from contextlib import suppress

from cfgm.errors import InputError
from cfgm.run.partials import is_sound
from cfgm.run.plan import Plan, Task
from cfgm.storage.records import read_header

STARTED, FINISHED, FAILED = "started", "finished", "FAILED:"


def is_done(plan: Plan, task: Task) -> bool:
    if task.stage != "gather":
        return is_sound(plan, task)
    # Another run may have published here since.
    wanted = ["edges.csv", *(["report.html"] if plan.config.report else [])]
    with suppress(InputError):
        return (
            is_sound(plan, task)
            and read_header(plan.folder / "result.h5").fingerprint == plan.stamp(task)
            and all((plan.folder / name).is_file() for name in wanted)
        )
    return False


def pending(plan: Plan) -> list[Task]:
    return [task for task in plan.tasks.values() if not is_done(plan, task)]


def state(plan: Plan, task: Task) -> tuple[str, str]:
    """One of done, damaged, failed, unfinished and missing, with any reason."""
    if is_done(plan, task):
        return "done", ""
    if task.stage != "gather" and plan.output(task).exists():
        return "damaged", "truncated, or from other data or settings"
    with suppress(OSError, IndexError):
        last = plan.log(task).read_text("utf-8", "replace").splitlines()[-1]
        if last.startswith(FAILED):
            return "failed", last.removeprefix(FAILED).strip()
        if last.startswith(STARTED):
            return "unfinished", f"running, or killed; {last}"
    return "missing", ""
