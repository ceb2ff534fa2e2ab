"""Counts, shares and lists inside sentences."""

from collections.abc import Sequence


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def listed(items: Sequence[str], most: int | None = None) -> str:
    """Join as "a, b and c", or as "a, b and 7 more"."""
    if most is not None and len(items) > most:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join([", ".join(items[:-1]), items[-1]] if len(items) > 2 else items)
