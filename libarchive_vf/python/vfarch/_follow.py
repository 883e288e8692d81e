"""Following a file from generation to generation."""

from collections.abc import Iterator
from ctypes import byref

from ._calls import FileHandle, Handle
from ._errors import Error
from ._file import clip, open_handle, read_range
from ._library import NOT_READY, lib
from ._reader import Reader

PIECE = 1 << 20


class _FollowerHandle(Handle):
    close = lib.vfarch_close_follower


def follow(reader: Reader, path: bytes, offset: int | None, timeout: float | None) -> Iterator[bytes]:
    """The follower starts at once, so that it holds the archive before a prune can replace that."""
    follower, first = _FollowerHandle(), reader.run(open_handle, reader, path)
    reader.run(lambda: int(lib.vfarch_open_follower(reader.handle(), path, byref(follower))))
    if timeout is not None and not 0 <= timeout < 2e6:
        raise ValueError(f"the timeout is out of range: {timeout}")
    wait_ms = -1 if timeout is None else round(1000 * timeout)

    def pieces(file: FileHandle, start: int) -> Iterator[bytes]:
        while start != NOT_READY:
            size = lib.vfarch_file_size(file)
            for done in range(start, size, PIECE):
                _require_same_process(follower)
                yield reader.run(read_range, file, done, clip(size, done, PIECE))
            _require_same_process(follower)
            file = FileHandle()
            start = reader.run_long(lambda: int(lib.vfarch_next_addition(follower, wait_ms, byref(file))))

    return pieces(first, lib.vfarch_file_size(first) if offset is None else offset)


def _require_same_process(follower: Handle) -> None:
    if follower.made_at != Handle.forks:
        raise Error("following cannot go on across a fork; start it again in this process")
