"""MNE Epochs objects, given in Python."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cfgm.dataset import Dataset
from cfgm.errors import InputError
from cfgm.io.formats.mne_files import from_mne
from cfgm.io.options import InputOptions
from cfgm.io.recording import Recording, Remarks, Source
from cfgm.io.signals.assembly import TRIAL_NUMBER, assemble
from cfgm.io.tables.covariates import with_covariates
from cfgm.io.tables.matching import Match, id_column, match_by_id
from cfgm.io.tables.table import Table, cell_text, table_from_frame

_OPTIONS = InputOptions.checked({"trials": "keep"})


def dataset_from_epochs(
    epochs: Any, covariates: pd.DataFrame | None = None, subjects: Sequence[Any] | None = None
) -> Dataset:
    """A row for each epoch of one Epochs object, or of a list or dict with one for each subject.

    `covariates` and `subjects` have an entry for each epoch or for each object. A table with a
    column or index of ids is joined by them.
    """
    import mne

    single = isinstance(epochs, mne.BaseEpochs)
    if isinstance(epochs, Mapping):
        epochs, subjects = list(epochs.values()), list(epochs) if subjects is None else subjects
    objects = [epochs] if single else list(epochs) if isinstance(epochs, Sequence) else []
    if not objects or not all(isinstance(each, mne.BaseEpochs) for each in objects):
        raise InputError(
            "Give an Epochs object, or a list or dict of them. Cut a Raw object first, for "
            "instance with mne.make_fixed_length_epochs."
        )
    remarks = Remarks()
    sizes: list[int] = []

    def recordings() -> Iterator[Recording]:
        for index, each in enumerate(objects):
            source = Source(Path(f"Epochs {index + 1}"), str(index + 1))
            recording = from_mne(each if each.preload else each.copy(), source, _OPTIONS, remarks)
            sizes.append(len(recording.signals))
            yield recording

    reading = assemble(recordings(), "The epochs", _OPTIONS, remarks, len(objects))
    owners = np.array(reading.dataset.subjects, dtype=int) - 1
    numbers = np.cumsum([0, *sizes])[owners] + np.array(reading.labels[TRIAL_NUMBER], dtype=int)

    def entries(count: int, name: str) -> list[int]:
        """Which of `count` entries belongs to each row."""
        if count not in (sum(sizes), len(objects)):
            raise InputError(
                f"`{name}` has {count} entries, for {sum(sizes)} epochs in {len(objects)} Epochs "
                "objects. Give one for each epoch or one for each object."
            )
        return (numbers if count == sum(sizes) else owners).tolist()

    ids = None if single else reading.dataset.subjects
    if subjects is not None:
        names = [cell_text(subject) for subject in subjects]
        ids = tuple(names[entry] for entry in entries(len(names), "subjects"))
    reading = replace(reading, dataset=replace(reading.dataset, subjects=ids))
    if covariates is None:
        return reading.dataset
    frame = pd.DataFrame(covariates)
    counting = frame.index.equals(pd.RangeIndex(len(frame)))
    if subjects is not None and not counting and set(frame.index) >= set(subjects):
        frame = frame.rename_axis("subject")
    table = table_from_frame(frame, "`covariates`")
    key = id_column(table, None if subjects is None else ids, _OPTIONS)
    if ids and subjects is not None and key is not None and _one_row_each(table, key):
        match = match_by_id(table, key, ids, {})
    else:
        rows = entries(len(table), "covariates")
        named = None if key is None else tuple(table.columns[key][row] for row in rows)
        if subjects is not None and named not in (None, ids):
            raise InputError("The ids in `covariates` differ from `subjects`. Give them one order.")
        match = Match(
            rows, () if key is None else (key,), "Covariates were matched in order.", named
        )
    return with_covariates(reading, table, _OPTIONS, match)[0]


def _one_row_each(table: Table, key: int) -> bool:
    return len(set(table.columns[key])) == len(table)
