"""Reads through a fresh mount, beside squashfuse and beside a filesystem whose reads cost nothing."""

import json
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..packers import PACKERS, SQUASHFS, VFARCH, Packer
from ..process import Command, Failure, medians, require, run
from ..rows import Row

LIMIT = "the FUSE limit"
SQUASHFUSE = "squashfuse"
CACHE_MIB = 256

# Takes a mounted file and the original, which the FUSE limit lacks.
FileTrial = Callable[[Path, Path | None], float]


def random_read(file: Path, original: Path | None) -> float:
    return float(json.loads(run(["bench_random_reads", file, *([original] if original else [])]).output)["read_us"])


def cat(file: Path, original: Path | None) -> float:
    seconds = run(["cat", file], keep_output=False).seconds
    if original:
        # The kernel still holds the pages that cat was given.
        run(["cmp", file, original])
    return seconds * 1000


def on_file(bench: Bench, corpus: str, packers: list[Packer], trial: FileTrial) -> dict[Packer | None, float]:
    """The figure of each packer's mount, and under None that of the FUSE limit."""
    original = bench.corpora.only_file(corpus)
    images = {packer: bench.images.warm(packer, corpus) for packer in packers}

    def once(packer: Packer | None) -> float:
        if packer is None:
            with bench.mount("bench_null_fs", str(original.stat().st_size)) as point:
                return trial(point / "zeros", None)
        with bench.mount(packer.mounter, images[packer]) as point:
            return trial(point / original.name, original)

    return medians(bench.runs, {packer: partial(once, packer) for packer in [None, *packers]})


def one_file_rows(bench: Bench, corpus: str) -> Iterator[Row]:
    packers = [packer for packer in bench.available(PACKERS) if shutil.which(packer.mounter)]
    reads = on_file(bench, corpus, packers, random_read)
    yield Row("mount", "random 4 KiB read", corpus, reads[VFARCH], "µs", LIMIT, reads[None], at_most=1.6)
    for packer in packers:
        share = bench.images.size(packer, corpus) / bench.corpora.size(corpus)
        yield Row("formats", packer.label, corpus, reads[packer], "µs", LIMIT, reads[None],
                  details={"size_percent": 100 * share})
    cats = on_file(bench, corpus, [VFARCH, SQUASHFS], cat)
    row = partial(Row, "mount", "`cat`", corpus, cats[VFARCH], "ms")
    yield row(LIMIT, cats[None], at_most=1.5 if corpus == "logs" else None)
    yield row(SQUASHFUSE, cats[SQUASHFS], at_most=0.35 if corpus == "english" else None)


def sorted_lines(output: bytes) -> object:
    return sorted(output.splitlines())


def kept_by_both(listing: bytes) -> object:
    """From `find -ls`: mode, owner, group, name, and the size of all but directories."""
    entries = (line.split(None, 10) for line in listing.splitlines())
    return sorted((mode, user, group, b"" if mode.startswith(b"d") else size, name)
                  for _, _, mode, _, user, group, size, _, _, _, name in entries)


def on_tree(bench: Bench, work: str, corpus: str, command: Command, target: float,
            essence: Callable[[bytes], object] = bytes, with_mounting: bool = False) -> Row:
    """Times `command` in the mount's root. The essence of its output must be that on the plain files."""
    expected = essence(run(command, cwd=bench.corpora.path(corpus)).output)

    def once(packer: Packer, image: Path) -> float:
        start = time.perf_counter()
        with bench.mount(packer.mounter, image) as point:
            mounting = time.perf_counter() - start
            outcome = run(command, cwd=point)
        require(essence(outcome.output) == expected, f"{work} gives a wrong result on {image}")
        return 1000 * (outcome.seconds + (mounting if with_mounting else 0))

    times = medians(bench.runs, {packer: partial(once, packer, bench.images.warm(packer, corpus))
                                 for packer in (VFARCH, SQUASHFS)})
    return Row("mount", work, corpus, times[VFARCH], "ms", SQUASHFUSE, times[SQUASHFS], at_most=target)


def middle_file(tree: Path) -> str:
    files = sorted(run(["find", ".", "-type", "f", "-size", "+0", "-print0"], cwd=tree).output.split(b"\0")[:-1])
    return os.fsdecode(files[len(files) // 2])


def daemon_peak_mib(point: Path) -> float:
    """The daemon is the process that was given this mount point."""
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if bytes(point) in (process / "cmdline").read_bytes().split(b"\0"):
                if peak := re.search(r"VmHWM:\s*(\d+) kB", (process / "status").read_text()):
                    return int(peak[1]) / 1024
        except OSError:
            continue  # It has ended, or is another user's.
    raise Failure(f"no daemon serves {point}")


def daemon_memory(bench: Bench, corpus: str) -> Row:
    with bench.mount(VFARCH.mounter, bench.images.warm(VFARCH, corpus), "-o", f"cache_size={CACHE_MIB}M") as point:
        run(["diff", "-rq", "--no-dereference", bench.corpora.path(corpus), point])
        return Row("mount", f"daemon's peak memory, all read, {CACHE_MIB} MiB cache", corpus, daemon_peak_mib(point),
                   "MiB", at_most=CACHE_MIB + 64)


def measure(bench: Bench) -> Iterator[Row]:
    for corpus in bench.chosen("english", "logs"):
        yield from one_file_rows(bench, corpus)
    if bench.has("source"):
        yield on_tree(bench, "`grep -r`", "source", ["grep", "-r", "kmalloc_array", "."], 0.5, sorted_lines)
    if bench.has("versions"):
        yield on_tree(bench, "`find -ls`", "versions", ["find", "-ls"], 0.4, kept_by_both)
        yield on_tree(bench, "mount and read one file", "versions",
                      ["cat", middle_file(bench.corpora.path("versions"))], 1.5, with_mounting=True)
    if bench.has("linux"):
        yield daemon_memory(bench, "linux")
