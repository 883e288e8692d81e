"""An archive's bytes from a file object."""

import ctypes
import errno
import io
import os
import threading
from typing import Protocol

from ._library import ReadCallback


class Seekable(Protocol):
    def read(self, size: int, /) -> bytes: ...
    def seek(self, offset: int, whence: int = ..., /) -> object: ...
    def tell(self) -> int: ...


class FileSource:
    """The library reads through `callback`, from any thread. The file object stays its owner's to close."""

    def __init__(self, file: Seekable) -> None:
        if isinstance(file, io.TextIOBase) or not hasattr(file, "seek"):
            raise TypeError(f"expected a path, a URL or a seekable binary file, not {type(file).__name__}")
        file.seek(0, os.SEEK_END)
        self.file, self.size = file, file.tell()
        raw = file.raw if type(file) in (io.BufferedReader, io.BufferedRandom) else file  # type: ignore[attr-defined]
        self._plain: io.FileIO | None = raw if type(raw) is io.FileIO else None
        name = getattr(file, "name", None)
        self.path = os.path.abspath(os.fsdecode(name)) if self._plain and isinstance(name, (str, bytes)) else None
        self.name = name if isinstance(name, str) else f"<{type(file).__name__}>"
        self.failure: BaseException | None = None  # What made the latest read fail.
        self.lock = threading.Lock()

    def callback(self) -> object:
        return ReadCallback(self._read_into)

    def _read_into(self, context: None, offset: int, address: int, size: int) -> int:
        try:
            data = self._read(offset, size)
            if len(data) > size:
                raise ValueError(f"{self.name}: read({size}) gave {len(data)} bytes")
            ctypes.memmove(address, bytes(data), len(data))
            return len(data)
        except BaseException as failure:
            self.failure = failure
            return -errno.EREMOTEIO

    def _read(self, offset: int, size: int) -> bytes:
        if self._plain is not None:
            # Forked processes share a descriptor's position, so it cannot be relied on.
            return os.pread(self._plain.fileno(), size, offset)
        with self.lock:
            self.file.seek(offset)
            return self.file.read(size)
