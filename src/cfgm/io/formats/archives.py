"""Stream the files of tar and zip archives, nested ones too, without unpacking to disk."""

import io
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from cfgm.errors import InputError

_SUFFIXES = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".zip")
_DEEPEST = 4


def is_archive(name: str) -> bool:
    return name.lower().endswith(_SUFFIXES) and not name.startswith(".")


def archive_members(path: Path, wanted: Callable[[str], object]) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file whose name is wanted."""
    try:
        with path.open("rb") as file:
            yield from _members(file, path.name, wanted, _DEEPEST)
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"{path} is a damaged archive ({error}). Copy it again.") from None


def _members(
    file: IO[bytes], name: str, wanted: Callable[[str], object], depth: int
) -> Iterator[tuple[str, bytes]]:
    for path, member in _entries(file, name):
        base = PurePosixPath(path).name
        if wanted(base):
            yield base, member.read()
        elif is_archive(base) and depth:
            inner = io.BytesIO(member.read()) if base.lower().endswith(".zip") else member
            yield from _members(inner, base, wanted, depth - 1)


def _entries(file: IO[bytes], name: str) -> Iterator[tuple[str, IO[bytes]]]:
    if name.lower().endswith(".zip"):
        with zipfile.ZipFile(file) as zipped:
            for path in sorted(zipped.namelist()):
                if not path.endswith("/"):
                    with zipped.open(path) as member:
                        yield path, member
        return
    with tarfile.open(fileobj=file, mode="r|*") as tarred:
        for entry in tarred:
            if entry.isfile() and (content := tarred.extractfile(entry)):
                yield entry.name, content
