"""Writing an archive member by member.

A small member is one call into the library on the caller's thread, since a hand-over to another thread would take
longer than the call does. Anything else goes in pieces, so that no more than one piece is ever copied, and Ctrl-C is
noticed between them.
"""

import datetime
import io
import math
import os
import threading
import warnings
from collections.abc import Callable, Iterator
from ctypes import byref
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

from . import _jobs
from ._calls import Handle, interruptibly
from ._errors import ArchiveWarning, Error
from ._keys import WRITING, key_settings
from ._library import MEMBER, Path, Time, encode, lib, settings, unsigned
from ._pack import advising, pack_options, summary_of
from ._results import PackSummary

T = TypeVar("T")

PIECE = 1 << 20

_FILE, _DIRECTORY, _SYMLINK, _HARD_LINK = range(4)


class _WriterHandle(Handle):
    close = lib.vfarch_close_writer


def _member(kind: int, mode: int | None = None, mtime: Time | None = None) -> bytes:
    seconds = mtime.timestamp() if isinstance(mtime, datetime.datetime) else mtime or 0
    whole = math.floor(seconds)
    if not -1 << 63 <= whole < 1 << 63:
        raise ValueError(f"mtime is out of range: {mtime}")
    # Today's times are exact to a microsecond as floats, and no further.
    microseconds = min(round((seconds - whole) * 10**6), 10**6 - 1)
    return MEMBER.pack(kind, (mode is not None) | (mtime is not None) << 1, unsigned("mode", mode or 0, 32),
                       1000 * microseconds, whole)


def _pieces(data: Any) -> Iterator[bytes]:
    """Of text, or of what has the buffer protocol."""
    if isinstance(data, str):
        return (data[start:start + PIECE].encode() for start in range(0, len(data), PIECE))
    try:
        view = memoryview(data)
    except TypeError:
        raise TypeError(f"expected bytes, text or an open file, not {type(data).__name__}") from None
    view = view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())
    return (view[start:start + PIECE].tobytes() for start in range(0, len(view), PIECE))


def _read_pieces(file: Any) -> Iterator[bytes]:
    while data := file.read(PIECE):
        yield from _pieces(data)
    if data is None:
        raise BlockingIOError("the file does not block, and has no data ready")


