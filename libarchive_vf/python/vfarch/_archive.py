"""The class through which an archive is read."""

import io
import os
from collections.abc import Iterable, Iterator
from typing import IO, Any, AnyStr, BinaryIO, Literal, TextIO, cast, overload

from . import _file, _search, _tree
from ._errors import Error
from ._library import COptions, Path, encode, encode_list, lib, unsigned
from ._observer import Progress, observed
from ._reader import Generation, Reader
from ._search import Line
from ._source import Seekable
from ._tree import Entry


class Archive:
    """One generation of an archive, open for reading. Threads may share it, it can be pickled, and it survives a fork.

    A path within it is str, bytes or path-like, and "" is the root. Names come back as os.fsdecode() gives them.
    Symbolic links are followed inside the archive, and never lead out of it.
    """

    def __init__(self, source: Path | Seekable, *, generation: int | None = None, cache_size: int = 0,
                 threads: int = 0) -> None:
        if generation == 0:
            raise ValueError("generations count from 1")
        options = COptions(unsigned("cache_size", cache_size), unsigned("generation", generation or 0, 32),
                           unsigned("threads", threads, 16))
        reader = Reader(source, options)
        self._open: Reader | None = reader
        self.name: str = reader.name  # The path, or the URL less any secrets.
        self.generation: Generation = reader.generation

    def close(self) -> None:
        """Files and iterators that came from it stay usable, and keep what they need until they go."""
        self._open = None

    @property
    def closed(self) -> bool:
        return self._open is None

    def __enter__(self) -> "Archive":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<vfarch.Archive {self.name!r}, generation {self.generation.number}{', closed' * self.closed}>"

    def __reduce__(self) -> tuple[Any, ...]:
        reader = self._reader()
        return _open_again, (reader.origin, self.generation, reader.options.cache_size, reader.options.threads)

    def generations(self) -> list[Generation]:
        """All that the archive had when it was opened, oldest first."""
        reader = self._reader()
        return reader.run(reader.generations)

    @overload
    def open(self, path: Path, mode: Literal["rb"], buffering: int = ...) -> BinaryIO: ...

    @overload
    def open(self, path: Path, mode: Literal["r", "rt"] = ..., buffering: int = ..., encoding: str | None = ...,
             errors: str | None = ..., newline: str | None = ...) -> TextIO: ...

    def open(self, path: Path, mode: str = "r", buffering: int = -1, encoding: str | None = None,
             errors: str | None = None, newline: str | None = None) -> IO[Any]:
        """As the built-in open(), for reading. Text is UTF-8 by default."""
        if mode not in ("r", "rt", "rb"):
            raise ValueError(f"the mode must be 'r', 'rt' or 'rb', not {mode!r}: an open archive cannot be written")
        if mode == "rb" and (encoding, errors, newline) != (None, None, None):
            raise ValueError("binary mode takes no encoding, errors or newline")
        if mode != "rb" and buffering == 0:
            raise ValueError("text cannot be unbuffered")
        binary = cast(BinaryIO, _file.open_binary(self._reader(), encode(path), buffering))
        if mode == "rb":
            return binary
        return io.TextIOWrapper(binary, encoding or "utf-8", errors, newline)

    def read_bytes(self, path: Path, offset: int = 0, size: int | None = None) -> bytes:
        """A file, or `size` bytes of it from `offset`, or as many as it has."""
        reader = self._reader()
        return reader.run(_file.read_file, reader, encode(path), unsigned("the offset", offset), size)

    def read_text(self, path: Path, encoding: str | None = None, errors: str | None = None) -> str:
        with self.open(path, encoding=encoding, errors=errors) as file:
            return file.read()

    def read_many(self, requests: Iterable[Path | tuple[Path, int, int | None]]) -> list[bytes]:
        """read_bytes() for each path or (path, offset, size), in parallel."""
        if isinstance(requests, (str, bytes)):
            raise TypeError("read_many() takes several paths; read_bytes() takes one")
        reader = self._reader()
        ranges = (request if isinstance(request, (tuple, list)) else (request, 0, None) for request in requests)
        wanted = [(encode(path), unsigned("the offset", offset), size) for path, offset, size in ranges]
        return reader.run_long(lambda: _file.read_many(reader, wanted))

    @overload
    def lines(self, path: Path, first: int = ..., last: int | None = ..., *, encoding: None) -> Iterator[bytes]: ...

    @overload
    def lines(self, path: Path, first: int = ..., last: int | None = ..., *, encoding: str = ...,
              errors: str = ...) -> Iterator[str]: ...

    def lines(self, path: Path, first: int = 1, last: int | None = None, *, encoding: str | None = "utf-8",
              errors: str = "strict") -> Iterator[str] | Iterator[bytes]:
        """The lines from `first` to `last`, counted from 1 and both included, each with its newline. Those before them
        are mostly not decoded. Only the byte 10 ends a line. With no `encoding` they are bytes."""
        reader, name, first = self._reader(), encode(path), unsigned("first", first)
        offset = reader.run_long(lambda: int(lib.vfarch_line_offset(reader.handle(), name, first)))
        lines = _file.lines_from(_file.open_binary(reader, name), offset, None if last is None else last - first + 1)
        if encoding is None:
            return lines
        return (str(line, encoding, errors) for line in lines)

    def stat(self, path: Path, *, follow_symlinks: bool = True) -> os.stat_result:
        reader = self._reader()
        return _tree.stat_result(reader.run(_tree.metadata_of, reader, encode(path), follow_symlinks))

    def exists(self, path: Path, *, follow_symlinks: bool = True) -> bool:
        return self._find(path, follow_symlinks) is not None

    def isdir(self, path: Path) -> bool:
        return (entry := self._find(path, True)) is not None and entry.is_dir()

    def isfile(self, path: Path) -> bool:
        return (entry := self._find(path, True)) is not None and entry.is_file()

    def readlink(self, path: Path) -> str:
        reader = self._reader()
        return reader.run(_tree.link_target, reader, encode(path))

    def attributes(self, path: Path, *, follow_symlinks: bool = True) -> dict[str, bytes]:
        """The extended attributes, POSIX ACLs among them."""
        reader = self._reader()
        return reader.run(_tree.attributes, reader, encode(path), follow_symlinks)

    def scandir(self, path: Path = "") -> Iterator[Entry]:
        """A directory's entries, in the byte order of their names."""
        return _tree.scan(self._reader(), _normal(path))

    def listdir(self, path: Path = "") -> Iterator[str]:
        """Their names alone."""
        return (entry.name for entry in self.scandir(path))

    def walk(self, top: Path = "") -> Iterator[tuple[str, list[str], list[str]]]:
        """As os.walk(), from the top down. A link is always among the files, and an error is never ignored."""
        return _tree.walk(self._reader(), _normal(top))

    def glob(self, pattern: Path) -> Iterator[str]:
        """The paths that match, parents first. `*` also matches a leading dot. `**` stands for any number of
        directories, and follows no links; at the end it is everything below."""
        return _tree.glob(self._reader(), os.fsdecode(encode(pattern)))

    def search(self, pattern: AnyStr, path: Path = "", *, fixed: bool = False, perl: bool = False,
               ignore_case: bool = False, whole_words: bool = False, whole_lines: bool = False, invert: bool = False,
               skip_binary: bool = False, decompress: bool = False, spans: bool = False) -> Iterator[Line[AnyStr]]:
        """The lines that `grep -raE` selects in a file or directory, in the order of glob("**"). The options are
        vfgrep's -F, -P, -i, -w, -x, -v, -I and --decompress, and `spans` fills in Line.spans.

        A str pattern matches characters of UTF-8, and bytes that are not UTF-8 come back as surrogate escapes.
        """
        if fixed and perl:
            raise ValueError("a pattern cannot be both fixed and in Perl's syntax")
        chosen = {_search.FIXED: fixed, _search.PERL: perl, _search.IGNORE_CASE: ignore_case,
                  _search.WHOLE_WORDS: whole_words, _search.WHOLE_LINES: whole_lines, _search.INVERT: invert,
                  _search.SKIP_BINARY: skip_binary, _search.DECOMPRESS: decompress, _search.MATCH_RANGES: spans,
                  _search.UTF8: isinstance(pattern, str), _search.LINE_NUMBERS: True}
        return _search.search(self._reader(), encode(path), encode(_search.as_bytes(pattern)),
                              sum(flag for flag, is_set in chosen.items() if is_set))

    def count(self, string: str | bytes, path: Path = "") -> int:
        """How often a string occurs in a file or directory. Unlike in str.count(), occurrences may overlap."""
        return self.count_many([string], path)[0]

    def count_many(self, strings: Iterable[str | bytes], path: Path = "") -> list[int]:
        """count() for each, by the self-index if there is one, and else in one scan."""
        if isinstance(strings, (str, bytes)):
            raise TypeError("count_many() takes several strings; count() takes one")
        reader, name, sought = self._reader(), encode(path), [_search.as_bytes(string) for string in strings]
        return reader.run_long(lambda: _search.count_each(reader, name, sought))

    def extract(self, directory: Path, paths: Path | Iterable[Path] | None = None, *, overwrite: bool = False,
                progress: Progress | None = None) -> None:
        """Restores `paths`, or everything, under `directory`, and verifies each file. A path that fails does not stop
        the others: IncompleteError names it at the end. `progress` is as for pack()."""
        reader, target, selected = self._reader(), encode(directory), None if paths is None else encode_list(paths)
        if selected is None or selected[0] is not None:  # To the library, an empty list is everything.
            reader.run_long(lambda: observed(lambda observer: int(lib.vfarch_extract(
                reader.handle(), selected, target, bool(overwrite), observer)), progress), patience=None)

    def check(self, progress: Progress | None = None) -> None:
        """Verifies every byte of every generation. DamagedError has all the `problems`, and the damaged `paths`."""
        reader = self._reader()
        reader.run_long(lambda: observed(lambda observer: int(lib.vfarch_check(reader.handle(), observer)), progress))

    def _reader(self) -> Reader:
        if (reader := self._open) is None:
            raise ValueError(f"{self.name}: the archive is closed")
        return reader

    def _expect(self, pickled: Generation) -> None:
        if self.generation != pickled:
            raise Error(f"{self.name}: has been replaced by another archive since it was pickled")

    def _find(self, path: Path, follow: bool) -> Entry | None:
        reader = self._reader()
        return reader.run(_tree.find, reader, encode(path), follow)


def open(source: Path | Seekable, *, generation: int | None = None, cache_size: int = 0, threads: int = 0) -> Archive:
    """Opens a path, an http, https or s3 URL, or a seekable binary file, which stays the caller's to close.

    By default it gives the newest generation, keeps up to 256 MiB in memory, and searches with a thread for each core.
    """
    return Archive(source, generation=generation, cache_size=cache_size, threads=threads)


def _normal(path: Path) -> str:
    return "/".join(_tree.names_in(os.fsdecode(encode(path))))


def _open_again(origin: str | Seekable, generation: Generation, cache_size: int, threads: int) -> Archive:
    archive = Archive(origin, generation=generation.number, cache_size=cache_size, threads=threads)
    archive._expect(generation)
    return archive
