"""The command vfarch-cluster.

It reads only the options that concern the cluster. The rest are vfpack's, vfgrep's or vfarch count's, and go unread to
the worker program, which parses them with those programs' own code.
"""

import argparse
import logging
import os
import signal
import sys
import traceback
from collections.abc import Sequence

from .. import __version__
from .._errors import Error
from ._dask import connected
from ._pack import KEY_FILES, PackJob
from ._progress import ProgressLine, human_size
from ._search import Search
from ._steps import StepFailed, say

_HELP = """\
Usage: vfarch-cluster pack SOURCE... -o ARCHIVE [OPTION...]
       vfarch-cluster grep [OPTION...] PATTERN ARCHIVE [PATH...]
       vfarch-cluster count [OPTION...] ARCHIVE STRING [PATH...]
Packs and searches on the workers of a Dask cluster.

      --scheduler ADDRESS   as in tcp://head:8786 (default: a cluster on this machine)
      --workers N           the threads of that local cluster (default: one for each core)

'vfarch-cluster pack --help' lists the options of a pack. grep takes those of
vfgrep, and count those of vfarch count. Both take --archive ARCHIVE and
--archives GLOB, which may be repeated, in place of ARCHIVE.

Example:
  vfarch-cluster pack /data/corpus -o s3://bucket/corpus.vfa --scheduler tcp://head:8786
"""

# Those of vfpack's options that are passed on: the name, the value's placeholder if it has one, and the help.
_PACK_OPTIONS = [
    ("level", "N", "or -1 (fastest) to -9 (smallest); default 5"),
    ("exclude", "GLOB", "leave out what matches; may be repeated"),
    ("prefix", "PATH", "put everything under PATH"),
    ("search-index", None, "add an index that makes searches faster"),
    ("parity", "PERCENT", "add recovery data for 'vfarch repair'"),
    ("memory", "SIZE", "use at most this much memory for each task"),
    *((name, "VALUE", argparse.SUPPRESS) for name in ("owner", "group", "mtime", "label", "coding")),
    *((name, None, argparse.SUPPRESS) for name in ("one-file-system", "dereference", "portable")),
    *((name, "VALUE", argparse.SUPPRESS) for name in (*KEY_FILES, "passphrase-command", "recipient", "signed-name")),
    *((name, None, argparse.SUPPRESS) for name in ("encrypt", "no-encrypt")),
]

_WRONG_USAGE = 2
_INCOMPLETE = 3


class _UsageError(Exception):
    pass


