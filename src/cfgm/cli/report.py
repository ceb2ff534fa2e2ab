"""`cfgm report`: the page, figures and graphs of a stored result."""

from pathlib import Path
from typing import Annotated

import typer

from cfgm.cli.arguments import Out
from cfgm.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    result: Annotated[Path, typer.Argument(help="A result.h5, or the folder that holds it.")],
    out: Out = None,
) -> None:
    """Write report.html, figures and graphs for a stored result, by default beside it."""
    from cfgm.companions.page import write_report
    from cfgm.companions.result import StoredResult
    from cfgm.loading import load
    from cfgm.report.outputs import write_outputs
    from cfgm.result import Result

    path = result / "result.h5" if result.is_dir() else result
    stored, folder = load(path), out or path.parent
    if isinstance(stored, Result):
        write_outputs(stored, folder)
    elif isinstance(stored, StoredResult):
        write_report(stored, folder)
    else:
        raise InputError(f"{path} holds a competitor's result, which has no report.")
    typer.echo(f"Wrote {folder / 'report.html'}")
