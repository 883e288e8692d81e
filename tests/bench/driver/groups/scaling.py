"""Whether time and memory grow at most in proportion to the input."""

import shutil
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path

from ..bench import Bench
from ..mounts import Daemon
from ..packers import CORES, VFARCH
from ..process import Cost, cost, quote, run
from ..rows import Row

GROWTH = 10
FILES = 4000
MEGABYTES = 20
MOST_RUNS = 3


def small_files(tree: Path, count: int, per_directory: int) -> None:
    lines = run(["bench_log_stream", str(count * 300)]).output
    for number in range(count):
        directory = tree / str(number // per_directory)
        directory.mkdir(exist_ok=True)
        (directory / f"file-{number}").write_bytes(lines[number * 300:(number + 1) * 300])


def one_log(tree: Path, megabytes: int) -> None:
    run(["bash", "-c", f"bench_log_stream {megabytes * 10**6} >{quote(tree / 'log')}"])


# For each, what it is called, and how to fill a directory with so many times the smaller input.
SHAPES: dict[str, Callable[[Path, int], None]] = {
    f"{GROWTH * FILES:,} files": lambda tree, times: small_files(tree, times * FILES, 100),
    "the same in one directory": lambda tree, times: small_files(tree, times * FILES, times * FILES),
    f"a log of {GROWTH * MEGABYTES} MB": lambda tree, times: one_log(tree, times * MEGABYTES),
}


def through_a_mount(bench: Bench, archive: Path, tree: Path) -> Cost:
    """The time to compare the whole mount with the original, and the daemon's memory."""
    with bench.mount(VFARCH.mounter, archive) as point:
        return Cost(run(["diff", "-rq", tree, point]).seconds, Daemon(point).peak_mib())


def one_round(bench: Bench, tree: Path) -> dict[str, Cost]:
    archive, copy = tree.with_suffix(".vfa"), tree.with_suffix(".copy")
    costs = {
        "`vfpack`": cost(["vfpack", "-qf", f"-j{CORES}", tree, "-o", archive]),
        "`ls -l`": cost(["vfarch", "ls", "-l", archive]),
        "`check`": cost(["vfarch", "check", f"-j{CORES}", archive]),
        "`extract`": cost(["vfarch", "extract", "-q", f"-j{CORES}", archive, "-C", copy]),
        "mount": through_a_mount(bench, archive, tree),
    }
    run(["diff", "-rq", tree, copy])
    shutil.rmtree(copy)
    return costs


def measure(bench: Bench) -> Iterator[Row]:
    for shape, fill in SHAPES.items():
        with bench.scratch_in_memory(10**9) as scratch:
            trees = [Path(scratch, "large"), Path(scratch, "small")]
            for tree, times in zip(trees, (GROWTH, 1)):
                tree.mkdir()
                fill(tree, times)
            runs = 1 if bench.quick else min(bench.runs, MOST_RUNS)
            rounds = [[one_round(bench, tree) for tree in trees] for _ in range(runs)]
        for work in rounds[0][0]:
            costs = [[each[work] for each in of_tree] for of_tree in zip(*rounds)]
            large, small = (statistics.median(1000 * one.seconds for one in some) for some in costs)
            yield Row("scaling", f"{work}, time", shape, large, "ms", "a tenth", small, at_most=GROWTH)
            large, small = (statistics.median(one.peak_mib for one in some) for some in costs)
            yield Row("scaling", f"{work}, memory", shape, large, "MiB", "a tenth", small, at_most=GROWTH)
