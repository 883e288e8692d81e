"""Ten million small files, beside one million."""

import statistics
from collections.abc import Callable, Iterator
from pathlib import Path

from ..bench import Bench
from ..mounts import Daemon
from ..packers import CORES, VFARCH
from ..process import MIB, Command, Cost, cost, pipeline, require, run
from ..rows import Row

FEW, MANY = 10**6, 10**7
FILE_SIZE = 300
CORPUS = "ten million files"
BESIDE = "one million"
PACK = ["vfpack", "-qf", f"-j{CORES}"]
CAPPED = [*PACK, "--memory=1G"]


def tar(count: int, every: int = 1) -> Command:
    """One file in `every` is not empty."""
    return pipeline(["bench_log_stream", str(count // every * FILE_SIZE)],
                    ["bench_many_files", str(FILE_SIZE), str(every)])


def rows(work: str, costs: dict[int, Cost], most_mib: int | None) -> Iterator[Row]:
    """Without `most_mib`, the target is for each file."""
    peak = costs[MANY].peak_mib
    if most_mib is None:
        yield Row("many-memory", work, CORPUS, peak * MIB / MANY, "bytes a file", at_most=150)
    else:
        yield Row("many-memory", work, CORPUS, peak, "MiB", at_most=most_mib)
    each = {count: 1e6 * spent.seconds / count for count, spent in costs.items()}
    yield Row("many-time", work, CORPUS, each[MANY], "µs a file", BESIDE, each[FEW], at_most=1.5)


def both(measure_one: Callable[[int], Cost]) -> dict[int, Cost]:
    return {count: measure_one(count) for count in (FEW, MANY)}


def counting(program: Command, expected: int, unit: str = "-l") -> Cost:
    """The cost of a program that must print at least so many lines, or bytes."""
    return cost(program, sink=["sh", "-c", f'test "$(wc {unit})" -ge {expected}'])


def append(scratch: Path, archive: Path) -> Cost:
    costs = []
    for number in range(5):
        for name in "abc":
            (scratch / "new/0000/00" / name).write_text(f"{name} {number}\n")
        costs.append(cost(["vfpack", "-q", "--append", scratch / "new", "-o", archive]))
    require(run(["vfarch", "cat", archive, "0000/00/c"]).output == b"c 4\n", "an appended file is wrong")
    return Cost(statistics.median(one.seconds for one in costs), max(one.peak_mib for one in costs))


def diff_of_one_name(archive: Path) -> Cost:
    run(pipeline(["echo", "new"], ["vfpack", "-q", "--append", "-", "--name", "0000/00/d", "-o", archive]))
    return counting(["vfarch", "diff", archive, "latest~1", "latest"], 1)


def walk_a_mount(bench: Bench, archive: Path, count: int) -> Cost:
    with bench.mount(VFARCH.mounter, archive) as point:
        return Cost(counting(["find", point, "-size", "1"], count).seconds, Daemon(point).peak_mib())


def measure_many_files(bench: Bench) -> Iterator[Row]:
    with bench.scratch() as scratch:
        archive = {count: scratch / f"{count}.vfa" for count in (FEW, MANY)}
        for label, command, most in (("`vfpack --memory 1G`", CAPPED, 1024), ("`vfpack`", PACK, None)):
            yield from rows(f"{label}, from a tar",
                            both(lambda n: cost([*command, "--from-tar", "-", "-o", archive[n]], tar(n))), most)
        readers: dict[str, Callable[[int], Cost]] = {
            "`vfgrep`": lambda n: counting(["vfgrep", "worker-3.*bytes=77$", archive[n]], 1),
            "`count`": lambda n: cost(["vfarch", "count", archive[n], "invoices"]),
            "`check`": lambda n: cost(["vfarch", "check", "-q", archive[n]]),
            "`tar`": lambda n: counting(["vfarch", "tar", archive[n]], 1024 * n, "-c"),
            "`ls`": lambda n: counting(["vfarch", "ls", archive[n]], n),
            "`merge`": lambda n: cost(["vfarch", "merge", "-qf", archive[n], "-o", scratch / "merged.vfa"]),
            "the mount, under `find`": lambda n: walk_a_mount(bench, archive[n], n),
        }
        for work, reader in readers.items():
            yield from rows(work, both(reader), 512)
        (scratch / "new/0000/00").mkdir(parents=True)
        costs = both(lambda n: append(scratch, archive[n]))
        yield Row("many-time", "an append of three files", CORPUS, 1000 * costs[MANY].seconds, "ms", BESIDE,
                  1000 * costs[FEW].seconds, at_most=2)
        yield Row("many-memory", "an append of three files", CORPUS, costs[MANY].peak_mib, "MiB", BESIDE,
                  costs[FEW].peak_mib, at_most=2)
        costs = both(lambda n: diff_of_one_name(archive[n]))
        yield Row("many-time", "`diff` for one new name", CORPUS, 1000 * costs[MANY].seconds, "ms", BESIDE,
                  1000 * costs[FEW].seconds, at_most=2, is_guard=True)


def measure_many_on_disk(bench: Bench) -> Iterator[Row]:
    """Most files are empty, because each other one takes a block: 40 GB would measure the disk and nothing else."""
    with bench.scratch() as scratch:
        def steps(count: int) -> dict[str, Cost]:
            archive, tree = scratch / f"{count}.vfa", scratch / str(count)
            run(pipeline(tar(count, 10), [*PACK, "--from-tar", "-", "-o", archive]))
            return {"`extract`": cost(["vfarch", "extract", "-q", archive, "-C", tree]),
                    "`vfpack --memory 1G`, from a directory": cost([*CAPPED, tree, "-o", archive]),
                    "`compare`": cost(["vfarch", "compare", archive, tree])}

        costs = {count: steps(count) for count in (FEW, MANY)}
        for work in costs[FEW]:
            yield from rows(work, both(lambda n: costs[n][work]), 1024 if "vfpack" in work else 512)
