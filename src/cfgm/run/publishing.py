"""The files that users open: result.h5, edges.csv and the report."""

import time
from contextlib import suppress
from pathlib import Path

from cfgm.report.own_files import OwnFiles
from cfgm.result import Result, as_tree
from cfgm.run.partials import write_partial
from cfgm.run.plan import Plan, Task
from cfgm.storage.atomic import PARTIAL_PREFIX, atomic_path
from cfgm.storage.locking import locked
from cfgm.storage.records import write_record
from cfgm.storage.tables import write_csv

_ABANDONED_AFTER_SECONDS = 3600


def publish(plan: Plan, task: Task, result: Result) -> None:
    folder = plan.folder
    with locked(folder / "work" / "publish.lock"):
        # Neither replaces an earlier file until both are written.
        with (
            atomic_path(folder / "result.h5") as stored,
            atomic_path(folder / "edges.csv") as table,
        ):
            write_record(stored, "result", as_tree(result), plan.stamp(task))
            write_csv(table, result.edges())
        (folder / "report.html").unlink(missing_ok=True)
        if plan.config.report:
            from cfgm.report.outputs import write_outputs

            write_outputs(result, folder)
        else:
            OwnFiles(folder).remove_stale()
        write_partial(plan, task, {})
    _remove_abandoned(folder)


def _remove_abandoned(folder: Path) -> None:
    """Half-written files of jobs that were killed."""
    for pattern in (f"{PARTIAL_PREFIX}*", f"work/*/{PARTIAL_PREFIX}*"):
        for path in folder.glob(pattern):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                    path.unlink()
