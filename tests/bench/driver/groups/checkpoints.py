"""What checkpoints of a live stream cost."""

import fcntl
import json
import re
import shutil
import statistics
import struct
import subprocess
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..packers import CORES, VFARCH
from ..process import MIB, Command, medians, require, require_same_output, run
from ..rows import Row

NAME = "live.log"
FLOCK = struct.Struct("hhqqi4x")  # type, whence, start, length, process
EARLY, LATE, SAMPLES = 100, 10_000, 50


class Collector:
    """A vfpack that is fed one checkpoint at a time."""

    def __init__(self, archive: Path, interval: float) -> None:
        self.archive, self.interval = archive, interval
        self.process = subprocess.Popen(["vfpack", "-q", f"-j{CORES}", "-", "--name", NAME, "--append", "--extend",
                                         f"--checkpoint={interval}", "-o", archive], stdin=subprocess.PIPE, bufsize=0)

    def committed_size(self) -> int:
        """The writer locks the bytes after its last commit."""
        if not self.archive.exists():
            return 0
        with open(self.archive, "rb") as file:
            found = FLOCK.unpack(fcntl.fcntl(file, fcntl.F_OFD_GETLK, FLOCK.pack(fcntl.F_RDLCK, 0, 0, 0, 0)))
        return int(found[2]) if found[0] == fcntl.F_WRLCK else 0

    def commit(self, lines: bytes) -> float:
        """The seconds from when the checkpoint was due until it was committed."""
        assert self.process.stdin
        before, due = self.committed_size(), time.perf_counter() + self.interval
        require(self.process.stdin.write(lines) == len(lines), "the collector's pipe took only a part")
        while self.committed_size() == before:
            require(self.process.poll() is None, "the collector has ended")
            time.sleep(self.interval / 10)
        return time.perf_counter() - due

    def peak_mib(self) -> float:
        return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[0]) / 1024

    def finish(self, log: Path, checkpoints: int) -> None:
        self.process.communicate()
        require(self.process.returncode == 0, "the collector has failed")
        require_same_output(["vfarch", "cat", self.archive, NAME], ["cat", log])
        made = json.loads(run(["vfarch", "info", "--json", self.archive]).output)["generation"]
        require(made >= checkpoints, f"{self.archive} has only {made} generations")


def pieces(log: Path, count: int) -> Iterator[bytes]:
    """Whole lines, in pieces of about one size."""
    size = log.stat().st_size
    with open(log, "rb") as file:
        for number in range(1, count + 1):
            yield file.read(max(size * number // count - file.tell(), 0)) + file.readline()


def size_in_pieces(bench: Bench, log: Path, archive: Path) -> Row:
    collector = Collector(archive, 0.05)
    for piece in pieces(log, 200):
        collector.commit(piece)
    collector.finish(log, 200)
    return Row("checkpoints", "size in 200 checkpoints", "logs", archive.stat().st_size / MIB, "MiB", "one piece",
               bench.images.size(VFARCH, "logs") / MIB, at_most=1.25)


def start_history(bench: Bench, archive: Path) -> float:
    """The milliseconds from mounting to the first byte of an old generation."""
    start = time.perf_counter()
    with bench.mount(VFARCH.mounter, archive, "-o", "history") as point, open(point / "50" / NAME, "rb") as file:
        require(len(file.read(1)) == 1, "an old generation is empty")
        return 1000 * (time.perf_counter() - start)


def following(bench: Bench, archive: Path) -> Iterator[Row]:
    """The longest wait for a line after its commit."""
    collector = Collector(archive, 0.05)
    collector.commit(b"first\n")
    with bench.mount(VFARCH.mounter, archive, "-o", "follow") as point:
        readers: dict[str, Command] = {
            "`vfarch cat --follow`": ["vfarch", "cat", "--follow", "--lines=-1:", archive, NAME],
            "`tail -F` on `-o follow`": ["tail", "-F", "-n1", "-s0.01", point / NAME]}
        for work, command in readers.items():
            with subprocess.Popen(["timeout", "60", *command], stdout=subprocess.PIPE) as reader:
                assert reader.stdout
                reader.stdout.readline()
                waits = []
                for line in (b"line %d\n" % number for number in range(10)):
                    collector.commit(line)
                    start = time.perf_counter()
                    require(reader.stdout.readline() == line, f"{work} has lost a line")
                    waits.append(1000 * (time.perf_counter() - start))
                reader.terminate()
            yield Row("checkpoints", f"the longest wait of {work}", "ten lines", max(waits), "ms", at_most=1000)
    collector.process.communicate()


def long_run(bench: Bench, log: Path, archive: Path, early: Path, count: int) -> Iterator[Row]:
    """A time is the median of the last 50 checkpoints, or of 50 new processes that each add a line."""
    collector = Collector(archive, 0.0005)
    times, peaks = [], {}
    for number, piece in enumerate(pieces(log, count), 1):
        times.append(1000 * collector.commit(piece))
        if number in (EARLY, count):
            peaks[number] = collector.peak_mib()
        if number == EARLY:
            shutil.copyfile(archive, early)
    collector.finish(log, count)

    def row(work: str, late: float, unit: str, first: float) -> Row:
        return Row("checkpoints", f"{work} after {count:,} checkpoints", "logs", late, unit, f"after {EARLY}", first,
                   at_most=2)

    yield row("peak memory", peaks[count], "MiB", peaks[EARLY])
    yield row("a commit", statistics.median(times[-SAMPLES:]), "ms", statistics.median(times[EARLY - SAMPLES:EARLY]))
    opened = json.loads(run(["bench_open", NAME, archive, early]).output)["archives"]
    yield row("opening", opened[0]["open_us"], "µs", opened[1]["open_us"])
    extend = f'echo line | vfpack -q - --name {NAME} --append --extend -o "$0"'
    restarts = [[1000 * run(["sh", "-c", extend, each]).seconds for each in (archive, early)] for _ in range(SAMPLES)]
    late, first = (statistics.median(each) for each in zip(*restarts))
    yield row("a new process's commit", late, "ms", first)
    starts = medians(SAMPLES // 5, {each: partial(start_history, bench, each) for each in (archive, early)})
    yield row("starting `-o history`", starts[archive], "ms", starts[early])


def measure(bench: Bench) -> Iterator[Row]:
    if not bench.has("logs"):
        return
    log = bench.corpora.only_file("logs")
    with bench.scratch() as scratch:
        yield size_in_pieces(bench, log, scratch / "pieces.vfa")
        count = LATE // 10 if bench.quick else LATE
        yield from long_run(bench, log, scratch / "long.vfa", scratch / "early.vfa", count)
        yield from following(bench, scratch / "followed.vfa")
