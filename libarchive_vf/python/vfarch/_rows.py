"""Rows by number: the lines of a file, or many files, as a sequence that a data loader can use as it is.

A batch of rows is one call into the library, which returns them end to end, so the interpreter's lock is held only to
cut them apart.
"""

import codecs
import operator
import os
from abc import abstractmethod
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from ctypes import POINTER, byref
from itertools import pairwise
from typing import Any, AnyStr, SupportsIndex, overload

from . import _tree
from ._calls import FileHandle, Handle
from ._file import PIECE, open_handle
from ._library import CBatch, lib
from ._reader import Reader

# The most rows in one call into the library, so that Ctrl-C is noticed between calls.
MAX_ROWS = 4096

_BatchPointer = POINTER(CBatch)


def _read_batch(function: Callable[..., int], handle: object, numbers: "array[int]", threads: int) -> list[bytes]:
    address, count = numbers.buffer_info()
    batch = _BatchPointer()
    try:
        function(handle, address, count, threads, byref(batch))
        found = batch[0]
        data = found.bytes
        return [data[start:end] for start, end in pairwise(found.offsets[:count + 1])]
    finally:
        lib.vfarch_free_batch(batch)


class Rows(Sequence[AnyStr]):
    """An index gives one row. A slice, or a batch of indexes such as a list or an array, gives a list of rows.

    Threads may share it, it can be pickled, and it survives a fork.
    """

    def __init__(self, reader: Reader, count: int, size: int, encoding: str | None, errors: str) -> None:
        """`size` is that of all rows."""
        if encoding is None and errors != "strict":
            raise ValueError("errors needs an encoding")
        self._reader, self._count, self._encoding, self._errors = reader, count, encoding, errors
        self._step = max(1, min(MAX_ROWS, PIECE * count // max(size, 1)))  # The rows in one call.

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, index: int) -> AnyStr: ...

    @overload
    def __getitem__(self, index: slice | Iterable[SupportsIndex]) -> list[AnyStr]: ...

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return self.__getitems__(range(self._count)[index])
        # Every NumPy array has __index__, so only its dimensions tell a batch from a number.
        if type(index) is not int and getattr(index, "ndim", isinstance(index, Iterable)):
            return self.__getitems__(index)
        return self._take(array("Q", (self._number(index),)))[0]

    def __getitems__(self, indexes: Iterable[SupportsIndex]) -> list[AnyStr]:
        """A batch. PyTorch's DataLoader asks for one by this name."""
        if isinstance(indexes, (str, bytes)):
            raise TypeError(f"rows are chosen by number, not by {type(indexes).__name__}")
        given = indexes.tolist() if hasattr(indexes, "tolist") else list(indexes)
        if given and isinstance(given[0], bool):
            raise TypeError("a mask would be taken for the indexes 0 and 1; give the indexes of its true values")
        try:
            numbers = array("Q", given)
            if given and max(given) >= self._count:
                raise OverflowError
        except OverflowError:  # Some count from the end, or are out of range.
            numbers = array("Q", map(self._number, given))
        rows: list[AnyStr] = []
        for done in range(0, len(numbers), self._step):
            rows += self._take(numbers[done:done + self._step])
        return rows

    def __iter__(self) -> Iterator[AnyStr]:
        for done in range(0, self._count, self._step):
            yield from self[done:done + self._step]

    def _number(self, index: SupportsIndex) -> int:
        number = operator.index(index)
        if not -self._count <= number < self._count:
            raise IndexError(f"the index {number} is out of range for {self._count} rows")
        return number % self._count

    def _take(self, numbers: "array[int]") -> list[Any]:
        rows: list[Any] = self._reader.run(self._read, numbers)
        return rows if self._encoding is None else [str(row, self._encoding, self._errors) for row in rows]

    @abstractmethod
    def _read(self, numbers: "array[int]") -> list[bytes]:
        """For Reader.run()."""


class Records(Rows[AnyStr]):
    """The lines of a file, from Archive.records(), by index, by slice, or by a batch of indexes."""

    def __init__(self, reader: Reader, path: bytes, encoding: str | None, errors: str) -> None:
        if encoding is not None and not codecs.encode("a\n", encoding).endswith(b"a\n"):
            raise ValueError(f"the byte 10 does not end a line of {encoding}; open() reads such a file")
        self.path = os.fsdecode(path)
        self._file: FileHandle = reader.run(open_handle, reader, path)
        count = reader.run_long(lambda: int(lib.vfarch_line_count(self._file)))
        super().__init__(reader, count, lib.vfarch_file_size(self._file), encoding, errors)

    def __reduce__(self) -> tuple[Any, ...]:
        return Records, (self._reader, os.fsencode(self.path), self._encoding, self._errors)

    def __repr__(self) -> str:
        return f"<vfarch.Records, {self._count} lines of {self.path!r} in {self._reader.name!r}>"

    def _read(self, numbers: "array[int]") -> list[bytes]:
        if self._file.made_at != Handle.forks:
            self._file = open_handle(self._reader, os.fsencode(self.path))
        return _read_batch(lib.vfarch_read_lines, self._file, numbers, self._reader.options["threads"])


class Files(Rows[AnyStr]):
    """The contents of files, from Archive.files(), by index, by slice, or by a batch of indexes."""

    def __init__(self, reader: Reader, pattern: str, encoding: str | None, errors: str) -> None:
        self._pattern, self._inodes, size = pattern, array("Q"), 0
        self.paths: list[str] = []  # In the order of the rows.
        for entry in _tree.glob(reader, pattern):
            target = _tree.followed(reader, entry)
            if target is not None and target.is_file():
                self.paths.append(entry.path)
                self._inodes.append(target.inode())
                size += _tree.size_of(target)
        super().__init__(reader, len(self.paths), size, encoding, errors)

    def __reduce__(self) -> tuple[Any, ...]:
        return Files, (self._reader, self._pattern, self._encoding, self._errors)

    def __repr__(self) -> str:
        return f"<vfarch.Files, {self._count} that match {self._pattern!r} in {self._reader.name!r}>"

    def _read(self, numbers: "array[int]") -> list[bytes]:
        inodes = array("Q", map(self._inodes.__getitem__, numbers))
        return _read_batch(lib.vfarch_read_files, self._reader.handle(), inodes, self._reader.options["threads"])
