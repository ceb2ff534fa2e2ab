"""A file for HDF5 to write through, since HDF5 can crash the process when a write fails."""

import io
from typing import Any


class DeferringFile(io.FileIO):
    """Hides a failed write from the writer, and raises it when the `with` block ends."""

    _failure: OSError | None = None

    def write(self, data: Any) -> int:
        whole = left = memoryview(data).cast("B")
        try:
            while left and self._failure is None:
                left = left[super().write(left) :]
        except OSError as error:
            self._failure = OSError(error.errno, error.strerror)
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = OSError(error.errno, error.strerror)
            return size or 0

    def __exit__(self, *raised: Any) -> None:
        self.close()
        if self._failure is not None:
            raise self._failure
