"""From paths to a Dataset."""

from dataclasses import replace
from pathlib import Path

from cfgm.dataset import Dataset
from cfgm.io.array_file import ARRAY_SUFFIXES, read_variables
from cfgm.io.array_layout import dataset_from_variables, signal_name
from cfgm.io.covariates import with_covariates
from cfgm.io.options import InputOptions
from cfgm.io.r_data import R_SUFFIXES, read_r_data
from cfgm.io.reading import Reading
from cfgm.io.score_table import read_scores
from cfgm.io.table_file import read_table
from cfgm.io.text import read_text, require_file


def load_dataset(data: Path, covariates: Path | None, options: InputOptions) -> Dataset:
    table = read_table(covariates, options, options.sheet) if covariates else None
    require_file(data)
    if data.suffix.lower() in ARRAY_SUFFIXES:
        variables = read_variables(data)
        name = signal_name(variables, str(data), options)
        reading = Reading(str(data), dataset_from_variables(variables, name, str(data), options))
    elif data.suffix.lower() in R_SUFFIXES:
        reading = read_r_data(data, options)
    else:
        reading = read_scores(read_table(data, options), options)
    dataset = with_covariates(reading, table, options)
    names = options.node_names
    if isinstance(names, str):
        names = tuple(read_text(Path(names))[0].split())
    return replace(dataset, nodes=names or dataset.nodes)


def input_files(data: Path, covariates: Path | None, options: InputOptions) -> list[Path]:
    """Every file that `load_dataset` would read, sorted, found without reading signals."""
    return sorted(filter(None, (data, covariates)))
