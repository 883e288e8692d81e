"""The fsspec filesystem, vfa://. Installing the package registers it.

    pandas.read_csv("vfa://tables/t.csv::data.vfa")

It is a thin layer over Archive. It overrides whatever in fsspec would take damage for a missing file, and whatever
names a file's content for a cache or for Dask, since one path has other bytes in another generation.
"""

import datetime
import errno
import os
import stat
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, BinaryIO, NoReturn

import fsspec  # type: ignore[import]
from fsspec.utils import tokenize  # type: ignore[import]

from ._archive import Archive, of_reader
from ._errors import Error
from ._file import TextFile
from ._keys import READING
from ._library import Time
from ._reader import Choice, is_url, open_again
from ._tree import MISSING, digest, names_in

# What fsspec may give to any filesystem.
_COMMON_OPTIONS = {"use_listings_cache", "listings_expiry_time", "max_paths", "skip_instance_cache", "asynchronous",
                   "loop"}


class VfaFileSystem(fsspec.AbstractFileSystem):  # type: ignore[misc]
    """One generation of the archive `fo`: a path, a URL, an fsspec OpenFile or a seekable binary file.

    A chained URL gives `target_protocol` and `target_options`. vfarch itself reads local files, and http, https and s3
    URLs that come with no options; all else is read through the other filesystem. The remaining arguments are those
    of vfarch.open().
    """

    protocol = "vfa"
    cachable = False  # Or a later open would not see that the archive has been appended to or replaced.

    def __init__(self, fo: Any = "", target_protocol: str | None = None, target_options: dict[str, Any] | None = None,
                 generation: Choice | None = None, cache_size: int = 0, threads: int = 0, at: Time | None = None,
                 **options: Any) -> None:
        keys = {name: options.pop(name) for name in READING if name in options}
        super().__init__(**options)
        if unknown := options.keys() - _COMMON_OPTIONS:
            warnings.warn(f"vfa:// has no option {', '.join(sorted(unknown))}; those of the archive's own filesystem "
                          "go in target_options", stacklevel=3)
        if fo == "":
            raise ValueError("name the archive, as in vfa://PATH::ARCHIVE, or with the option fo")
        self._origin = _locate(fo, target_protocol, target_options or {})
        self.archive = Archive(_source(self._origin), generation=generation, at=at, cache_size=cache_size,
                               threads=threads, **keys)

    @property
    def _fs_token(self) -> str:
        """Dask names its tasks by this. fsspec's own knows only the arguments, which may leave the generation open."""
        origin = self.archive._reader().origin
        return str(tokenize(origin if isinstance(origin, str) else self._origin, self.archive.generation))

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker must read the same generation, even if the archive has grown since."""
        return _open_again, (self._origin, self.archive.generation, self.archive._reader().options)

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
             on_error: str | Callable[[OSError], object] = "omit", **options: Any) -> Iterator[tuple[str, Any, Any]]:
        """fsspec's own would take a directory that cannot be read for an empty one, and follow links in circles. So
        "omit" is only for a path that is missing."""
        if maxdepth is not None and maxdepth < 1:
            raise ValueError("maxdepth must be at least 1")
        path = self._strip_protocol(path)
        try:
            listing = self.ls(path)
        except OSError as error:
            if callable(on_error):
                on_error(error)
            elif on_error == "raise" or error.errno not in MISSING:
                raise
            return
        directories: dict[str, Any] = {}
        files: dict[str, Any] = {}
        for info in listing:
            name = "" if info["name"] == path else info["name"].rpartition("/")[2]
            (directories if info["type"] == "directory" else files)[name] = info
        step = (path, directories, files) if detail else (path, list(directories), list(files))
        if topdown:
            yield step
        if maxdepth is None or maxdepth > 1:
            for name in step[1]:
                if not directories[name]["islink"]:
                    yield from self.walk(directories[name]["name"], maxdepth and maxdepth - 1, topdown, detail,
                                         on_error)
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
        """The digest tells a file from one of the same size and time, in an archive that was packed again."""
        info, reader = self.info(path), self.archive._reader()
        content = reader.run(digest, reader, os.fsencode(info["name"])) if info["type"] == "file" else None
        return str(tokenize(self.archive.name, info, self.archive.generation if content is None else content))

    def checksum(self, path: str) -> int:
        return int(self.ukey(path), 16)

    def cat_file(self, path: str, start: int | None = None, end: int | None = None, **options: Any) -> bytes:
        return self.archive.read_bytes(*self._request(path, start, end))

    def cat_ranges(self, paths: Sequence[str], starts: Any, ends: Any, max_gap: int | None = None,
                   on_error: str = "return", **options: Any) -> list[Any]:
        starts, ends = ([edges] * len(paths) if edges is None or isinstance(edges, int) else edges
                        for edges in (starts, ends))
        ranges = list(zip(paths, starts, ends, strict=True))
        try:
            return self.archive.read_many(self._request(*one) for one in ranges)
        except (OSError, ValueError, Error) as error:
            if on_error != "return":
                raise
            if len(ranges) == 1:
                return [error]
            return [self.cat_ranges([path], start, end, on_error=on_error)[0] for path, start, end in ranges]

    def open(self, path: str, mode: str = "rb", *arguments: Any, **options: Any) -> Any:
        """fsspec's own text files cannot be pickled."""
        if mode not in ("r", "rt"):
            return super().open(path, mode, *arguments, **options)
        text = [options.pop(name, None) for name in ("encoding", "errors", "newline")]
        return TextFile(super().open(path, "rb", *arguments, **options), *text)

    def _open(self, path: str, mode: str = "rb", block_size: int | None = None, cache_type: str | None = None,
              **options: Any) -> BinaryIO:
        if mode != "rb":
            self._refuse_writing()
        if cache_type is not None:
            return _CachedFile(self, path, block_size, cache_type, options.get("cache_options"))
        file: Any = self.archive.open(path, "rb")
        file.size, file.fs, file.path = file.raw.size, self, path  # As fsspec's own files have.
        return file  # type: ignore[no-any-return]

    def _refuse_writing(self, *arguments: Any, **options: Any) -> NoReturn:
        raise OSError(errno.EROFS, f"{self.archive.name}: an open archive cannot be written; see vfarch.create()")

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


