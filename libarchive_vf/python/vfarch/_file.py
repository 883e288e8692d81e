"""Reading files: ranges of bytes, and file objects.

A file object is one of io's own classes over a RawFile, so that buffering and decoding run in C. The subclasses here
add only pickling: a pickle holds the archive, the path and the position.
"""

import io
import operator
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from ctypes import byref, c_char, c_void_p, cast
from typing import Any

from ._calls import FileHandle, Handle
from ._errors import Error
from ._library import CRequest, lib, unsigned
from ._reader import Reader

# The most that one call into the library reads, so that Ctrl-C is noticed between calls.
PIECE = 16 << 20

# A buffer is filled only this far after a seek, and twice as far each time that reading goes on from there. So a short
# read decodes little more than it returns, and a long one makes few calls.
FIRST_FILL = 4096
BUFFER_SIZE = 65536

# A whole file up to this size takes one call, and a copy that costs less than the calls that it spares.
SMALL_FILE = 32768

Request = tuple[bytes, int, int | None]


def open_handle(reader: Reader, path: bytes) -> FileHandle:
    archive = reader.handle()
    file = FileHandle(archive.keep)
    lib.vfarch_open_file(archive, path, byref(file))
    return file


def clip(file_size: int, offset: int, size: int | None) -> int:
    rest = max(file_size - offset, 0)
    return rest if size is None or size < 0 or size > rest else size


def read_range(file: FileHandle, offset: int, size: int) -> bytes:
    """The range lies within the file."""
    data = bytes(size)  # Nobody else has it yet, so the library may fill it, which spares a copy.
    if size <= PIECE:
        lib.vfarch_read(file, offset, data, size)
        return data
    address = cast(data, c_void_p).value or 0  # type: ignore[arg-type]
    for done in range(0, size, PIECE):
        lib.vfarch_read(file, offset + done, address + done, min(PIECE, size - done))
    return data


def read_file(reader: Reader, path: bytes, offset: int, size: int | None) -> bytes:
    if offset == 0 and size is None:
        room = bytes(SMALL_FILE)
        if (found := lib.vfarch_read_file(reader.handle(), path, room, SMALL_FILE)) <= SMALL_FILE:
            return room[:found]
    file = open_handle(reader, path)
    return read_range(file, offset, clip(lib.vfarch_file_size(file), offset, size))


def read_many(reader: Reader, wanted: Sequence[Request]) -> list[bytes]:
    files = {path: open_handle(reader, path) for path in dict.fromkeys(path for path, _, _ in wanted)}
    results = [bytes(clip(lib.vfarch_file_size(files[path]), offset, size)) for path, offset, size in wanted]
    requests = (CRequest * len(wanted))(*[CRequest(files[path].value, offset, data, len(data))
                                          for (path, offset, _), data in zip(wanted, results)])
    lib.vfarch_read_many(requests, len(requests), reader.options["threads"])
    return results


