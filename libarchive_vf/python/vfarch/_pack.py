"""Writing an archive."""

from collections.abc import Iterable
from ctypes import byref, c_uint64
from dataclasses import dataclass
from typing import Literal

from ._calls import interruptibly
from ._library import CPackOptions, Path, encode, encode_list, lib, unsigned
from ._observer import Progress, observed

_INPUTS = {"paths": 0, "list": 1, "tar": 2, "archive": 4}
_STREAM = 3


@dataclass(frozen=True)
class PackSummary:
    generation: int
    inodes: int
    input_bytes: int  # The size of the generation's regular files.
    archive_bytes: int  # The size of the whole archive.
    written_bytes: int  # Less than that after an append.


def pack(source: Path | Iterable[Path] | int, output: Path, *,
         kind: Literal["paths", "list", "tar", "archive"] = "paths", name: Path | None = None,
         level: int | None = None, threads: int = 0, memory: int = 0, progress: Progress | None = None,
         overwrite: bool = False, append: bool = False, delete: bool = False, checksum: bool = False, label: str = "",
         search_index: bool = False, self_index: bool = False, parity: int = 0, portable: bool = False,
         exclude: Path | Iterable[Path] = (), one_file_system: bool = False, prefix: Path = "", dictionary: Path = "",
         owner: int | None = None, group: int | None = None, mtime: int | None = None,
         decompress: bool = False, keep_last: int = 0) -> PackSummary:
    """Packs a directory, or several paths, as vfpack does. Options have the meanings of vfpack's, but for these:

    `kind` is "list" to store each path under the name given, "tar" for the members of a tar, zip or cpio file, and
    "archive" for those of another archive. A `source` that is a file descriptor is read to its end, and stored as
    `name`. `memory` caps what the packer takes, in bytes, whatever else the process holds. `progress(done, total)`
    gets bytes, with None for an unknown total; it may be called on another thread, and an exception from it abandons
    the pack.

    If some paths cannot be read, the archive is written without them, and IncompleteError names them.
    """
    if kind not in _INPUTS:
        raise ValueError(f"kind must be one of {', '.join(_INPUTS)}, not {kind!r}")
    if level is not None and not 1 <= level <= 9:
        raise ValueError(f"the level must be from 1 to 9, not {level}")
    if isinstance(source, int) != (name is not None):
        raise ValueError("a file descriptor needs a name, and no other source takes one")
    if delete and not append or keep_last and kind != "archive":
        raise ValueError("delete needs append, and keep_last needs kind='archive'")
    flags = (overwrite, append, delete, checksum, search_index, self_index, one_file_system, portable,
             owner is not None, group is not None, mtime is not None, decompress)  # In the order of their bits.
    options = CPackOptions(
        input=_INPUTS[kind], flags=sum(1 << bit for bit, is_set in enumerate(flags) if is_set), level=level or 0,
        threads=unsigned("threads", threads, 16), parity=unsigned("parity", parity, 16),
        owner=unsigned("owner", owner or 0, 32), group=unsigned("group", group or 0, 32),
        memory=unsigned("memory", memory), mtime_seconds=mtime or 0, prefix=encode(prefix), label=encode(label),
        dictionary=encode(dictionary), excludes=encode_list(exclude), keep_last=unsigned("keep_last", keep_last))
    if options.mtime_seconds != (mtime or 0):
        raise ValueError(f"mtime is out of range: {mtime}")
    if isinstance(source, int):
        options.input, options.descriptor, source = _STREAM, unsigned("the descriptor", source, 31), name or ""
    inputs, target, summary = encode_list(source), encode(output), (c_uint64 * 10)()

    def work(observer: object) -> int:
        lib.vfarch_pack(inputs, target, byref(options), observer, summary)
        return PackSummary(*summary[:5]).input_bytes

    try:
        interruptibly(lambda: observed(work, progress), patience=None)
    except FileExistsError as error:  # The library's message speaks of vfpack's options.
        raise FileExistsError(error.errno, "It exists; pass overwrite=True or append=True", output) from None
    return PackSummary(*summary[:5])
