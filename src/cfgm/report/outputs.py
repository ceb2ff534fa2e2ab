"""Everything for readers that goes into an output folder: the page, figures and graphs."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from cfgm.report.document import write_document
from cfgm.report.exports import save_graph
from cfgm.report.file_names import file_stems
from cfgm.report.own_files import OwnFiles
from cfgm.report.page import build_report
from cfgm.report.saving import save_figure
from cfgm.report.term_graphs import term_graphs

if TYPE_CHECKING:
    from cfgm.result import Result


def write_outputs(result: Result, folder: str | PathLike[str]) -> Path:
    """Write report.html, figures/ and graphs/, and return the page's path."""
    files = OwnFiles(Path(folder))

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
