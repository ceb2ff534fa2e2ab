"""Open any stored result."""

from importlib import import_module
from os import PathLike
from typing import Any

from cfgm.errors import InputError
from cfgm.storage.records import read_header

# Each module has a `load(path)`.
_MODULE_OF_KIND = {
    "result": "cfgm.result",
    "lvsglasso": "cfgm.lvsglasso.result",
    "higgs": "cfgm.higgs.result",
    "two_groups": "cfgm.baselines.result",
    "rdfa": "cfgm.rdfa.result",
}


def load(path: str | PathLike[str]) -> Any:
    """Read a result that `save`, the command or the workflow wrote."""
    kind = read_header(path).kind
    if kind not in _MODULE_OF_KIND:
        raise InputError(f"{path} holds a {kind!r} record, not a result. Open result.h5 instead.")
    return import_module(_MODULE_OF_KIND[kind]).load(path)
