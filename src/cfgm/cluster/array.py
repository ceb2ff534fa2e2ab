"""The array route: prepare, an array over nodes and shards, one over pairs, and a gather."""

import json
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cfgm.cluster import slurm
from cfgm.cluster.site import Site
from cfgm.errors import InputError
from cfgm.run import resources
from cfgm.run.fingerprints import fingerprint
from cfgm.run.packaged import workflow_root
from cfgm.run.plan import Plan, Task
from cfgm.run.planning import Draft, store_plan
from cfgm.run.progress import pending
from cfgm.storage.atomic import write_text
from cfgm.storage.locking import locked

# Stages, and whether their tasks run side by side.
STEPS = (
    (("prepare", "features"), False),
    (("search", "adjust"), True),
    (("test",), True),
    (("gather",), False),
)
MOST_DOUBLINGS = 3


@dataclass(frozen=True)
class Job:
    stages: tuple[str, ...]
    batches: list[list[Task]]  # what each element runs
    is_array: bool


def jobs_for(tasks: Sequence[Task], largest_array: int) -> list[Job]:
    jobs = []
    for stages, is_array in STEPS:
        own = [task for task in tasks if task.stage in stages]
        count = min(len(own), largest_array if is_array else 1)
        if count:
            jobs.append(Job(stages, [own[first::count] for first in range(count)], is_array))
    return jobs


def submit_arrays(draft: Draft, site: Site, dry_run: bool) -> list[str]:
    """Queue what is missing, and say what was queued."""
    plan = draft.plan
    if dry_run:
        jobs = jobs_for(pending(plan), slurm.largest_array())
        return [shlex.join(["sbatch", *_arguments(plan, job, site, 1, [])]) for job in jobs]
    store_plan(draft)
    with locked(plan.folder / "work" / "submit.lock"):
        if queued := slurm.queued_jobs(plan):
            raise InputError(
                f"This run is still in the queue. Wait for it, or: scancel {' '.join(queued)}"
            )
        jobs = jobs_for(pending(plan), slurm.largest_array())
        if not jobs:
            return [f"Nothing to do: {plan.folder / 'result.h5'} is up to date."]
        ids = _queue(plan, jobs, site)
    lines = [
        f"Job {job_id}: {' and '.join(job.stages)}, {sum(map(len, job.batches))} tasks"
        + (f" in an array of {len(job.batches)}" if job.is_array else "")
        for job_id, job in zip(ids, jobs, strict=True)
    ]
    return [*lines, f"Follow it with: cfgm status {shlex.quote(str(plan.folder))}"]


def _queue(plan: Plan, jobs: list[Job], site: Site) -> list[str]:
    attempt = 1 + min(len(slurm.submissions(plan)), MOST_DOUBLINGS)
    (plan.folder / "logs").mkdir(exist_ok=True)
    ids: list[str] = []
    try:
        for job in jobs:
            content = {"format_version": slurm.RECORD_FORMAT, "batches": _names(job)}
            write_text(_batch_file(plan, job), json.dumps(content))
            ids.append(slurm.sbatch(_arguments(plan, job, site, attempt, ids[-1:])))
    except BaseException:
        slurm.cancel(ids)
        raise
    slurm.record_submission(plan, ids)
    return ids


def _arguments(plan: Plan, job: Job, site: Site, attempt: int, after: list[str]) -> list[str]:
    seconds = max(sum(resources.task_seconds(plan, task) for task in one) for one in job.batches)
    memory = max(resources.memory_mb(plan, stage, attempt) for stage in job.stages)
    logs = str((plan.folder / "logs").resolve()).replace("%", "%%")
    arguments = [
        f"--job-name={slurm.job_name(plan)}",
        f"--output={logs}/slurm-{'%A_%a' if job.is_array else '%j'}.log",
        *site.sbatch_arguments(memory, resources.minutes(seconds, attempt)),
    ]
    if job.is_array:
        arguments.append(f"--array=0-{len(job.batches) - 1}%{site.jobs}")
    if after:
        # After a failure the rest leaves the queue instead of waiting for ever.
        arguments += [f"--dependency=afterok:{after[0]}", "--kill-on-invalid-dep=yes"]
    script = workflow_root() / "slurm" / "array.sbatch"
    files = (plan.file.resolve(), _batch_file(plan, job).resolve())
    return [*arguments, str(script), sys.executable, *map(str, files)]


def _names(job: Job) -> list[list[str]]:
    return [[task.name for task in batch] for batch in job.batches]


def _batch_file(plan: Plan, job: Job) -> Path:
    return plan.file.with_name(f"batches-{fingerprint(_names(job))}.json")
