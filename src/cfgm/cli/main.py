"""The entry point: subcommands, and mistakes as one message with status 2."""

import os
import sys
import warnings

import typer

from cfgm.cli import calibrate, check, cluster, companions, fit, paper, report
from cfgm.errors import CfgmWarning, InputError, RunError

app = typer.Typer(
    help="Networks of EEG channels, and how covariates change them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (fit, check, report, calibrate, cluster, companions, paper):
    module.register(app)


def main() -> None:
    # Work is shared out by process. This must be said before numpy loads.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    warnings.simplefilter("always", CfgmWarning)
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        app(prog_name="cfgm")
    except (InputError, RunError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"Error: {place}{error.strerror or error}.", file=sys.stderr)
        sys.exit(2)
