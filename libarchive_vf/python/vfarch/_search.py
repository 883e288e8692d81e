"""Searching and counting. A thread of the library finds the lines, and an iterator takes them in batches."""

import datetime
import os
import threading
import time
import weakref
from collections.abc import Iterator, Sequence
from ctypes import POINTER, byref, c_char_p, c_uint64, c_void_p
from dataclasses import dataclass, field
from typing import Any, AnyStr, Generic

from ._calls import POLL_SECONDS, Handle
from ._errors import Error, RemoteError
from ._library import NOT_READY, CLine, Settings, Time, lib
from ._reader import Reader

Moment = Time | datetime.timedelta | str  # Also a distance from now, or a text in ISO 8601.


@dataclass(slots=True)
class Line(Generic[AnyStr]):
    """A line that a search found. Its text has the pattern's type."""

    path: str
    number: int  # The first is 1.
    text: AnyStr  # Without its newline.
    offset: int  # Of its first byte in the file.
    spans: Sequence[tuple[int, int]]  # If they were asked for: text[start:end] is a match.
    is_context: bool = field(default=False, repr=False)  # It is not selected, and only lies near a line that is.
    generations: range = field(default=range(0), repr=False, compare=False)  # Those with this version of the file.
    timestamp: float | None = field(default=None, repr=False, compare=False)  # If asked for: when it was logged.

    @property
    def time(self) -> datetime.datetime | None:
        if self.timestamp is None:
            return None
        return datetime.datetime.fromtimestamp(self.timestamp, datetime.timezone.utc)


def moment(given: Moment | None) -> Time | None:
    if isinstance(given, datetime.timedelta):
        return time.time() + given.total_seconds()
    return datetime.datetime.fromisoformat(given) if isinstance(given, str) else given


def as_bytes(text: str | bytes) -> bytes:
    return text.encode("utf-8", "surrogateescape") if isinstance(text, str) else bytes(memoryview(text))


def _as_text(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")


def _spans(line: CLine, data: bytes, in_characters: bool) -> list[tuple[int, int]]:
    edges: list[int] = line.matches[:2 * line.match_count]
    if in_characters and not data.isascii():
        previous = characters = 0
        for index, edge in enumerate(edges):
            characters += len(_as_text(data[previous:edge]))
            edges[index], previous = characters, edge
    return list(zip(edges[::2], edges[1::2]))


class _Cursor:
    def __init__(self, reader: Reader, settings: Settings, is_text: bool) -> None:
        self._archive = reader.run(reader.handle)
        self._pointer = c_void_p()
        self._lock = threading.Lock()
        self._is_text = is_text
        lib.vfarch_open_search_with(self._archive, settings, byref(self._pointer))

    def close(self) -> None:
        if self._archive.made_at == Handle.forks:
            with self._lock:
                lib.vfarch_close_search(self._pointer)
                self._pointer.value = None

    def take(self) -> list[Line[Any]] | None:
        """The lines that were found meanwhile, or None at the end."""
        if self._archive.made_at != Handle.forks:
            raise Error("a search cannot go on across a fork; start it again in this process")
        found = POINTER(POINTER(CLine))()
        with self._lock:
            count = lib.vfarch_next_lines(self._pointer, int(POLL_SECONDS * 1000), byref(found))
            if count == 0:
                return None
            return [] if count == NOT_READY else list(self._convert(found[:count]))

    def _convert(self, pointers: Sequence[Any]) -> Iterator[Line[Any]]:
        raw_path, path = b"", ""
        for pointer in pointers:
            line = pointer.contents
            if line.path != raw_path:
                raw_path, path = line.path, os.fsdecode(line.path)
            data = line.text[:line.size]
            text: Any = _as_text(data) if self._is_text else data
            yield Line(path, line.number, text, line.offset,
                       _spans(line, data, self._is_text) if line.match_count else (), line.is_context != 0,
                       range(line.first_generation, line.last_generation + 1),
                       line.time_seconds + line.time_nanoseconds / 1e9 if line.has_time else None)


def search(reader: Reader, settings: Settings, is_text: bool) -> Iterator[Line[Any]]:
    cursor = _Cursor(reader, settings, is_text)
    # At the latest when the program exits, because the library's thread must end before the interpreter does.
    close = weakref.finalize(cursor, cursor.close)
    try:
        while (lines := cursor.take()) is not None:
            yield from lines
    except RemoteError as error:
        raise reader.cause_of(error) from None
    except KeyboardInterrupt:
        if reader.is_url:  # Closing waits for a request that is under way, and the server may have stalled.
            close.detach()
            threading.Thread(target=cursor.close, name="vfarch", daemon=True).start()
        raise
    finally:
        close()


def count_each(reader: Reader, path: bytes, strings: Sequence[bytes]) -> list[int]:
    size = len(strings)
    counts = (c_uint64 * size)()
    lib.vfarch_count_each(reader.handle(), path, (c_char_p * size)(*strings), (c_uint64 * size)(*map(len, strings)),
                          size, counts)
    return list(counts)
