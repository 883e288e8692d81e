"""The class through which an archive is read.

An Archive checks arguments and holds a Reader. The work is in _file, _rows, _tree, _search and _jobs, and goes through
Reader.run() or run_long(), which keep Ctrl-C working and mend the handle after a fork.
"""

import os
from collections.abc import Iterable, Iterator
from typing import IO, Any, AnyStr, BinaryIO, Literal, TextIO, cast, overload

from . import _file, _follow, _jobs, _search, _tree
from ._jobs import Progress, Results
from ._keys import READING, key_settings
from ._library import Path, Paths, Time, encode, encode_all, lib, refuse_mapping, settings, unsigned
from ._reader import Choice, Generation, Reader, chosen, open_again
from ._results import Difference, Index, LogEntry, Signature
from ._rows import Files, Records
from ._search import Line, Moment
from ._source import Seekable
from ._tree import Entry


class Archive:
    """One generation of an archive, open for reading. Threads may share it, it can be pickled, and it survives a fork.

    A path within it is str, bytes or path-like, and "" is the root. Names come back as os.fsdecode() gives them.
    Symbolic links are followed inside the archive, and never lead out of it.
    """

    def __init__(self, source: Path | Seekable, *, generation: Choice | None = None, at: Time | None = None,
                 cache_size: int = 0, threads: int = 0, **keys: Any) -> None:
        options = {"cache_size": unsigned("cache_size", cache_size), "threads": unsigned("threads", threads, 16),
                   **key_settings(keys, READING)}
        self.__setstate__(Reader(source, options, generation, at))

    def __getstate__(self) -> Reader:
        return self._reader()

    def __setstate__(self, reader: Reader) -> None:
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

    def __contains__(self, path: Path) -> bool:
        return self.exists(path, follow_symlinks=False)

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
        if mode == "rb":
            return cast(BinaryIO, _file.open_binary(self._reader(), encode(path), buffering))
        binary = _file.open_buffered(self._reader(), encode(path), buffering)
        return _file.TextFile(binary, encoding or "utf-8", errors, newline)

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
        refuse_mapping(requests)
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
        if encoding is None and errors != "strict":
            raise ValueError("errors needs an encoding")
        reader, name, first = self._reader(), encode(path), unsigned("first", first)
        offset = reader.run_long(lambda: int(lib.vfarch_line_offset(reader.handle(), name, first)))
        lines = _file.lines_from(_file.open_buffered(reader, name), offset, None if last is None else last - first + 1)
        if encoding is None:
            return lines
        return (str(line, encoding, errors) for line in lines)

    @overload
    def records(self, path: Path, encoding: None = ...) -> Records[bytes]: ...

    @overload
    def records(self, path: Path, encoding: str, errors: str = ...) -> Records[str]: ...

    def records(self, path: Path, encoding: str | None = None, errors: str = "strict") -> Records[Any]:
        """A file's lines as a sequence, each with its newline: bytes, or with an `encoding` str. Only the byte 10
        ends a line."""
        return Records(self._reader(), encode(path), encoding, errors)

    @overload
    def files(self, pattern: Path = ..., encoding: None = ...) -> Files[bytes]: ...

    @overload
    def files(self, pattern: Path, encoding: str, errors: str = ...) -> Files[str]: ...

    def files(self, pattern: Path = "**", encoding: str | None = None, errors: str = "strict") -> Files[Any]:
        """The contents of the regular files that glob() gives, and of those that its links lead to, as a sequence.
        Its `paths` are their names."""
        return Files(self._reader(), os.fsdecode(encode(pattern)), encoding, errors)

    def follow(self, path: Path, offset: int | None = None, *, timeout: float | None = None) -> Iterator[bytes]:
        """What each later generation adds to a file, as it is committed, or all of the file if it was replaced. With
        an `offset`, this generation's bytes from there come first. It ends after `timeout` seconds with nothing new."""
        start = None if offset is None else unsigned("the offset", offset)
        return _follow.follow(self._reader(), encode(path), start, timeout)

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
        return (entry.path for entry in _tree.glob(self._reader(), os.fsdecode(encode(pattern))))

    def search(self, pattern: AnyStr, path: Paths = "", *, fixed: bool = False, perl: bool = False, basic: bool = False,
               ignore_case: bool = False, whole_words: bool = False, whole_lines: bool = False, invert: bool = False,
               skip_binary: bool = False, null_data: bool = False, spans: bool = False, before: int = 0, after: int = 0,
               max_count: int | None = None, decompress: bool = False, encoding: str | None = None,
               include: Paths = (), exclude: Paths = (), exclude_dir: Paths = (), follow_symlinks: bool = False,
               newer: Time | None = None, older: Time | None = None,
               since: Moment | None = None, until: Moment | None = None, time_format: str = "", times: bool = False,
               sort: Literal["path", "time"] = "path", all_generations: bool = False,
               follow: bool = False) -> Iterator[Line[AnyStr]]:
        """The lines that `grep -raE` selects in files or directories, in the order of glob("**"). The options are
        vfgrep's -F, -P, -G, -i, -w, -x, -v, -I, -z, -B, -A, -R and those of the same names. `spans` fills in
        Line.spans, and `times` Line.time, as a window or sorting by time does too. `since` and `until` may also be a
        text in ISO 8601, or a timedelta from now. A time without a zone is local. With `follow` it goes on for ever,
        with the lines that each new generation adds.

        A str pattern matches characters of UTF-8, and bytes that are not UTF-8 come back as surrogate escapes. Files
        that are marked as UTF-16 or UTF-32 are then decoded, unless `encoding` is "none".
        """
        if bool(fixed) + bool(perl) + bool(basic) > 1:
            raise ValueError("a pattern can be only one of fixed, in Perl's syntax, and basic")
        is_text, paths = isinstance(pattern, str), encode_all(path)
        given = settings(
            regexp=[_search.as_bytes(pattern)], path=paths, fixed_strings=bool(fixed), perl_regexp=bool(perl),
            basic_regexp=bool(basic), ignore_case=bool(ignore_case), word_regexp=bool(whole_words),
            line_regexp=bool(whole_lines), invert_match=bool(invert), skip_binary=bool(skip_binary),
            null_data=null_data, match_ranges=bool(spans), before_context=before, after_context=after,
            max_count=max_count, decompress=bool(decompress), encoding=encoding or ("auto" if is_text else "none"),
            include=include, exclude=exclude, exclude_dir=exclude_dir, dereference_recursive=follow_symlinks,
            newer=newer, older=older, all_generations=all_generations, utf8=is_text, line_number=True, follow=follow,
            since=_search.moment(since), until=_search.moment(until), time_format=time_format, sort=sort,
            line_times=bool(times or time_format) or since is not None or until is not None)
        return _search.search(self._reader(), given, is_text) if paths else iter(())

    def count(self, string: str | bytes, path: Path = "") -> int:
        """How often a string occurs in a file or directory. Unlike in str.count(), occurrences may overlap."""
        return self.count_many([string], path)[0]

    def count_many(self, strings: Iterable[str | bytes], path: Path = "") -> list[int]:
        """count() for each, by the self-index if there is one, and else in one scan."""
        if isinstance(strings, (str, bytes)):
            raise TypeError("count_many() takes several strings; count() takes one")
        refuse_mapping(strings)
        reader, name, sought = self._reader(), encode(path), [_search.as_bytes(string) for string in strings]
        return reader.run_long(lambda: _search.count_each(reader, name, sought))

    def locate(self, string: str | bytes, path: Path = "") -> list[tuple[str, int]]:
        """The path and the offset of each occurrence that count() counts. The string holds no NUL."""
        places = self._run("locate", string=[_search.as_bytes(string)], path=path).fields.get("place", [])
        return [(path, int(offset)) for (_, path), (_, offset) in places]

    def extract(self, directory: Path, paths: Paths | None = None, *, overwrite: bool = False, update: bool = False,
                delete: bool = False, dry_run: bool = False, verbose: bool = False, exclude: Paths = (),
                wildcards: bool = False, strip_components: int = 0,
                progress: Progress | None = None) -> list[Difference] | None:
        """Restores `paths`, or everything, under `directory`, and verifies each file. A path that fails does not stop
        the others: IncompleteError names it at the end. `progress` is as for pack(). With `dry_run` or `verbose`, it
        returns the changes on disk."""
        selected, changes = None if paths is None else encode_all(paths), []
        if selected != []:  # To the library, an empty list is everything.
            changes = self._run("extract", progress, None, directory=[directory], path=selected,
                                overwrite=bool(overwrite), update=update, delete=delete, dry_run=dry_run,
                                verbose=verbose, exclude=exclude, wildcards=wildcards,
                                strip_components=strip_components).all("difference", Difference)
        return changes if dry_run or verbose else None

    def tar(self, descriptor: int, paths: Paths = "") -> None:
        """Writes `paths`, or everything, to a file descriptor as a pax tar."""
        if not (selected := encode_all(paths)):
            raise ValueError("there is no path to write")
        self._run("tar", None, None, descriptor=descriptor, path=selected)

    def check(self, progress: Progress | None = None) -> None:
        """Verifies every byte of every generation. DamagedError has all the `problems`, and the damaged `paths`."""
        self._run("check", progress)

    def compare(self, source: Path, *, exclude: Paths = (), dereference: bool = False,
                decompress: bool = False) -> list[Difference]:
        """How a directory on disk differs from this generation, in any byte or in metadata."""
        return self._run("compare", input=source, exclude=exclude, dereference=dereference,
                         decompress=decompress).all("difference", Difference)

    def diff(self, generation: Choice | None = None, paths: Paths = (), *,
             at: Time | None = None) -> list[Difference]:
        """How this generation differs from another, which is chosen as for open(): everywhere, or at and below
        `paths`."""
        return self._run("diff", generation=chosen(generation), path=paths, at=at).all("difference", Difference)

    def log(self, path: Path | None = None) -> list[LogEntry]:
        """The generations with what each added, or those in which a path appeared, changed or went."""
        return self._run("log", path=None if path is None else [path]).all("generation", LogEntry)

    def info(self) -> dict[str, Any]:
        """Where the archive's bytes went, as `vfarch info` says, its "indexes", and its "signature" or None."""
        results = self._run("info")
        return {**results.summary(), "indexes": results.all("index", Index),
                "signature": next(iter(results.all("signature", Signature)), None)}

    def _run(self, command: str, progress: Progress | None = None, patience: float | None = 0.5,
             **options: Any) -> Results:
        reader, given = self._reader(), settings(**options)
        return reader.run_long(lambda: _jobs.run(command, reader.handle(), given, progress), patience)

    def _reader(self) -> Reader:
        if (reader := self._open) is None:
            raise ValueError(f"{self.name}: the archive is closed")
        return reader

    def _find(self, path: Path, follow: bool) -> Entry | None:
        reader = self._reader()
        return reader.run(_tree.find, reader, encode(path), follow)


def open(source: Path | Seekable, *, generation: Choice | None = None, at: Time | None = None, cache_size: int = 0,
         threads: int = 0, **keys: Any) -> Archive:
    """Opens a path, an http, https or s3 URL, or a seekable binary file, which stays the caller's to close.

    `generation` is a number, a label, or "latest~N" for the Nth before the newest. `at` leaves only the generations up
    to that time. By default it gives the newest, keeps up to 256 MiB in memory, and searches with a thread for each
    core.

    `keys` are the programs' options identity, passphrase_file, passphrase_command, trust and signed_name.
    """
    return Archive(source, generation=generation, at=at, cache_size=cache_size, threads=threads, **keys)


def _normal(path: Path) -> str:
    return "/".join(_tree.names_in(os.fsdecode(encode(path))))


def _open_again(origin: Path | Seekable, generation: Generation, cache_size: int, threads: int) -> Archive:
    """The pickles of 0.2.0 name this."""
    return of_reader(open_again(origin, {"cache_size": cache_size, "threads": threads}, generation))


def of_reader(reader: Reader) -> Archive:
    archive = Archive.__new__(Archive)
    archive.__setstate__(reader)
    return archive
