"""Measures a reader's work on a fresh mount: its time, and what the daemon spends on it."""

import os
import re
import resource
import statistics
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import astuple, dataclass
from pathlib import Path

from . import released
from .bench import Bench
from .packers import SQUASHFS, VFARCH, Packer
from .process import Command, Failure, require, run
from .rows import Row

OURS = "vfarch"
LIMIT = "the FUSE limit"
PLAIN = "the plain files"
SQUASHFUSE = "squashfuse"
FIRST = released.FIRST.label


class Daemon:
    """The process that was given this mount point."""

    def __init__(self, point: Path) -> None:
        for process in Path("/proc").glob("[0-9]*"):
            try:
                if bytes(point) in (process / "cmdline").read_bytes().split(b"\0"):
                    self._process = process
                    return
            except OSError:
                continue  # It has ended, or is another user's.
        raise Failure(f"no daemon serves {point}")

    def processor_seconds(self) -> float:
        # What clock_getcpuclockid(3) gives, which Python lacks. The times in /proc count only whole ticks.
        return time.clock_gettime(~int(self._process.name) << 3 | 2)

    def fetched_bytes(self) -> int:
        """All that it has read. That includes the kernel's requests, of about 80 bytes each."""
        return self._number("io", "rchar")

    def peak_mib(self) -> float:
        return self._number("status", "VmHWM") / 1024

    def _number(self, file: str, name: str) -> int:
        return int(re.findall(rf"{name}:\s*(\d+)", (self._process / file).read_text())[0])


@dataclass(frozen=True)
class Spent:
    seconds: float
    processor_seconds: float  # Of the reader and the daemon together.
    fetched_bytes: float


@dataclass(frozen=True)
class Work:
    read: Callable[[Path], float]  # Does it in this directory, and returns the seconds.
    check: Callable[[Path], None] = lambda root: None  # Afterwards, untimed, while the kernel holds what was read.


def command_work(command: Command, tree: Path, essence: Callable[[bytes], object] = bytes) -> Work:
    """The essence of the command's output must be the same as in `tree`."""
    expected = essence(run(command, cwd=tree).output)

    def read(root: Path) -> float:
        outcome = run(command, cwd=root)
        require(essence(outcome.output) == expected, f"{command} gives a wrong result in {root}")
        return outcome.seconds

    return Work(read)


def sorted_lines(output: bytes) -> object:
    return sorted(output.splitlines())


def spend(work: Work, root: Path, daemon: Daemon | None = None) -> Spent:
    def so_far() -> tuple[float, int]:
        readers = resource.getrusage(resource.RUSAGE_CHILDREN)
        return (readers.ru_utime + readers.ru_stime + (daemon.processor_seconds() if daemon else 0),
                daemon.fetched_bytes() if daemon else 0)

    before, seconds, after = so_far(), work.read(root), so_far()
    return Spent(seconds, after[0] - before[0], after[1] - before[1])


def drop_from_page_cache(file: Path) -> None:
    with open(file, "rb") as stream:
        os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    require(int(run(["fincore", "-nbo", "RES", file]).output) < file.stat().st_size / 100,
            f"{file} stays in the page cache; is it on a disk, and read by nobody else?")


Trial = Callable[[], Spent]


def on_mount(bench: Bench, packer: Packer, corpus: str, work: Work, *options: str, cached: bool = True) -> Trial:
    image = bench.images.warm(packer, corpus)

    def trial() -> Spent:
        if not cached:
            drop_from_page_cache(image)
        with bench.mount(packer.mounter, image, *options) as point:
            spent = spend(work, point, Daemon(point))
            work.check(point)
        return spent

    return trial


def trials(bench: Bench, corpus: str, work: Work, *peers: str, cached: bool = True) -> dict[str, Trial]:
    """Ours, and those of the named peers. The FUSE limit needs a corpus of one file."""
    def on_limit() -> Spent:
        file = bench.corpora.only_file(corpus)
        with bench.mount("bench_null_fs", str(file.stat().st_size), file.name) as point:
            return spend(work, point, Daemon(point))

    def of(name: str) -> Trial:
        if name in (PLAIN, LIMIT):
            return on_limit if name == LIMIT else lambda: spend(work, bench.corpora.warm(corpus))
        packer = bench.first_release.packer(VFARCH) if name == FIRST else SQUASHFS if name == SQUASHFUSE else VFARCH
        return on_mount(bench, packer, corpus, work, cached=cached)

    return {name: of(name) for name in (OURS, *peers)}


def median_spent(runs: int, of: Mapping[str, Trial]) -> dict[str, Spent]:
    """The trials take turns, as in process.medians()."""
    rounds = [{name: astuple(trial()) for name, trial in of.items()} for _ in range(runs)]
    return {name: Spent(*(statistics.median(each) for each in zip(*(figures[name] for figures in rounds))))
            for name in of}


def beside_peers(table: str, work: str, corpus: str, spent: Mapping[str, Spent], targets: Mapping[str, float],
                 unit: str = "ms", scale: float = 1000) -> Iterator[Row]:
    """A row for each peer, with both processor times among its details. `scale` turns seconds into the unit."""
    ours = spent[OURS]
    for name, peer in spent.items():
        if name != OURS:
            yield Row(table, work, corpus, scale * ours.seconds, unit, name, scale * peer.seconds, targets.get(name),
                      details={"processor": scale * ours.processor_seconds,
                               "its processor": scale * peer.processor_seconds})
