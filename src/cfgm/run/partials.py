"""The files that tasks hand to one another."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

from cfgm.errors import InputError, RunError
from cfgm.run.plan import Plan, Task
from cfgm.storage.records import read_header, read_record, write_record

# Up to this size a file is read whole to check it; a larger one is checked when it is used.
_CHECKED_BYTES = 20_000_000


def write_partial(plan: Plan, task: Task, content: Any) -> None:
    write_record(plan.output(task), task.stage, _tree(content), plan.stamp(task))


def read_partial(plan: Plan, task: Task, part: str = "/") -> dict[str, Any]:
    path = plan.output(task)
    try:
        if read_header(path).fingerprint != plan.stamp(task):
            raise InputError(f"{path} belongs to other data or settings.")
        return read_record(path, task.stage, part)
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


def items(numbered: Mapping[str, Any]) -> list[Any]:
    """The list that `write_partial` stored with numbers for keys."""
    return [numbered[str(position)] for position in range(len(numbered))]


def _tree(content: Any) -> Any:
    """Like dataclasses.asdict, but arrays are not copied, and lists of dataclasses get keys."""
    if is_dataclass(content):
        return {field.name: _tree(getattr(content, field.name)) for field in fields(content)}
    if isinstance(content, Sequence) and content and is_dataclass(content[0]):
        return {str(position): _tree(item) for position, item in enumerate(content)}
    return content
