"""The functions that write an archive. Their keywords go to the library as they are, and it checks them."""

import dataclasses
import datetime
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

from . import _jobs
from ._calls import interruptibly
from ._jobs import Progress, Results
from ._keys import key_settings
from ._library import Path, Paths, Time, encode_all, settings, unsigned
from ._reader import Choice, chosen
from ._results import Difference, PackSummary, PruneSummary, SignSummary, SyncSummary, Verdict


@contextmanager
def advising(output: Path | None, can_append: bool, can_overwrite: bool = True) -> Iterator[None]:
    try:
        yield
    except FileExistsError as error:  # The library's message speaks of the programs' options.
        if not can_overwrite:
            raise
        advice = " or append=True" if can_append else ""
        raise FileExistsError(error.errno, f"It exists; pass overwrite=True{advice}", output) from None


def write(command: str, progress: Progress | None, stop: Callable[[], object] | None = None,
          keys: dict[str, Any] | None = None, **options: Any) -> Results:
    given = settings(**options, **key_settings(keys or {}))
    with advising(options.get("output"), "append" in options, "overwrite" in options):
        return interruptibly(lambda: _jobs.run(command, None, given, progress), None, stop)


def summary_of(records: Results) -> PackSummary:
    return PackSummary(**records.summary(), differences=tuple(records.all("difference", Difference)))


def _input(source: Paths | int, kind: str, name: Path | None) -> dict[str, object]:
    if kind not in ("paths", "list", "tar", "archive", "command"):
        raise ValueError(f"kind must be one of paths, list, tar, archive, command, not {kind!r}")
    if (name is not None) != (kind == "command" or kind == "paths" and isinstance(source, int)):
        raise ValueError("a command, or a file descriptor that is no tar, needs a name, and no other source takes one")
    if isinstance(source, int):
        if kind not in ("paths", "tar"):
            raise ValueError(f"a file descriptor gives a stream or a tar, and cannot be of kind={kind!r}")
        return {"descriptor": unsigned("the descriptor", source, 31), "name": None if name is None else [name],
                "from_tar": kind == "tar" and f"descriptor {source}"}
    paths = encode_all(source)
    if not paths:
        raise ValueError("there is nothing to pack")
    if kind in ("paths", "list"):
        return {"input": paths, "keep_paths": kind == "list"}
    if len(paths) > 1:
        raise ValueError("a tar, an archive or a command is packed alone")
    return {f"from_{kind}": paths, "name": None if name is None else [name]}


def pack_options(*, level: int | None = None, memory: int = 0, parity: int = 0, no_parity: bool = False,
                 self_index: bool | str = False, **others: Any) -> dict[str, Any]:
    """Turns the keywords that have another form in Python into settings."""
    if level is not None and not 1 <= level <= 9:
        raise ValueError(f"the level must be from 1 to 9, not {level}")
    if parity and no_parity:
        raise ValueError("parity and no_parity contradict each other")
    for needs_append in ("delete", "checksum", "extend"):
        if others.get(needs_append) and not others.get("append"):
            raise ValueError(f"{needs_append} needs append")
    if isinstance(others.get("checkpoint"), datetime.timedelta):
        others["checkpoint"] = others["checkpoint"].total_seconds()
    epoch = os.environ.get("SOURCE_DATE_EPOCH") if others.get("mtime") is None else None
    return {"append": False, **others, "level": level, "memory": memory or None, "latest_mtime": epoch,
            "parity": 0 if no_parity else parity or None, "self_index": "slp" if self_index is True else self_index}


def pack(source: Paths | int, output: Path, *,
         kind: Literal["paths", "list", "tar", "archive", "command"] = "paths", name: Path | None = None,
         level: int | None = None, threads: int = 0, memory: int = 0, progress: Progress | None = None,
         overwrite: bool = False, dry_run: bool = False, verbose: bool = False,
         # Generations.
         append: bool = False, delete: bool = False, replace_prefix: bool = False, checksum: bool = False,
         label: str = "",
         # What is stored beside the files.
         search_index: bool = False, self_index: bool | Literal["slp", "esp"] = False, no_index: bool = False,
         parity: int = 0, no_parity: bool = False,
         # Which files are stored, and how.
         exclude: Paths = (), exclude_caches: bool = False, exclude_if_present: Paths = (),
         one_file_system: bool = False, dereference: bool = False, decompress: bool = False, charset: str = "",
         prefix: Path = "", owner: int | None = None, group: int | None = None, mtime: Time | None = None,
         # A stream.
         extend: bool = False, checkpoint: float | datetime.timedelta | None = None,
         rotate: Literal["hourly", "daily"] | None = None,
         # Another archive.
         generation: Choice | Iterable[Choice] | None = None, at: Time | None = None, keep_last: int = 0,
         reuse: bool = False,
         # Tuning.
         portable: bool = False, dictionary: Path = "", coding: Literal["fixed", "compact"] | None = None,
         method: str | None = None, segment_size: int | None = None, width: int | None = None,
         dictionary_size: int | None = None, index_stride: int | None = None, **keys: Any) -> PackSummary:
    """Packs a directory, or several paths, as vfpack does. Options have the meanings of vfpack's, but for these:

    `kind` is "list" to store each path under the name given, "tar" for the members of a tar, zip or cpio file,
    "archive" for those of another archive, and "command" to store what a shell command prints as `name`. A `source`
    that is a file descriptor is read to its end, as a tar or else as the file `name`. `memory` caps what the packer
    takes, in bytes, whatever else the process holds. `no_parity` is --parity 0. `verbose` fills in the summary's
    `differences`. `progress(done, total)` gets bytes, with None for an unknown total; it may be called on another
    thread, and an exception from it abandons the pack.

    `keys` are those of open(), and `recipients`, `recipients_file`, `sign` and `encrypt`, for which False is
    --no-encrypt. The other functions that write take them too.

    If some paths cannot be read, the archive is written without them, and IncompleteError names them. With `extend` or
    `checkpoint`, Ctrl-C first commits what has come.
    """
    options = dict(locals())
    for own in ("source", "kind", "name", "progress"):
        del options[own]
    options.update(_input(source, kind, name), keep_last=keep_last or None, generation=chosen(generation))
    if not (isinstance(source, int) and kind == "paths" and (extend or checkpoint)):
        return summary_of(write("pack", progress, **pack_options(**options)))
    watched, sent = os.pipe()
    with open(watched, "rb", 0), open(sent, "wb", 0) as stop:
        return summary_of(write("pack", progress, stop.close, stop_descriptor=watched, **pack_options(**options)))


