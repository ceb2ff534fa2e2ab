"""Colours and text, shared by every figure."""

from typing import Any

from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure

from cfgm.report.saving import render

# Blue against vermilion stays distinct in the common kinds of colour blindness.
BLUE, VERMILION = "#0072b2", "#d55e00"
INK, GREY, PALE = "#1f2933", "#66707a", "#e4e7eb"

# Neither scale reaches white, so that a faint edge differs from no edge.
DIVERGING = LinearSegmentedColormap.from_list(
    "change", ["#053061", "#3f8fc5", "#d4d4d4", "#e8843c", "#8c2d04"]
)
SEQUENTIAL = ListedColormap(colormaps["viridis"](range(215, -1, -1)), "strength")

# Keywords for any text that holds a user's names: "$" and "_" stay as typed.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def shorten(text: str, most: int) -> str:
    """One printable line of at most `most` characters, with both ends of the text."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(line) <= most:
        return line
    tail = (most - 1) // 2
    return f"{line[: most - 1 - tail]}…{line[len(line) - tail :]}"


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a figure made without pyplot only if it can draw itself."""
        return render(self)


def new_figure(width: float, height: float) -> Figure:
    """A figure of that many inches that pyplot does not know, and that no layout engine moves."""
    figure = _NotebookFigure((width, height), facecolor="white")
    figure.set_layout_engine("none")
    return figure
