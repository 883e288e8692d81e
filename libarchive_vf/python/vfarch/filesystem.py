"""The fsspec filesystem, vfa://. Installing the package registers it.

    pandas.read_csv("vfa://tables/t.csv::data.vfa")
"""

import datetime
import errno
import os
import stat
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO, NoReturn

import fsspec  # type: ignore[import]
from fsspec.utils import tokenize  # type: ignore[import]

from ._archive import Archive
from ._errors import Error
from ._reader import is_url
from ._tree import MISSING, names_in


class VfaFileSystem(fsspec.AbstractFileSystem):  # type: ignore[misc]
    """One generation of the archive `fo`: a path, a URL, an fsspec OpenFile or a seekable binary file.

    A chained URL gives `target_protocol` and `target_options`. vfarch itself reads local files, and http, https and s3
    URLs that come with no options; all else is read through the other filesystem. The remaining arguments are those
    of vfarch.open().
    """

    protocol = "vfa"
    cachable = False  # Or a later open would not see that the archive has been appended to or replaced.

    def __init__(self, fo: Any = "", target_protocol: str | None = None, target_options: dict[str, Any] | None = None,
                 generation: int | None = None, cache_size: int = 0, threads: int = 0, **options: Any) -> None:
        super().__init__(**options)
        if fo == "":
            raise ValueError("name the archive, as in vfa://PATH::ARCHIVE, or with the option fo")
        self._origin = _locate(fo, target_protocol, target_options or {})
        self._options = {"cache_size": cache_size, "threads": threads}
        source = self._origin
        if isinstance(source, fsspec.core.OpenFile):
            source = source.fs.open(source.path, "rb")
        self.archive = Archive(source, generation=generation, **self._options)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker must read the same generation, even if the archive has grown since."""
        return _open_again, (self._origin, self.archive.generation, self._options)

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(one) for one in path]
        return "/".join(names_in(super()._strip_protocol(path)))

    def info(self, path: str, **options: Any) -> dict[str, Any]:
        path = self._strip_protocol(path)
        return self._details(path, self.archive.stat(path, follow_symlinks=False))

    def ls(self, path: str, detail: bool = True, **options: Any) -> list[Any]:
        path = self._strip_protocol(path)
        if not self.archive.isdir(path):
            info = self.info(path)
            return [info if detail else path]
        return [self._details(entry.path, entry.stat()) if detail else entry.path
                for entry in self.archive.scandir(path)]

    def walk(self, path: str, maxdepth: int | None = None, topdown: bool = True, detail: bool = False,
             **options: Any) -> Iterator[tuple[str, Any, Any]]:
        """fsspec's own would take a directory that cannot be read for an empty one, and follow links in circles."""
        path = self._strip_protocol(path)
        if not self.exists(path):
            return
        directories: dict[str, Any] = {}
        files: dict[str, Any] = {}
        for info in self.ls(path):
            name = "" if info["name"] == path else info["name"].rpartition("/")[2]
            (directories if info["type"] == "directory" else files)[name] = info
        step = (path, directories, files) if detail else (path, list(directories), list(files))
        if topdown:
            yield step
        if maxdepth is None or maxdepth > 1:
            for name in step[1]:
                if not directories[name]["islink"]:
                    yield from self.walk(directories[name]["name"], maxdepth and maxdepth - 1, topdown, detail)
        if not topdown:
            yield step

    # fsspec's own would take damage for a missing file.
    def exists(self, path: str, **options: Any) -> bool:
        return self.archive.exists(self._strip_protocol(path))

    def lexists(self, path: str, **options: Any) -> bool:
        return self.archive.exists(self._strip_protocol(path), follow_symlinks=False)

    def isdir(self, path: str) -> bool:
        return self.archive.isdir(self._strip_protocol(path))

    def isfile(self, path: str) -> bool:
        return self.archive.isfile(self._strip_protocol(path))

    def modified(self, path: str) -> datetime.datetime:
        return datetime.datetime.fromtimestamp(self.info(path)["mtime"], datetime.timezone.utc)

    def ukey(self, path: str) -> str:
        return str(tokenize(self.archive.name, self.archive.generation, self.info(path)))

    def cat_file(self, path: str, start: int | None = None, end: int | None = None, **options: Any) -> bytes:
        return self.archive.read_bytes(*self._request(path, start, end))

    def cat_ranges(self, paths: Sequence[str], starts: Any, ends: Any, max_gap: int | None = None,
                   on_error: str = "raise", **options: Any) -> list[Any]:
        starts, ends = ([edges] * len(paths) if edges is None or isinstance(edges, int) else edges
                        for edges in (starts, ends))
        ranges = list(zip(paths, starts, ends, strict=True))
        try:
            return self.archive.read_many(self._request(*one) for one in ranges)
        except (OSError, Error) as error:
            if on_error != "return":
                raise
            if len(ranges) == 1:
                return [error]
            return [self.cat_ranges([path], start, end, on_error=on_error)[0] for path, start, end in ranges]

    def _open(self, path: str, mode: str = "rb", **options: Any) -> BinaryIO:
        if mode != "rb":
            self._refuse_writing()
        file: Any = self.archive.open(path, "rb")
        file.size, file.fs, file.path = file.raw.size, self, path  # As fsspec's own files have.
        return file  # type: ignore[no-any-return]

    def _refuse_writing(self, *arguments: Any, **options: Any) -> NoReturn:
        raise OSError(errno.EROFS, f"{self.archive.name}: an open archive cannot be written; see vfarch.pack()")

    mkdir = makedirs = rmdir = rm_file = cp_file = _refuse_writing

    def _request(self, path: str, start: int | None, end: int | None) -> tuple[str, int, int | None]:
        """`start` and `end` are those of a slice."""
        path, start = self._strip_protocol(path), start or 0
        if start < 0 or end is not None and end < 0:
            start, end, _ = slice(start, end).indices(self.archive.stat(path).st_size)
        return path, start, None if end is None else max(end - start, 0)

    def _details(self, path: str, found: os.stat_result) -> dict[str, Any]:
        """A link has the type and size of what it leads to, if that exists."""
        link: dict[str, Any] = {"islink": stat.S_ISLNK(found.st_mode)}
        if link["islink"]:
            link["destination"] = self.archive.readlink(path)
            try:
                found = self.archive.stat(path)
            except OSError as error:
                if error.errno not in MISSING:
                    raise
        kind = {stat.S_IFREG: "file", stat.S_IFDIR: "directory", stat.S_IFLNK: "link"}.get(stat.S_IFMT(found.st_mode))
        return {"name": path, "size": found.st_size, "type": kind or "other", "mode": found.st_mode,
                "uid": found.st_uid, "gid": found.st_gid, "mtime": found.st_mtime, "ino": found.st_ino,
                "nlink": found.st_nlink, **link}


def _locate(fo: Any, protocol: str | None, options: dict[str, Any]) -> Any:
    """What vfarch.open() takes, or an OpenFile."""
    if not isinstance(fo, (str, bytes)) and not isinstance(fo, os.PathLike) or hasattr(fo, "fs"):
        return fo
    location = os.fsdecode(fo)
    if is_url(location) and "::" not in location.partition("?")[0].rpartition("]")[2] and not options:
        return location
    if protocol is None and "://" not in location:
        return os.path.abspath(location)
    if protocol is None:
        other, path = fsspec.core.url_to_fs(location, **options)
    else:
        other, path = fsspec.filesystem(protocol, **options), location
    if isinstance(other, fsspec.get_filesystem_class("file")):
        return other._strip_protocol(path)
    return fsspec.core.OpenFile(other, path)


def _open_again(origin: Any, generation: Any, options: dict[str, Any]) -> VfaFileSystem:
    filesystem = VfaFileSystem(origin, generation=generation.number, **options)
    filesystem.archive._expect(generation)
    return filesystem