def merge(archives: Paths, output: Path, *, overwrite: bool = False, last_wins: bool = False,
          prefix_by_name: bool = False, search_index: bool = False, no_index: bool = False,
          parity: int | None = None, threads: int = 0, progress: Progress | None = None,
          **keys: Any) -> PackSummary:
    """Joins the newest generations of archives without compressing them again, as `vfarch merge` does."""
    options = dict(locals())
    return summary_of(write("merge", input=encode_all(options.pop("archives")), **options))


def prune(archive: Path, output: Path | None = None, *, keep_last: int = 0, keep_hourly: int = 0, keep_daily: int = 0,
          keep_weekly: int = 0, keep_monthly: int = 0, keep_yearly: int = 0, keep_within: str = "",
          keep_label: str | Iterable[str] = (), exclude: Paths = (), drop_older: str = "", purge: bool = False,
          min_gain: int = 0, dry_run: bool = False, overwrite: bool = False, parity: int | None = None,
          no_index: bool = False, level: int | None = None, threads: int = 0,
          progress: Progress | None = None, **keys: Any) -> PruneSummary:
    """Drops the generations that no rule keeps, as `vfarch prune` does. Without `output` it replaces the archive.
    `keep_within` and `drop_older` are periods such as "90d" or "1y6m"."""
    options = dict(locals())
    records = write("prune", input=options.pop("archive"), **options)
    return dataclasses.replace(records.all("summary", PruneSummary)[0],
                               verdicts=tuple(records.all("generation", Verdict)))


def repair(archive: Path, output: Path, *, overwrite: bool = False, partial: bool = False, threads: int = 0,
           progress: Progress | None = None, **keys: Any) -> int:
    """Writes a copy with the damage mended, and returns the number of bytes restored. If damage remains, it raises
    DamagedError and writes nothing, or with `partial` writes the rest and raises IncompleteError."""
    options = dict(locals())
    return write("repair", input=options.pop("archive"), **options).summary()["restored_bytes"]


def index(archive: Path, *, self_index: bool | Literal["slp", "esp"] = False, threads: int = 0,
          progress: Progress | None = None, **keys: Any) -> int:
    """Adds a search index or a self-index, as `vfarch index` does, and returns the number of bytes written."""
    return write("index", progress, keys=keys, input=archive, threads=threads,
                 self="slp" if self_index is True else self_index).summary()["written_bytes"]


def sync(source: Path, output: Path, *, overwrite: bool = False, progress: Progress | None = None,
         **keys: Any) -> SyncSummary:
    """Makes a file or an s3:// object a copy of an archive, as `vfarch sync` does. Only what it lacks is moved."""
    return SyncSummary(**write("sync", progress, keys=keys, input=source, output=output, overwrite=overwrite).summary())


def sign(archive: Path, secret_key: Path, *, anew: bool = False, progress: Progress | None = None,
         **keys: Any) -> SignSummary:
    """Signs an archive, as `vfarch sign` does."""
    results = write("sign", progress, keys=keys, input=archive, secret_key=secret_key, anew=anew)
    return SignSummary(**results.summary())


def check(archive: Path, *, threads: int = 0, progress: Progress | None = None, **keys: Any) -> None:
    """As Archive.check(), also for an archive that does not open. Without its key, an encrypted archive has only the
    checksums of its blocks verified."""
    write("check", progress, keys=keys, input=archive, threads=threads)


def train(source: Paths, output: Path, *, overwrite: bool = False, exclude: Paths = (),
          dictionary_size: int | None = None, threads: int = 0) -> None:
    """Writes a file for pack()'s `dictionary`, as `vfarch train` does."""
    options = dict(locals())
    write("train", None, input=encode_all(options.pop("source")), **options)
