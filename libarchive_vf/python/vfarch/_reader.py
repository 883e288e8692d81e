"""One generation that is open in the library. An Archive shares it with its files and iterators."""

import datetime
import os
import re
import threading
from collections.abc import Callable, Iterable
from ctypes import byref
from dataclasses import dataclass
from typing import Any, TypeVar

from ._calls import ArchiveHandle, Handle, interruptibly
from ._errors import Error, RemoteError
from ._library import CGeneration, Path, Time, encode, lib, settings, unsigned
from ._source import FileSource, Seekable

T = TypeVar("T")
Choice = int | str  # Of a generation: its number, its label, "latest", or "latest~N" for the Nth before that.


@dataclass(frozen=True)
class Generation:
    """One snapshot of the tree. A pack makes the first, and each append another."""

    number: int
    label: str
    timestamp: int | None  # When it was appended, in seconds since 1970.
    inodes: int
    size: int  # Of all regular files, hard links counted once.
    data_size: int  # The same, less holes.

    @property
    def date(self) -> datetime.datetime | None:
        if self.timestamp is None:
            return None
        return datetime.datetime.fromtimestamp(self.timestamp, datetime.timezone.utc)


def is_url(location: str) -> bool:
    return re.match("(?i)(https?|s3)://", location) is not None


def chosen(generations: Choice | Iterable[Choice] | None) -> list[Choice]:
    if generations is None:
        return []
    choices = list(generations) if isinstance(generations, Iterable) and not isinstance(generations, str) else \
        [generations]
    for choice in choices:
        if not (choice if isinstance(choice, str) else unsigned("generation", choice, 32)):
            raise ValueError("generations count from 1, and a label is not empty")
    return choices


class Reader:
    def __init__(self, origin: Path | Seekable, options: dict[str, Any], generation: Choice | None = None,
                 at: Time | None = None) -> None:
        self.options = options  # Those that hold for any generation, in any process.
        given = settings(generation=chosen(generation), at=at, **options)
        self.source: FileSource | None = None
        # What opens the same archive in another process, whatever its working directory.
        self.origin: str | Seekable
        self.is_url = False
        if isinstance(origin, (str, bytes, os.PathLike)):
            location = os.fsdecode(origin)
            self.is_url = is_url(location)
            self.origin = location if self.is_url or os.path.isabs(location) else os.path.join(os.getcwd(), location)
            self._handle = ArchiveHandle()
            self.is_slow = self.is_url
            self.run(lib.vfarch_open_with, encode(location), given, byref(self._handle))
        else:
            source = self.source = FileSource(origin)
            self.origin = source.path or origin
            self._handle = ArchiveHandle(source.callback())
            self.is_slow = True
            self.run(lib.vfarch_open_callback_with, encode(source.name), source.size, self._handle.keep, None,
                     given, byref(self._handle))
        self.name = os.fsdecode(lib.vfarch_name(self._handle))
        self.generation = self.describe(0)

    def __reduce__(self) -> tuple[Any, ...]:
        return open_again, (self.origin, self.options, self.generation)

    def handle(self) -> ArchiveHandle:
        """After a fork it is a new one, so call this inside run()."""
        if self._handle.made_at != Handle.forks:
            if self.source is not None:
                self.source.lock = threading.Lock()
            handle = ArchiveHandle(self._handle.keep)
            given = settings(generation=self.generation.number, cache_size=self.options["cache_size"],
                             threads=self.options["threads"])
            lib.vfarch_reopen_with(self._handle, given, byref(handle))
            self._handle = handle
        return self._handle

    def run(self, work: Callable[..., T], *arguments: Any) -> T:
        """For work that is quick on a local file."""
        return self.run_long(lambda: work(*arguments)) if self.is_slow else work(*arguments)

    def run_long(self, work: Callable[[], T], patience: float | None = 0.5) -> T:
        try:
            # A thread that may call back into Python must not outlive the interpreter.
            return interruptibly(work, patience if self.source is None else None)
        except RemoteError as error:
            raise self.cause_of(error) from None

    def cause_of(self, error: RemoteError) -> BaseException:
        """Where a file object failed, its own exception."""
        return error if self.source is None or self.source.failure is None else self.source.failure

    def describe(self, number: int) -> Generation:
        handle, found = self.handle(), CGeneration()
        lib.vfarch_get_generation(handle, number, byref(found))
        return Generation(found.number, os.fsdecode(found.label), found.date if found.has_date else None, found.inodes,
                          found.size, found.data_size)

    def generations(self) -> list[Generation]:
        return [self.describe(number + 1) for number in range(lib.vfarch_generation_count(self.handle()))]


def open_again(origin: Path | Seekable, options: dict[str, Any], pickled: Generation) -> Reader:
    reader = Reader(origin, options, pickled.number)
    if reader.generation != pickled:
        raise Error(f"{reader.name}: has been replaced by another archive since it was pickled")
    return reader
