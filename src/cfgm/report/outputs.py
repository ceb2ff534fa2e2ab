"""Everything for readers that goes into an output folder: the page, figures and graphs."""

from __future__ import annotations

import re
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from cfgm.report.document import write_document
from cfgm.report.exports import save_graph
from cfgm.report.file_names import file_stems
from cfgm.report.page import build_report
from cfgm.report.saving import save_figure
from cfgm.report.term_graphs import term_graphs
from cfgm.storage.atomic import write_text

if TYPE_CHECKING:
    from cfgm.result import Result

_LIST_NAME = ".report-files"
_LIST_HEADER = "cfgm report files, format 1"
_OWN_FILE = re.compile(r"(figures|graphs)/[a-z0-9_-]+\.(png|pdf|graphml)")


def write_outputs(result: Result, folder: str | PathLike[str]) -> Path:
    """Write report.html, figures/ and graphs/, and return the page's path."""
    files = _OwnFiles(Path(folder))

    def draw(figure: Figure, stem: str) -> bytes:
        png, _ = files.claim(f"figures/{stem}.png", f"figures/{stem}.pdf")
        return save_figure(figure, png.with_suffix(""))

    graphs, stems = term_graphs(result), file_stems(result.terms)
    document = build_report(graphs, draw)
    for graph in graphs:
        for rule in {graph.rule, "or", "fdr" if graph.is_tested else "or"}:
            (path,) = files.claim(f"graphs/{stems[graph.term.name]}_{rule}.graphml")
            save_graph(graph.under(rule), path)
    page = Path(folder) / "report.html"
    write_document(document, page)
    files.remove_stale()
    return page


class _OwnFiles:
    """A list of the files written here, so that a later run removes those and never a user's."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._list = folder, folder / _LIST_NAME
        lines = self._list.read_text("ascii", "replace").split("\n") if self._list.is_file() else []
        known = lines[:1] == [_LIST_HEADER]
        self._earlier = set(filter(_OWN_FILE.fullmatch, lines)) if known else set()
        self._current: set[str] = set()

    def claim(self, *names: str) -> list[Path]:
        """List the files before they exist, in case the run is cut short."""
        self._current.update(names)
        self._record(self._earlier | self._current)
        return [self._folder / name for name in names]

    def remove_stale(self) -> None:
        for name in self._earlier - self._current:
            (self._folder / name).unlink(missing_ok=True)
        self._record(self._current)

    def _record(self, names: set[str]) -> None:
        write_text(self._list, "\n".join([_LIST_HEADER, *sorted(names), ""]))