class RawFile(io.RawIOBase):
    mode = "rb"

    def __init__(self, reader: Reader, path: bytes, buffer_size: int = 0) -> None:
        """`buffer_size` is that of the BufferedReader above it, whose fills are to start small."""
        self.name = os.fsdecode(path)
        self._open: tuple[Reader, FileHandle] | None = reader, reader.run(open_handle, reader, path)
        self.size: int = lib.vfarch_file_size(self._open[1])
        self._position = 0
        self._buffer_size, self._fill = buffer_size, FIRST_FILL

    def __reduce__(self) -> tuple[Any, ...]:
        return _at, (RawFile, (self._current()[0], os.fsencode(self.name), self._buffer_size), self._position)

    def close(self) -> None:
        self._open = None
        super().close()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        self._current()
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._current()
        if not os.SEEK_SET <= whence <= os.SEEK_END:
            raise ValueError(f"invalid whence: {whence}")
        self._position = unsigned("the position", operator.index(offset) + (0, self._position, self.size)[whence])
        self._fill = FIRST_FILL
        return self._position

    def read(self, size: int | None = -1) -> bytes:
        reader, file = self._current()
        data = reader.run(read_range, file, self._position, clip(self.size, self._position, size))
        self._position += len(data)
        return data

    def readall(self) -> bytes:
        return self.read()

    def readinto(self, buffer: Any) -> int:
        reader, file = self._current()
        view = memoryview(buffer).cast("B")
        size = min(len(view), PIECE)
        if size == self._buffer_size and self._fill < size:
            size, self._fill = self._fill, 2 * self._fill
        if reader.is_slow or size == 0:
            # An interrupted read may go on for a while, so it must not write into the caller's memory.
            data = self.read(size)
            view[:len(data)] = data
            return len(data)
        count: int = lib.vfarch_read(file, self._position, byref(c_char.from_buffer(view)), size)
        self._position += count
        return count

    def _current(self) -> tuple[Reader, FileHandle]:
        current = self._open
        if current is None:
            raise ValueError("I/O operation on closed file")
        if current[1].made_at != Handle.forks:
            reader = current[0]
            current = self._open = reader, reader.run(open_handle, reader, os.fsencode(self.name))
        return current


class BufferedFile(io.BufferedReader):
    def __init__(self, raw: RawFile, buffer_size: int) -> None:
        super().__init__(raw, buffer_size)
        self._buffer_size = buffer_size

    def __reduce__(self) -> tuple[Any, ...]:
        return _at, (BufferedFile, (self.raw, self._buffer_size), self.tell()), vars(self)


class TextFile(io.TextIOWrapper):
    def __init__(self, binary: Any, encoding: str | None, errors: str | None, newline: str | None) -> None:
        super().__init__(binary, encoding, errors, newline)
        self._newline = newline

    def __reduce__(self) -> tuple[Any, ...]:
        return _at, (TextFile, (self.buffer, self.encoding, self.errors, self._newline), self.tell())


class ArrayFile(io.BufferedIOBase):
    """A BufferedFile that is no io.BufferedReader. NumPy before 1.25 takes one of those for a file on disk."""

    def __init__(self, file: BufferedFile) -> None:
        self._file = file
        for name in ("read", "read1", "readinto", "readline", "peek", "seek", "tell", "readable", "seekable", "name",
                     "mode", "raw"):
            setattr(self, name, getattr(file, name))

    def __reduce__(self) -> tuple[Any, ...]:
        return ArrayFile, (self._file,)

    def close(self) -> None:
        self._file.close()
        super().close()


def _at(kind: Any, arguments: tuple[Any, ...], position: int) -> Any:
    file = kind(*arguments)
    file.seek(position)
    return file


def open_buffered(reader: Reader, path: bytes, buffering: int = -1) -> BufferedFile:
    if buffering > 1:
        return BufferedFile(RawFile(reader, path), buffering)
    return BufferedFile(RawFile(reader, path, BUFFER_SIZE), BUFFER_SIZE)


def open_binary(reader: Reader, path: bytes, buffering: int = -1) -> RawFile | BufferedFile | ArrayFile:
    if buffering == 0:
        return RawFile(reader, path)
    file = open_buffered(reader, path, buffering)
    is_array = path.endswith(b".npy")
    if not is_array and _has_old_numpy():
        with suppress(Error):  # Damage is for the read that needs these bytes.
            is_array = file.peek(1).startswith(b"\x93NUMPY")
    return ArrayFile(file) if is_array else file


def _has_old_numpy() -> bool:
    version = getattr(sys.modules.get("numpy"), "__version__", "2.0").split(".")
    return version[0] == "1" and int(version[1]) < 25


def lines_from(file: BufferedFile, offset: int, count: int | None) -> Iterator[bytes]:
    with file:
        file.seek(offset)
        yield from file if count is None else (line for _, line in zip(range(count), file))
