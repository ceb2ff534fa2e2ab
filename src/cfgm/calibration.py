"""How many edges each rule finds by chance: shuffle a covariate and fit again."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from cfgm.arrays import Ints
from cfgm.dataset import Dataset
from cfgm.errors import InputError
from cfgm.fitting import fit_dataset
from cfgm.options import Options
from cfgm.wording import listing


def calibrate(
    dataset: Dataset,
    options: Options,
    covariate: str,
    n_shuffles: int,
    advance: Callable[[], None] = lambda: None,
) -> pd.DataFrame:
    """Edges by `shuffle`, `term` and `rule`. Shuffle 0 holds the real labels."""
    table = dataset.covariates
    if table is None or covariate not in table:
        known = "none" if table is None else listing(table.columns)
        raise InputError(f"Cannot shuffle {covariate!r}: the covariates are {known}.")
    if n_shuffles < 1:
        raise InputError(f"The number of shuffles must be at least 1, not {n_shuffles}.")
    counts = []
    for shuffle in range(n_shuffles + 1):
        rng = np.random.default_rng([options.seed, 2, shuffle])
        labels = shuffled(table[covariate], dataset.subjects, rng) if shuffle else table[covariate]
        result = fit_dataset(
            replace(dataset, covariates=table.assign(**{covariate: labels})), options
        )
        for term in (term.name for term in result._terms if term.covariate == covariate):
            tested = options.inference and np.isfinite(result.p_values(term)).any()
            for rule in ("or", "and", "fdr") if tested else ("or", "and"):
                counts.append((shuffle, term, rule, int(result.adjacency(term, rule).sum()) // 2))
        advance()
    return pd.DataFrame(counts, columns=["shuffle", "term", "rule", "edges"])


def overview(counts: pd.DataFrame) -> pd.DataFrame:
    """For each term and rule, the real count beside what the shuffles gave."""
    real = counts[counts["shuffle"] == 0].set_index(["term", "rule"])["edges"]
    chance = counts[counts["shuffle"] > 0].groupby(["term", "rule"], sort=False)["edges"]
    columns = {
        "real edges": real,
        "by chance (mean)": chance.mean().round(1),
        "by chance (most)": chance.max(),
        "shuffles with any": chance.agg(lambda edges: f"{(edges > 0).sum()} of {len(edges)}"),
    }
    return pd.DataFrame(columns, index=real.index).reset_index()


def shuffled(
    column: pd.Series, subjects: tuple[str, ...] | None, rng: np.random.Generator
) -> pd.Series:
    """Swap values between whole subjects, or within each subject where they vary there."""
    subject_of_row = pd.factorize(np.array(subjects or range(len(column))))[0]
    first_rows = np.unique(subject_of_row, return_index=True)[1]
    codes = pd.factorize(column)[0]
    if (codes == codes[first_rows][subject_of_row]).all():
        source = rng.permutation(first_rows)[subject_of_row]
    else:
        source = _relabelled_within(codes, subject_of_row, rng)
    return column.iloc[source].set_axis(column.index)


def _relabelled_within(codes: Ints, subject_of_row: Ints, rng: np.random.Generator) -> Ints:
    """The trials of one condition stay together, as they may share more than the condition."""
    source = np.arange(len(codes))
    for subject in range(subject_of_row.max() + 1):
        own = np.flatnonzero(subject_of_row == subject)
        _, first, value_of_row = np.unique(codes[own], return_index=True, return_inverse=True)
        source[own] = rng.permutation(own[first])[value_of_row]
    return source
