"""The entry point: subcommands, and mistakes as one message with status 2."""

import sys
import warnings

import typer

from cfgm.cli import check, companions, fit, paper, report
from cfgm.errors import CfgmWarning, InputError

app = typer.Typer(
    help="Networks of EEG channels, and how covariates change them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (fit, check, report, companions, paper):
    module.register(app)


def main() -> None:
    warnings.simplefilter("always", CfgmWarning)
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        app(prog_name="cfgm")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"Error: {place}{error.strerror or error}.", file=sys.stderr)
        sys.exit(2)
