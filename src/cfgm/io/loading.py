"""From paths to a Dataset."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from cfgm.dataset import Dataset
from cfgm.errors import InputError
from cfgm.io.discovery.bids import with_declared_levels
from cfgm.io.discovery.plan import Plan, make_plan, participants_file
from cfgm.io.formats.array_file import ARRAY_SUFFIXES, read_variables
from cfgm.io.formats.array_layout import dataset_from_variables, signal_name
from cfgm.io.formats.r_data import R_SUFFIXES, read_r_data, read_r_table
from cfgm.io.formats.score_table import read_scores
from cfgm.io.formats.signal_table import holds_signals, read_signal_table
from cfgm.io.formats.source_files import (
    array_recording,
    completed,
    fieldtrip_struct,
    has_suffix,
    read_source,
)
from cfgm.io.formats.uci import read_uci, uci_condition
from cfgm.io.node_names import with_listed_names
from cfgm.io.options import InputOptions
from cfgm.io.reading import Reading, remarked
from cfgm.io.recording import Recording, Source
from cfgm.io.signals.assembly import assemble
from cfgm.io.signals.averaging import averaged_rows
from cfgm.io.signals.whole_arrays import prepared_array
from cfgm.io.tables.covariates import check_ahead, with_covariates
from cfgm.io.tables.matching import id_column
from cfgm.io.tables.table import Table
from cfgm.io.tables.table_file import read_table
from cfgm.io.text import require_file


def load_dataset(data: Path, covariates: Path | None, options: InputOptions) -> Dataset:
    ignored = _named_files(covariates, options)
    options = with_listed_names(options)
    table_path = covariates or participants_file(data)
    table = _covariate_table(table_path, options) if table_path else None
    key = id_column(table, None, options) if table else None
    plan = make_plan(
        data, options, ignored, table.columns[key] if table and key is not None else ()
    )
    if plan.uci_files and options.condition:
        conditions = tuple(map(uci_condition, options.condition))
        options = options.model_copy(update={"condition": conditions})
    if table and plan.sources:
        check_ahead(table, plan.sources, options)
    reading = _read(plan, str(data), options)
    if table and not covariates:
        reading, table = replace(reading, own_table=table), None
    dataset, kept = with_covariates(reading, table, options)
    if reading.ordered:
        return prepared_array(dataset, str(data), options)
    return dataset if reading.weights is None else averaged_rows(dataset, reading.weights[kept])


def input_files(data: Path, covariates: Path | None, options: InputOptions) -> list[Path]:
    """Every file that `load_dataset` would read, sorted, found without reading signals."""
    named = _named_files(covariates, options)
    return sorted({*named, *make_plan(data, options, named).files()})


def _named_files(covariates: Path | None, options: InputOptions) -> list[Path]:
    names = options.node_names
    paths = [path for path in (covariates, isinstance(names, str) and Path(names)) if path]
    for path in paths:
        require_file(path)
    return paths


def _covariate_table(path: Path, options: InputOptions) -> Table:
    if has_suffix(path, R_SUFFIXES):
        return read_r_table(path)
    table = read_table(path, options, options.sheet)
    return with_declared_levels(table, path.with_suffix(".json"))


def _read(plan: Plan, name: str, options: InputOptions) -> Reading:
    def assembled(recordings: Iterable[Recording], expected: int = 1) -> Reading:
        whole = (completed(recording, options) for recording in recordings)
        return assemble(whole, name, options, plan.remarks, expected)

    if not plan.sources and (options.task or options.session):
        raise InputError(f"{name} has no tasks or sessions. Remove `task` and `session`.")
    if plan.uci_files:
        subjects = {path.name.partition(".")[0] for path in plan.uci_files}
        recordings = read_uci(plan.uci_files, options.condition or (), plan.remarks)
        return assembled(recordings, len(subjects))
    if plan.single is None:
        each = (r for source in plan.sources for r in read_source(source, options, plan.remarks))
        return replace(assembled(each, len(plan.sources)), sample_sheet=plan.table)
    found = _read_single(plan, plan.single, options)
    return found if isinstance(found, Reading) else assembled(found)


def _read_single(
    plan: Plan, source: Source, options: InputOptions
) -> Reading | Iterable[Recording]:
    """An array of all subjects is a Reading already; anything else is a run of recordings."""
    path, remarks = source.path, plan.remarks
    if has_suffix(path, R_SUFFIXES):
        return read_r_data(path, options)
    if not has_suffix(path, ARRAY_SUFFIXES):
        table = plan.table or read_table(path, options)
        if holds_signals(table, options):
            return read_signal_table(table, source, options, remarks)
        return read_scores(table, options)
    variables = read_variables(path)
    if not fieldtrip_struct(variables, options):
        name = signal_name(variables, str(path), options)
        if np.ndim(variables[name]) != 2 or name == "scores" or options.data_kind == "scores":
            dataset = dataset_from_variables(variables, name, str(path), options, remarks)
            return Reading(str(path), remarked(dataset, remarks.notes))
    return [array_recording(variables, source, options, remarks)]
