"""One writer at a time for a folder's final files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from cfgm.errors import RunError

PATIENCE_SECONDS = 600


@contextmanager
def locked(path: Path) -> Iterator[None]:
    lock: BaseFileLock = FileLock(path, timeout=PATIENCE_SECONDS)
    try:
        try:
            lock.acquire()
        except Timeout:
            raise
        except (OSError, NotImplementedError):
            # Some shared file systems have no locks, but all can create a file exclusively.
            lock = SoftFileLock(path.with_suffix(".held"), timeout=PATIENCE_SECONDS)
            lock.acquire()
    except Timeout:
        raise RunError(
            f"Another run holds {lock.lock_file}. If none is going on, delete that file."
        ) from None
    try:
        yield
    finally:
        lock.release()
