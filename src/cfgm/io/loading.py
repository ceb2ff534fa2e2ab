"""From paths to a Dataset."""

from pathlib import Path

from cfgm.dataset import Dataset
from cfgm.io.options import InputOptions


def load_dataset(data: Path, covariates: Path | None, options: InputOptions) -> Dataset:
    raise NotImplementedError


def input_files(data: Path, covariates: Path | None, options: InputOptions) -> list[Path]:
    """Every file that `load_dataset` would read, sorted, found without reading signals."""
    raise NotImplementedError
