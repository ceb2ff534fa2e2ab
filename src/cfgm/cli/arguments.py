"""Arguments that several subcommands share."""

from pathlib import Path
from typing import Annotated

import typer

Data = Annotated[
    Path | None,
    typer.Argument(help="Recordings, curves or scores; by default `data` of the configuration."),
]
Covariates = Annotated[Path | None, typer.Option("--covariates", help="The covariate table.")]
ConfigFile = Annotated[Path | None, typer.Option("--config", help="A YAML file of options.")]
Jobs = Annotated[int | None, typer.Option("--jobs", "-j", help="Processes; -1 means all cores.")]
Out = Annotated[Path | None, typer.Option("--out", help="The output folder.")]
