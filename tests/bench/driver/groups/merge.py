"""Copying segments in place of packing again."""

from collections.abc import Iterator
from functools import partial

from ..bench import Bench
from ..packers import CORES, VFARCH
from ..process import Command, medians, quote, run
from ..rows import Row
from .log_search import snapshots

LARGE_FILES = ("english", "logs", "binary", "random")
MONTH = 30


def milliseconds(command: Command) -> float:
    return 1000 * run(command).seconds


def measure(bench: Bench) -> Iterator[Row]:
    with bench.scratch() as scratch:
        out = scratch / "out.vfa"
        if bench.has(*LARGE_FILES):
            inputs = [bench.images.warm(VFARCH, corpus) for corpus in LARGE_FILES]
            commands: dict[str, Command] = {
                "merge": ["vfarch", "merge", "-qf", "--prefix-by-name", *inputs, "-o", out],
                "cat": ["sh", "-c", f"cd {quote(scratch)} && cat {quote(*inputs)} >new && sync new && mv new copy"]}
            times = medians(bench.runs, {name: partial(milliseconds, one) for name, one in commands.items()})
            run(["vfarch", "check", "-q", out])
            yield Row("merge", "`vfarch merge`", " + ".join(LARGE_FILES), times["merge"], "ms", "`cat` and `sync`",
                      times["cat"], at_most=3)
        if bench.has("source"):
            tree, _, history = snapshots(bench, scratch, MONTH)
            for kept in (1, 7, MONTH - 1):
                vfpack = ["vfpack", "-qf", f"-j{CORES}"]
                commands = {"pack": [*vfpack, tree, "-o", scratch / "one.vfa"],
                            "prune": ["vfarch", "prune", "-qf", f"-j{CORES}", f"--keep-last={kept}", history,
                                      "-o", out]}
                times = medians(bench.pack_runs, {name: partial(milliseconds, one) for name, one in commands.items()})
                run(["vfarch", "compare", out, tree])
                yield Row("merge", f"`vfarch prune --keep-last {kept}`", f"{MONTH} snapshots of source",
                          times["prune"], "ms", "packing one", times["pack"], at_most=0.3)
