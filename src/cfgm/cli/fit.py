"""cfgm fit, cfgm workflow, and the task that every job runs."""

import subprocess
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from cfgm.cli.arguments import ConfigFile, Covariates, Data, Jobs, Out, Set, configured
from cfgm.errors import CfgmWarning


def register(app: typer.Typer) -> None:
    app.command()(fit)
    passing_on = {"allow_extra_args": True, "ignore_unknown_options": True}
    app.command(context_settings=passing_on)(workflow)
    app.command(hidden=True)(task)


def fit(
    data: Data = None,
    covariates: Covariates = None,
    config: ConfigFile = None,
    settings: Set = None,
    jobs: Jobs = None,
    out: Out = None,
) -> None:
    """Fit the model and write result.h5, edges.csv and report.html."""
    from cfgm.cli.bars import progress_bar
    from cfgm.run.local import run_locally
    from cfgm.run.planning import draft_plan, store_plan
    from cfgm.run.progress import pending
    from cfgm.run.resources import task_seconds
    from cfgm.run.stages import Stages

    options = configured(config, settings, data=data, covariates=covariates, out=out, n_jobs=jobs)
    draft = draft_plan(options)
    store_plan(draft)
    plan, stages = draft.plan, Stages(draft.plan, draft.dataset)
    del draft  # so that the curves are freed once they are smoothed
    seconds = {one: task_seconds(plan, one) for one in pending(plan)}
    with progress_bar("Fitting", sum(seconds.values())) as advance:
        run_locally(stages, list(seconds), lambda done: advance(seconds[done]))
    print_summary(plan.folder)


def workflow(context: typer.Context) -> None:
    """Run Snakemake on cfgm's workflow; all arguments go to Snakemake."""
    from cfgm.run.packaged import workflow_root

    snakemake = [sys.executable, "-m", "snakemake", "-s", str(workflow_root() / "Snakefile")]
    raise typer.Exit(subprocess.call([*snakemake, *context.args]))


def task(plan: Path, names: Annotated[list[str], typer.Argument()]) -> None:
    """Run tasks of a stored plan."""
    from cfgm.run.execution import run_named

    for name in names:
        run_named(plan, name)
        if name.startswith("gather/"):
            print_summary(plan.parent.parent)


def print_summary(folder: Path) -> None:
    from cfgm.result import load
    from cfgm.run.summary import summary

    result = load(folder / "result.h5")
    for message in result.description.warnings:
        warnings.warn(message, CfgmWarning, stacklevel=1)
    print(summary(result, folder))
