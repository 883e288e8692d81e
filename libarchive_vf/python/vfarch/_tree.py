"""Metadata, and the lazy listings of directories. Each function that calls the library is for Reader.run().

A directory is listed a page at a time, and scan(), walk() and glob() are iterators over such pages, so none of them
holds a large tree in memory.
"""

import errno
import fnmatch
import os
import re
import stat
from collections.abc import Callable, Iterator
from ctypes import byref, c_uint64, create_string_buffer
from typing import Any

from ._library import METADATA, NO_FOLLOW, lib
from ._reader import Reader

# What one call lists: this many entries, or as many as have room for their names.
PAGE_ENTRIES = 256
PAGE_NAME_BYTES = 8192

# What a path that leads to nothing fails with.
MISSING = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP)

Metadata = tuple[int, ...]


def stat_result(metadata: Metadata) -> os.stat_result:
    """An archive keeps one time for each file, which stands for all three."""
    inode, size, data_size, seconds, nanoseconds, mode, links, uid, gid, major, minor = metadata
    more: dict[str, float] = {"st_blksize": 4096, "st_blocks": -(-data_size // 512),
                              "st_rdev": (major & 0xfffff000) << 32 | (major & 0xfff) << 8 |
                              (minor & 0xffffff00) << 12 | minor & 0xff}
    for name in ("st_atime", "st_mtime", "st_ctime"):
        more[name], more[f"{name}_ns"] = seconds + nanoseconds * 1e-9, seconds * 10**9 + nanoseconds
    return os.stat_result((mode, inode, 0, links, uid, gid, size, seconds, seconds, seconds), more)


class Entry:
    """A name in a directory. It describes a symbolic link itself, and not what that leads to."""

    __slots__ = ("name", "path", "_metadata")

    def __init__(self, directory: str, name: str, metadata: Metadata) -> None:
        self.name = name
        self.path = f"{directory}/{name}" if directory else name
        self._metadata = metadata

    def __repr__(self) -> str:
        return f"<vfarch.Entry {self.path!r}>"

    def stat(self) -> os.stat_result:
        return stat_result(self._metadata)

    def inode(self) -> int:
        return self._metadata[0]

    def is_dir(self) -> bool:
        return stat.S_ISDIR(self._metadata[5])

    def is_file(self) -> bool:
        return stat.S_ISREG(self._metadata[5])

    def is_symlink(self) -> bool:
        return stat.S_ISLNK(self._metadata[5])


def names_in(path: str) -> list[str]:
    return [name for name in path.split("/") if name not in ("", ".")]


def metadata_of(reader: Reader, path: bytes, follow: bool) -> Metadata:
    buffer = create_string_buffer(METADATA.size)
    lib.vfarch_stat(reader.handle(), path, 0 if follow else NO_FOLLOW, buffer)
    return METADATA.unpack(buffer)


def find(reader: Reader, path: bytes, follow: bool = True) -> Entry | None:
    """None if there is no such path. Damage still raises."""
    try:
        metadata = metadata_of(reader, path, follow)
    except OSError as error:
        if error.errno in MISSING:
            return None
        raise
    directory, _, name = os.fsdecode(path).rpartition("/")
    return Entry(directory, name, metadata)


def followed(reader: Reader, entry: Entry) -> Entry | None:
    """The entry, or for a link what that leads to."""
    return reader.run(find, reader, os.fsencode(entry.path)) if entry.is_symlink() else entry


def size_of(entry: Entry) -> int:
    return entry._metadata[1]


def digest(reader: Reader, path: bytes) -> int:
    found = c_uint64()
    lib.vfarch_digest(reader.handle(), path, byref(found))
    return found.value


def _answer(function: Callable[..., int], *arguments: Any) -> bytes:
    buffer = create_string_buffer(function(*arguments, None, 0))
    function(*arguments, buffer, len(buffer))
    return buffer.raw


def link_target(reader: Reader, path: bytes) -> str:
    return os.fsdecode(_answer(lib.vfarch_read_link, reader.handle(), path))


def attributes(reader: Reader, path: bytes, follow: bool) -> dict[str, bytes]:
    arguments = reader.handle(), path, 0 if follow else NO_FOLLOW
    names = _answer(lib.vfarch_list_attributes, *arguments).split(b"\0")[:-1]
    return {os.fsdecode(name): _answer(lib.vfarch_get_attribute, *arguments, name) for name in names}


def _page(reader: Reader, directory: str, skip: int) -> list[Entry]:
    records, names = create_string_buffer(PAGE_ENTRIES * METADATA.size), create_string_buffer(PAGE_NAME_BYTES)
    count = lib.vfarch_read_directory(reader.handle(), os.fsencode(directory), skip, records, PAGE_ENTRIES, names,
                                      PAGE_NAME_BYTES)
    return [Entry(directory, os.fsdecode(name), metadata)
            for name, metadata in zip(names.raw.split(b"\0", count)[:count], METADATA.iter_unpack(records))]


def scan(reader: Reader, directory: str) -> Iterator[Entry]:
    """The first page is read at once, so that a bad path fails where it was given."""
    def pages(page: list[Entry]) -> Iterator[Entry]:
        done = 0
        while page:
            yield from page
            done += len(page)
            page = reader.run(_page, reader, directory, done)

    return pages(reader.run(_page, reader, directory, 0))


def walk(reader: Reader, top: str) -> Iterator[tuple[str, list[str], list[str]]]:
    waiting = [top]
    while waiting:
        path = waiting.pop()
        directories: list[str] = []
        files: list[str] = []
        for entry in scan(reader, path):
            (directories if entry.is_dir() else files).append(entry.name)
        yield path, directories, files
        waiting.extend(os.path.join(path, name) for name in reversed(directories))


def glob(reader: Reader, pattern: str) -> Iterator[Entry]:
    """Each directory is visited once, with the set of *places* in the pattern that its path can have reached. So no
    path comes twice, however many ways it matches, and nothing found has to be remembered."""
    parts = names_in(pattern)
    if parts[-1:] == ["**"]:
        parts.append("*")
    matchers = [re.compile(fnmatch.translate(part)).match for part in parts]

    def visit(directory: str, places: set[int]) -> tuple[Iterator[Entry], set[int]]:
        for place in range(len(parts)):
            if place in places and parts[place] == "**":
                places.add(place + 1)
        name = parts[min(places)]
        if len(places) > 1 or re.search(r"[*?[]", name):
            return scan(reader, directory), places
        found = reader.run(find, reader, os.fsencode(os.path.join(directory, name)), False)
        return iter([found] if found else []), places

    def leads_to_directory(entry: Entry) -> bool:
        target = followed(reader, entry)
        return target is not None and target.is_dir()

    stack = [visit("", {0})] if parts else []
    while stack:
        entries, places = stack[-1]
        if (entry := next(entries, None)) is None:
            stack.pop()
            continue
        reached = {place + 1 for place in places if parts[place] != "**" and matchers[place](entry.name)}
        if len(parts) in reached:
            reached.remove(len(parts))
            if not pattern.endswith("/") or leads_to_directory(entry):
                yield entry
        if entry.is_dir():
            reached.update(place for place in places if parts[place] == "**")
        if reached and leads_to_directory(entry):
            stack.append(visit(entry.path, reached))