def _positive(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 1 << 32:
        raise _UsageError(f"'{text}' is not a number above 0")
    return int(text)


def _take_options(arguments: Sequence[str], names: Sequence[str]) -> tuple[list[tuple[str, str]], list[str]]:
    """These options with their values, and the other arguments."""
    taken, rest, words = [], [], iter(arguments)
    for word in words:
        name, has_value, value = word.partition("=")
        if name not in names:
            rest.append(word)
            if word == "--":
                rest.extend(words)
            elif word in ("-e", "--regexp") and (pattern := next(words, None)) is not None:
                rest.append(pattern)
        elif has_value or (value := next(words, "")):
            taken.append((name, value))
        else:
            raise _UsageError(f"{name} needs a value")
    return taken, rest


def _parse_pack(arguments: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """The arguments, and the options for the steps."""
    parser = argparse.ArgumentParser(
        "vfarch-cluster pack", "%(prog)s SOURCE... -o ARCHIVE [--scheduler ADDRESS] [OPTION...]", allow_abbrev=False,
        epilog="As in vfpack: --one-file-system, --owner, --group, --mtime, --label, --coding, --portable, "
               "--dereference, and the options for keys.",
        add_help=False, formatter_class=lambda prog: argparse.HelpFormatter(prog, 2, 28))
    add = parser.add_argument
    add("sources", nargs="+", metavar="SOURCE", help=argparse.SUPPRESS)
    add("-h", "--help", action="help", help=argparse.SUPPRESS)
    add("-o", "--output", required=True, metavar="ARCHIVE", help="a path that all share, or an s3:// URL")
    add("-f", "--force", action="store_true", help="replace ARCHIVE if it exists")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")
    add("--shards", type=_positive, default=0, metavar="N", help="cut the sources into N shards")
    add("--folder", metavar="DIR", help="keep the shards here (default: ARCHIVE.shards)")
    for name, value, text in _PACK_OPTIONS:
        if value:
            add(f"--{name}", dest=name, action="append", metavar=value, help=text)
        else:
            add(f"--{name}", dest=name, action="append_const", const=None, help=text)
    for level in "123456789":
        add(f"-{level}", dest="level", action="append_const", const=level, help=argparse.SUPPRESS)
    parsed = parser.parse_intermixed_args(arguments)
    if "-" in (parsed.output, *parsed.sources):
        raise _UsageError("a cluster cannot read standard input or write standard output; vfpack can")
    options = [f"--{name}" if value is None else f"--{name}={value}"
               for name, _, _ in _PACK_OPTIONS for value in getattr(parsed, name) or []]
    return parsed, options + ["--force"] * parsed.force


def _pack(arguments: Sequence[str], scheduler: str | None, workers: int) -> int:
    parsed, options = _parse_pack(arguments)
    job = PackJob(parsed.sources, parsed.output, options, parsed.shards, parsed.folder)
    line = ProgressLine(not parsed.quiet, counts_bytes=True)
    try:
        with connected(scheduler, workers) as cluster:
            summary = job.run(cluster, line.tell, line.update)
    finally:
        line.clear()
    if not parsed.quiet:
        reused = f", {summary.reused_shards} reused" if summary.reused_shards else ""
        problems = f", with {_counted(summary.problems, 'problem')}" if summary.problems else ""
        print(f"{job.name}: {_counted(summary.inodes, 'inode')}, {human_size(summary.input_bytes)} -> "
              f"{human_size(summary.archive_bytes)} in {line.seconds():.1f} s "
              f"({_counted(summary.shards, 'shard')}{reused}){problems}", file=sys.stderr)
    return _INCOMPLETE if summary.problems else 0


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _search(kind: str, arguments: Sequence[str], scheduler: str | None, workers: int) -> int:
    archives: list[tuple[str, str]] = []
    if kind == "count":
        archives, arguments = _take_options(arguments, ("--archive", "--archives"))
        if archives:
            arguments = ["ARCHIVE", *arguments]  # Each part puts its own archive in this one's place.
    # Lines that go to the terminal show the progress themselves.
    line = ProgressLine(kind == "count" or not sys.stdout.isatty(), counts_bytes=False)
    search = Search(kind, arguments, sys.stdout.buffer, line.tell)
    if not search.has_work():
        return 0
    try:
        with connected(scheduler, workers) as cluster:
            if kind == "grep":
                return search.grep(cluster, line.update)
            counts = search.counts(cluster, [(name == "--archives", text) for name, text in archives], line.update)
    finally:
        line.clear()
    return search.print_counts(counts)


def _run(arguments: Sequence[str]) -> int:
    taken, rest = _take_options(arguments, ("--scheduler", "--workers"))
    scheduler, workers = dict(taken).get("--scheduler"), dict(taken).get("--workers")
    if scheduler is not None and workers is not None:
        raise _UsageError("--workers is for a local cluster, and does not go with --scheduler")
    if not rest:
        raise _UsageError("the command is missing: pack, grep or count; see 'vfarch-cluster --help'")
    command, threads = rest[0], 0 if workers is None else _positive(workers)
    if command == "pack":
        return _pack(rest[1:], scheduler, threads)
    if command == "--version":
        print(f"vfarch-cluster {__version__}")
    elif command in ("-h", "--help") or (command in ("grep", "count") and rest[1:] == ["--help"]):
        print(_HELP, end="")
    elif command in ("grep", "count"):
        return _search(command, rest[1:], scheduler, threads)
    else:
        raise _UsageError(f"unknown command {command!r}; use pack, grep or count")
    return 0


def main() -> int:
    # On a busy machine Dask drops futures that timed out as it closes, and asyncio would print each of them.
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)
    try:
        return _run(sys.argv[1:])
    except StepFailed as failure:
        say(failure.said)
        return failure.status if failure.status > 0 else 1
    except (BrokenPipeError, KeyboardInterrupt) as cause:
        number = signal.SIGPIPE if isinstance(cause, BrokenPipeError) else signal.SIGINT
        signal.signal(number, signal.SIG_DFL)
        os.kill(os.getpid(), number)
        return 128 + number
    except Exception as error:
        is_ours = isinstance(error, (_UsageError, Error, OSError))
        print(f"vfarch-cluster: {error}" if is_ours else traceback.format_exc(), file=sys.stderr)
        # For grep, 1 would mean that no line was selected.
        return _WRONG_USAGE if isinstance(error, _UsageError) or "grep" in sys.argv[1:4] else 1
