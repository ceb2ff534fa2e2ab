"""The `node_names` and `n_nodes` options."""

import re
from pathlib import Path

from cfgm.errors import InputError
from cfgm.io.names import repeated
from cfgm.io.options import InputOptions
from cfgm.io.text import read_text
from cfgm.io.wording import quoted


def with_listed_names(options: InputOptions) -> InputOptions:
    """The options, with a file of node names replaced by its names."""
    if not isinstance(options.node_names, str):
        return options
    text, _ = read_text(Path(options.node_names), options.encoding)
    lines = text.strip().splitlines()
    if len(lines) == 1:
        lines = re.split(r"[,;\t]" if re.search(r"[,;\t]", text) else " ", lines[0])
    names = tuple(line.strip().strip('"') for line in lines if line.strip())
    return options.model_copy(update={"node_names": names})


def named_nodes(nodes: tuple[str, ...], source: str, options: InputOptions) -> tuple[str, ...]:
    names = nodes if options.node_names is None else tuple(options.node_names)
    for option, count in (("n_nodes", options.n_nodes), ("node_names", len(names))):
        if count not in (None, len(nodes)):
            raise InputError(
                f"{source} has {len(nodes)} nodes, but `{option}` gives {count}. Correct it, or "
                "check `axes`."
            )
    if twice := repeated(names):
        raise InputError(f"{source}: several nodes are named {quoted(twice)}. Rename them.")
    return names
