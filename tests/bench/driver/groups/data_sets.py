"""Data sets from Python: lines and small files by number, and the writer. programs/python_rows.py does the timing."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..packers import VFARCH, VFARCH_7, Packer
from ..process import MIB, Command, medians, require_same_output, run
from ..rows import Row
from .python import milliseconds

# A process takes a few milliseconds, so each figure is the mean of this many.
PLACES = 50

row = partial(Row, "data sets")


def timer(work: str, image: Path, text: Path) -> "partial[float]":
    return partial(milliseconds, "python_rows.py", work, image, text)


def one_line(bench: Bench, packer: Packer, log: Path) -> Row:
    with open(log, "rb") as file:
        sizes = [len(line) for line in file]
    cat: Command = ["vfarch", "cat", bench.images.warm(packer, "logs"), log.name]
    numbers = range(len(sizes) // PLACES // 2, len(sizes), len(sizes) // PLACES)
    by_number = [[*cat, f"--lines={number + 1}:{number + 1}"] for number in numbers]
    by_offset = [[*cat, f"--offset={sum(sizes[:number])}", f"--length={sizes[number]}"] for number in numbers]
    require_same_output(by_number[-1], by_offset[-1])

    def mean(commands: list[list[str | Path]]) -> float:
        return 1000 * sum(run(command).seconds for command in commands) / len(commands)

    times = medians(bench.runs, {"lines": partial(mean, by_number), "offset": partial(mean, by_offset)})
    return row(f"`vfarch cat --lines N:N`, {packer.label}", "logs", times["lines"], "ms", "`--offset`", times["offset"],
               at_most=1.5)


def lines(bench: Bench) -> Iterator[Row]:
    [log] = bench.corpora.path("logs").iterdir()
    for packer in bench.available([VFARCH, VFARCH_7]):
        image = bench.images.warm(packer, "logs")
        times = medians(bench.runs, {work: timer(work, image, log)
                                     for work in ("lines", "ranges", "two-threads", "one-thread")})
        yield row(f"100,000 random lines, {packer.label}", "logs", times["lines"], "ms", "`read_bytes` of their ranges",
                  times["ranges"], at_most=2.5)
        yield row(f"the same in batches of 256 on two threads, {packer.label}", "logs", times["two-threads"], "ms",
                  "one thread", times["one-thread"], at_least=1.7, speedup=True)
        yield one_line(bench, packer, log)


def samples(bench: Bench) -> Iterator[Row]:
    [text] = bench.corpora.path("english").iterdir()
    with bench.scratch_in_memory(1024 * MIB) as scratch:
        ours, theirs, again = scratch / "written.vfa", scratch / "written.zip", scratch / "packed.vfa"
        for work, words, target in [("write", "write 100,000 samples", 1), ("samples", "read them, shuffled", 0.7)]:
            times = medians(bench.pack_runs, {image: timer(work, image, text) for image in (ours, theirs)})
            yield row(words, "english", times[ours], "ms", "`zipfile` with deflate", times[theirs], at_most=target)
        run(["vfarch", "extract", "-q", ours, "-C", scratch / "tree"])
        run(["vfpack", "-q", scratch / "tree", "-o", again])
        yield row("size of those samples", "english", ours.stat().st_size / MIB, "MiB", "`vfpack` of their directory",
                  again.stat().st_size / MIB, at_most=1.03)


def measure(bench: Bench) -> Iterator[Row]:
    if bench.has("logs"):
        yield from lines(bench)
    if bench.has("english"):
        yield from samples(bench)
