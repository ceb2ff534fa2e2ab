"""Short names for data and settings, by which partial results are told apart."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cfgm.config import Config
from cfgm.errors import InputError
from cfgm.run.inputs import input_paths

Digests = dict[str, list[Any]]  # path -> size, two change times, hash of the content


def fingerprint(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


def input_fingerprint(config: Config, known: Mapping[str, list[Any]]) -> tuple[str, Digests]:
    """Hash the input's content and names. A file unchanged since `known` is not read again."""
    root = Path(config.data or ".").resolve()
    digests, contents = {}, []
    for path in input_paths(config):
        if not path.is_file():
            raise InputError(f"{path} does not exist. Check the path.")
        full, status = path.resolve(), path.stat()
        stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        entry = known.get(str(full), [])
        if entry[:3] != stamp:
            with path.open("rb") as file:
                entry = [*stamp, hashlib.file_digest(file, "sha256").hexdigest()]
        digests[str(full)] = entry
        # Names matter inside a folder, where they say who the subject is.
        contents.append(
            (str(full.relative_to(root)) if root in full.parents else path.name, entry[3])
        )
    return fingerprint(sorted(contents), config.simulate), digests
