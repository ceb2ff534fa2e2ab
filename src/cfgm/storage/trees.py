"""Nested dataclasses as the trees that records store, and back."""

from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

_hints = cache(get_type_hints)


def as_tree(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: as_tree(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, list) and value and is_dataclass(value[0]):
        return {str(position): as_tree(item) for position, item in enumerate(value)}
    return value


def from_tree(kind: Any, tree: Any) -> Any:
    """Rebuild a value of the annotated `kind`: a dataclass, a list of them, or one or None."""
    if tree is None:
        return None
    if is_dataclass(kind) and isinstance(kind, type):
        hints = _hints(kind)
        return kind(**{f.name: from_tree(hints[f.name], tree[f.name]) for f in fields(kind)})
    inner = next(filter(is_dataclass, get_args(kind)), None)
    if inner and get_origin(kind) is list:
        return [from_tree(inner, tree[str(position)]) for position in range(len(tree))]
    return from_tree(inner, tree) if inner else tree
