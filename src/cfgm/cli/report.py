"""`cfgm report`: the page, figures and graphs of a stored result."""

from pathlib import Path
from typing import Annotated

import typer

from cfgm.cli.arguments import Out


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    result: Annotated[Path, typer.Argument(help="A result.h5, or the folder that holds it.")],
    out: Out = None,
) -> None:
    """Write report.html, figures and graphs for a stored result, by default beside it."""
    from cfgm.report.outputs import write_outputs
    from cfgm.result import load

    path = result / "result.h5" if result.is_dir() else result
    typer.echo(f"Wrote {write_outputs(load(path), out or path.parent)}")
