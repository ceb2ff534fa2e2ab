"""The files that tasks hand to one another."""

from typing import Any

from cfgm.errors import InputError, RunError
from cfgm.run.plan import Plan, Task
from cfgm.storage.records import read_header, read_record, write_record
from cfgm.storage.trees import as_tree, from_tree

# Up to this size a file is read whole to check it; a larger one is checked when it is used.
_CHECKED_BYTES = 20_000_000


def write_partial(plan: Plan, task: Task, content: Any) -> None:
    write_record(plan.output(task), task.stage, as_tree(content), plan.stamp(task))


def read_partial(plan: Plan, task: Task, kind: Any, part: str = "/") -> Any:
    """What a task wrote, or one field of it, as a value of the annotation `kind`."""
    path = plan.output(task)
    try:
        if read_header(path).fingerprint != plan.stamp(task):
            raise InputError(f"{path} belongs to other data or settings.")
        return from_tree(kind, read_record(path, task.stage, part))
    except InputError as error:
        path.unlink(missing_ok=True)
        reason = str(error).removesuffix(" Check the path.")
        raise RunError(f"{reason} Run again to make it; finished tasks are kept.") from None


def is_sound(plan: Plan, task: Task) -> bool:
    path = plan.output(task)
    try:
        if read_header(path).fingerprint != plan.stamp(task):
            return False
        if path.stat().st_size <= _CHECKED_BYTES:
            read_record(path, task.stage)
    except (InputError, OSError):
        return False
    return True
