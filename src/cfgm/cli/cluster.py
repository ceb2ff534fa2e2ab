"""cfgm submit, cfgm mpi and cfgm status."""

import json
import os
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from cfgm.cli.arguments import ConfigFile, Covariates, Data, Out, Set, configured
from cfgm.cli.fit import print_summary, task

_MOST_LISTED = 10


def register(app: typer.Typer) -> None:
    for command in (submit, mpi, status):
        app.command()(command)
    app.command(hidden=True)(array_element)


def submit(
    data: Data = None,
    covariates: Covariates = None,
    config: ConfigFile = None,
    settings: Set = None,
    out: Out = None,
    profile: Annotated[
        Path | None, typer.Option(help="The Snakemake profile with the account and limits.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show the commands.")] = False,
) -> None:
    """Queue the missing tasks as SLURM array jobs, and return at once."""
    from cfgm.cluster.array import submit_arrays
    from cfgm.cluster.site import read_site
    from cfgm.run.planning import draft_plan

    site = read_site(profile)
    draft = draft_plan(configured(config, settings, data=data, covariates=covariates, out=out))
    for line in submit_arrays(draft, site, dry_run):
        print(line)


def array_element(plan: Path, batches: Path) -> None:
    """Run this array element's share of the tasks."""
    names = json.loads(batches.read_text(encoding="utf-8"))["batches"]
    task(plan, names[int(os.environ.get("SLURM_ARRAY_TASK_ID", "0"))])


def mpi(
    data: Data = None,
    covariates: Covariates = None,
    config: ConfigFile = None,
    settings: Set = None,
    out: Out = None,
) -> None:
    """Fit with MPI ranks as the workers: mpiexec -n N cfgm mpi ..."""
    from cfgm.cluster.mpi import run_with_mpi

    folder = run_with_mpi(
        lambda: configured(config, settings, data=data, covariates=covariates, out=out)
    )
    if folder is not None:
        print_summary(folder)


def status(folder: Annotated[Path, typer.Argument(help="A run's output folder.")]) -> None:
    """Show what is done, missing or failed, and where the logs are. Exits with 1 until done."""
    from cfgm.cluster.slurm import queued_jobs
    from cfgm.run.planning import latest_plan
    from cfgm.run.progress import state

    plan = latest_plan(folder)
    states = {one: state(plan, one) for one in plan.tasks.values()}
    for stage in dict.fromkeys(one.stage for one in states):
        counts = Counter(word for one, (word, _) in states.items() if one.stage == stage)
        print(f"{stage:<9}", ", ".join(f"{count} {word}" for word, count in counts.items()))
    open_ = [one for one, (word, _) in states.items() if word != "done"]
    open_.sort(key=lambda one: states[one][0] == "missing")
    for one in open_[:_MOST_LISTED]:
        word, reason = states[one]
        log = f" (log: {plan.log(one)})" if plan.log(one).exists() else ""
        print(f"{one.name}: {word}{': ' if reason else ''}{reason}{log}")
    if len(open_) > _MOST_LISTED:
        print(f"... and {len(open_) - _MOST_LISTED} more.")
    if not open_:
        print(f"Finished. The result is {folder / 'result.h5'}.")
        return
    if jobs := queued_jobs(plan):
        print(f"SLURM still holds job {', '.join(jobs)}.")
    else:
        print("If nothing is running, repeat the command; it does only what is not done.")
    print(f"Logs: {folder / 'logs'}")
    raise typer.Exit(1)