class _CachedFile(fsspec.spec.AbstractBufferedFile):  # type: ignore[misc]
    """A file that is read through one of fsspec's caches, which blockcache:: replaces by its own."""

    def __init__(self, fs: VfaFileSystem, path: str, block_size: int | None, cache_type: str,
                 cache_options: dict[str, Any] | None, position: int = 0) -> None:
        with fs.archive.open(path, "rb", 0) as file:
            size = file.seek(0, os.SEEK_END)
        super().__init__(fs, path, "rb", block_size or "default", cache_type=cache_type, cache_options=cache_options,
                         size=size)
        self._arguments = fs, path, block_size, cache_type, cache_options
        self.seek(position)

    def __reduce__(self) -> tuple[Any, ...]:
        return _CachedFile, (*self._arguments, self.tell())

    def _fetch_range(self, start: int, end: int) -> bytes:
        return self.fs.cat_file(self.path, start, end)  # type: ignore[no-any-return]


def _source(origin: Any) -> Any:
    return origin.fs.open(origin.path, "rb") if isinstance(origin, fsspec.core.OpenFile) else origin


def _locate(fo: Any, protocol: str | None, options: dict[str, Any]) -> Any:
    """What vfarch.open() takes, or an OpenFile."""
    if not isinstance(fo, (str, bytes)) and not isinstance(fo, os.PathLike) or hasattr(fo, "fs"):
        return fo
    location = os.fsdecode(fo)
    if is_url(location) and "::" not in location.partition("?")[0].rpartition("]")[2] and not options:
        return location
    if protocol is None and "://" not in location:
        return os.path.abspath(os.path.expanduser(location))
    if protocol is None:
        other, path = fsspec.core.url_to_fs(location, **options)
    else:
        other, path = fsspec.filesystem(protocol, **options), location
    if isinstance(other, fsspec.get_filesystem_class("file")):
        return other._strip_protocol(path)
    return fsspec.core.OpenFile(other, path)


def _open_again(origin: Any, generation: Any, options: dict[str, Any]) -> VfaFileSystem:
    filesystem = VfaFileSystem.__new__(VfaFileSystem)
    fsspec.AbstractFileSystem.__init__(filesystem)
    filesystem.storage_args, filesystem.storage_options = (origin,), {"generation": generation.number, **options}
    filesystem._origin = origin
    filesystem.archive = of_reader(open_again(_source(origin), options, generation))
    return filesystem
