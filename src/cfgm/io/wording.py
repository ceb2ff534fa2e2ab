"""Pieces of messages."""

from collections.abc import Iterable
from difflib import get_close_matches

from cfgm import wording


def listing(items: Iterable[object], most: int = 8) -> str:
    return wording.listing(dict.fromkeys(map(str, items)), most, quote=False)


def quoted(items: Iterable[object], most: int = 8) -> str:
    return wording.listing(dict.fromkeys(items), most)


def choices(name: str, known: Iterable[str]) -> str:
    """What to offer in place of a name that was not found."""
    names = list(known)
    close = get_close_matches(name, names, n=1)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    return f"{hint}It has {quoted(names, 20) or 'none'}."
