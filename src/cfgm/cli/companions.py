"""cfgm lvsglasso, higgs, rdfa and reproduce, and the stages of their workflow targets."""

import json
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cfgm.cli import arguments
from cfgm.errors import InputError

OutPath = Annotated[Path, typer.Option("--out")]


class Method(StrEnum):
    lvsglasso = "lvsglasso"
    higgs = "higgs"
    rdfa = "rdfa"


_QUESTIONS = {
    Method.lvsglasso: "Which edges remain once hidden sources are allowed?",
    Method.higgs: "What is connected in the cortex, not on the scalp?",
    Method.rdfa: "How many factors drive the recording?",
}


def register(app: typer.Typer) -> None:
    panel = "Companion methods"
    for method, question in _QUESTIONS.items():
        text = f"{question}\n\nWrites to OUT/{method}. Set options with --set {method}.KEY=VALUE."
        app.command(method.value, help=text, rich_help_panel=panel)(_command(method.value))
    app.command(rich_help_panel=panel)(reproduce)
    stages = typer.Typer(help="Stages of the companion methods' workflow targets.")
    for stage in (prepare, shard, gather):
        stages.command()(stage)
    app.add_typer(stages, name="companion-stage", hidden=True)


def _command(name: str) -> Callable[..., None]:
    def command(
        data: arguments.Data = None,
        covariates: arguments.Covariates = None,
        config: arguments.ConfigFile = None,
        settings: arguments.Set = None,
        jobs: arguments.Jobs = None,
        out: arguments.Out = None,
    ) -> None:
        from cfgm.companions.options import method_options

        run = arguments.configured(
            config, settings, data=data, covariates=covariates, n_jobs=jobs, out=out
        )
        options = method_options(run, name.removesuffix("_paper"), str(config or ""))
        if jobs is not None:
            options = options.model_copy(update={"n_jobs": run.n_jobs})
        if run.out is None:
            raise InputError("No output folder was given. Add --out DIR, or set `out`.")

        from cfgm.companions import files

        files.run(files.prepare(name, run, options), Path(run.out) / name, run.report)

    return command


def reproduce(
    method: Method,
    data: Annotated[Path | None, typer.Argument(help="For rdfa: UCI trials.")] = None,
    config: arguments.ConfigFile = None,
    settings: arguments.Set = None,
    jobs: arguments.Jobs = None,
    out: arguments.Out = None,
) -> None:
    """Redo the figures and tables of a companion method's paper.

    Writes to OUT/METHOD_paper. Set the size with --set METHOD.replicates=N.
    """
    _command(f"{method}_paper")(data, None, config, settings, jobs, out)


def prepare(name: str, settings: str, out: OutPath) -> None:
    """Read the input and pose the problem. SETTINGS is the configuration, as JSON."""
    from cfgm.companions import files
    from cfgm.companions.options import method_options
    from cfgm.config import Config

    run = Config.checked(json.loads(settings))
    options = method_options(run, name.removesuffix("_paper"))
    files.save_job(files.prepare(name, run, options), out)


def shard(problem: Path, number: int, count: int, out: OutPath) -> None:
    """Solve every COUNT-th task, from NUMBER on."""
    from cfgm.companions import files

    files.solve_shard(files.load_job(problem), number, count, out)


def gather(problem: Path, shards: list[Path], out: OutPath, report: bool = True) -> None:
    """Join the shards and write the outputs."""
    from cfgm.companions import files

    files.gather(files.load_job(problem), shards, out, report)
