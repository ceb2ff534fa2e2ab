"""cfgm calibrate."""

from pathlib import Path
from typing import Annotated

import typer

from cfgm.cli.arguments import ConfigFile, Covariates, Data, Jobs, Out, Set, configured


def register(app: typer.Typer) -> None:
    app.command()(calibrate)


def calibrate(
    shuffle: Annotated[str, typer.Option(help="The covariate to shuffle.")],
    data: Data = None,
    covariates: Covariates = None,
    repeats: Annotated[int, typer.Option(help="How many shuffles.")] = 20,
    config: ConfigFile = None,
    settings: Set = None,
    jobs: Jobs = None,
    out: Out = None,
) -> None:
    """Shuffle a covariate and refit, to see how many edges each rule finds by chance."""
    from cfgm import calibration
    from cfgm.cli.bars import progress_bar
    from cfgm.run.inputs import read_input
    from cfgm.storage.tables import write_csv

    options = configured(config, settings, data=data, covariates=covariates, out=out, n_jobs=jobs)
    dataset = read_input(options)
    for exclusion in dataset.exclusions:
        print(f"Excluded: {exclusion}")
    with progress_bar("Shuffling", repeats + 1) as advance:
        counts = calibration.calibrate(
            dataset, options.fit_options(), shuffle, repeats, lambda: advance(1)
        )
    print(calibration.overview(counts).to_string(index=False))
    if options.out is not None:
        write_csv(Path(options.out) / "calibration.csv", counts)