class Writer:
    """An archive that is being written, from create(). Threads may share it.

    A name is a path from the root, and missing directories are made. One that was added before, starts with a slash or
    has ".." raises ValueError, and the writer goes on. `mode` has the permissions: by default 0o644, or 0o755 for a
    directory. `mtime` is by default 1970, so that the same calls make the same archive, and in an append the clock's.
    """

    def __init__(self, output: Path, **options: Any) -> None:
        self.summary: PackSummary | None = None  # Once it is closed.
        self._lock = threading.RLock()  # So that no thread abandons it under another's call.
        self._handle = _WriterHandle()
        keys = key_settings({name: options.pop(name) for name in WRITING if name in options})
        given = settings(**pack_options(**options), **keys)
        with advising(output, can_append=True):
            interruptibly(partial(lib.vfarch_create, encode(output), given, byref(self._handle)), None)

    def add(self, name: Path, data: Any, *, mode: int | None = None, mtime: Time | None = None) -> None:
        """Adds a file. `data` is bytes or another buffer, text for UTF-8, or an open file, which is read to its end."""
        member = None if mode is None and mtime is None else _member(_FILE, mode, mtime)
        if not (isinstance(data, (bytes, str)) and len(data) <= PIECE):
            pieces = _read_pieces(data) if hasattr(data, "read") else _pieces(data)
            first = list(islice(pieces, 2))  # So a short file that cannot be read leaves no half member.
            if len(first) == 2:
                with self.open(name, mode=mode, mtime=mtime) as file:
                    file.writelines(chain(first, pieces))
                return
            data = b"".join(first)
        self._add(name, member, data.encode() if isinstance(data, str) else data)

    def open(self, name: Path, how: str = "wb", /, *, mode: int | None = None,
             mtime: Time | None = None) -> "MemberFile":
        """Adds a file of unknown length. It takes both bytes and text, whether `how` is "wb" or "w". Other members may
        be added while it is open. If an exception leaves its `with` block, the archive cannot be committed."""
        if how not in ("w", "wb", "wt"):
            raise ValueError(f"a member is opened with 'w', 'wt' or 'wb', not {how!r}")
        return MemberFile(self, name, self._call(lib.vfarch_open_member, encode(name), _member(_FILE, mode, mtime)))

    def add_directory(self, name: Path, *, mode: int | None = None, mtime: Time | None = None) -> None:
        self._add(name, _member(_DIRECTORY, mode, mtime), b"")

    def add_symlink(self, name: Path, target: Path, *, mtime: Time | None = None) -> None:
        self._add(name, _member(_SYMLINK, None, mtime), encode(target))

    def add_hard_link(self, name: Path, target: Path) -> None:
        """Gives the earlier member `target` another name."""
        self._add(name, _member(_HARD_LINK), encode(target))

    def close(self) -> PackSummary:
        """Commits the archive, as the end of a `with` block does. A second call does nothing."""
        if self.summary is None:
            try:
                self.summary = summary_of(interruptibly(
                    lambda: _jobs.observe(partial(self._call, lib.vfarch_commit)), None))
            finally:
                self.abandon()
        return self.summary

    def abandon(self) -> None:
        """Closes it and commits nothing, as an exception in a `with` block does."""
        if self._handle.made_at == Handle.forks:
            with self._lock:
                lib.vfarch_close_writer(self._handle)
                self._handle.value = None

    @property
    def closed(self) -> bool:
        return self._handle.value is None

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, kind: object, *exception: object) -> None:
        if kind is not None:
            self.abandon()
        elif not self.closed:
            self.close()

    def __del__(self) -> None:
        if not self.closed and self._handle.made_at == self._handle.forks:
            warnings.warn("a vfarch.Writer was never closed, so its archive is not written", ArchiveWarning)

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a vfarch.Writer cannot be pickled; let each process write an archive, and merge those")

    def _add(self, name: Path, member: bytes | None, data: bytes) -> None:
        self._call(lib.vfarch_add, encode(name), member, data, len(data))

    def _call(self, function: Callable[..., T], *arguments: Any) -> T:
        if self._handle.made_at != Handle.forks:
            raise Error("a writer cannot go on across a fork; let each process write an archive, and merge those")
        with self._lock:
            if self._handle.value is None:
                raise ValueError("the writer is closed")
            return function(self._handle, *arguments)


class MemberFile(io.BufferedIOBase):
    """It is no io.BufferedWriter, which NumPy would take for a file on disk."""

    mode = "wb"

    def __init__(self, writer: Writer, name: Path, number: int) -> None:
        self.name = os.fsdecode(name)
        self._writer, self._number, self._size = writer, number, 0

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._size

    def write(self, data: Any) -> int:
        if self.closed:
            raise ValueError("I/O operation on closed file")
        before = self._size
        for piece in (data,) if isinstance(data, bytes) and len(data) <= PIECE else _pieces(data):
            self._writer._call(lib.vfarch_write_member, self._number, piece, len(piece))
            self._size += len(piece)
        return len(data) if isinstance(data, str) else self._size - before

    def close(self) -> None:
        if not self.closed:
            super().close()
            if not self._writer.closed:
                self._writer._call(lib.vfarch_close_member, self._number)

    def __exit__(self, kind: object, *exception: object) -> None:
        if kind is None:
            self.close()
        else:  # The library still has it open, and so refuses to commit what may be half a file.
            super().close()


def create(output: Path, **options: Any) -> Writer:
    """Starts an archive at a path or an s3:// URL, or with `append=True` a generation of one. It is committed at the
    end of a `with` block, and not at all after an exception.

        with vfarch.create("train.vfa", level=7) as out:
            out.add("00001.json", data)

    The keywords are those of pack(), such as level, overwrite, memory, label, search_index, parity and recipients, less
    those that choose a source, `progress` and `verbose`.
    """
    return Writer(output, **options)
