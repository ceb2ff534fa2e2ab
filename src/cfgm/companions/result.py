"""What the results of the three methods have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self, TypeVar

import numpy as np
import pandas as pd

from cfgm.arrays import Bools, Floats
from cfgm.companions.series import Account
from cfgm.errors import InputError
from cfgm.storage.records import read_record, write_record
from cfgm.storage.trees import as_tree, from_tree
from cfgm.wording import listing

if TYPE_CHECKING:
    from cfgm.companions.page import Figures
    from cfgm.report.document import Document


class _OfGroup(Protocol):
    @property
    def group(self) -> str: ...


Fit = TypeVar("Fit", bound=_OfGroup)


@dataclass(frozen=True, repr=False, eq=False)
class StoredResult(ABC):
    KIND: ClassVar[str]

    account: Account
    settings: dict[str, Any]

    @property
    def nodes(self) -> list[str]:
        return self.account.channels

    @abstractmethod
    def _tables(self) -> dict[str, pd.DataFrame]:
        """The tables that the command writes, by file stem."""

    @abstractmethod
    def _document(self, figures: Figures) -> Document: ...

    def report(self, path: str | PathLike[str]) -> None:
        """Write the report, one HTML file that works offline."""
        from cfgm.companions.page import Figures
        from cfgm.report.document import write_document

        write_document(self._document(Figures()), path)

    def save(self, path: str | PathLike[str]) -> None:
        write_record(path, self.KIND, as_tree(self))

    @classmethod
    def _load(cls, path: str | PathLike[str]) -> Self:
        return from_tree(cls, read_record(path, cls.KIND))

    def __repr__(self) -> str:
        return f"<cfgm {self.KIND} result: {len(self.nodes)} nodes>"


def fit_of(fits: Sequence[Fit], group: str) -> Fit:
    for fit in fits:
        if fit.group == str(group):
            return fit
    known = listing(fit.group for fit in fits)
    raise InputError(f"Unknown group {group!r}. The groups are {known}; see the option `by`.")


def pair_table(
    nodes: Sequence[str], graph: Bools, offset: int = 1, /, **columns: Floats
) -> pd.DataFrame:
    """One row for each edge, with its entry of each p × p column; `offset` 0 adds the diagonal."""
    first, second = np.nonzero(np.triu(graph, offset))
    names = np.array(nodes, dtype=object)
    entries = {name: values[first, second] for name, values in columns.items()}
    return pd.DataFrame({"node_a": names[first], "node_b": names[second]} | entries)


def stacked(groups: Sequence[str], table: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    """The tables of all groups, with the group in the first column."""
    whole = pd.concat({group: table(group) for group in groups}, names=["group"])
    return whole.reset_index("group").reset_index(drop=True)
