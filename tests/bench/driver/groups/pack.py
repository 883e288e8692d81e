"""The time and memory of packing."""

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..bench import Bench
from ..packers import PACKERS, SQUASHFS, VFARCH, VFARCH_1, VFARCH_9, Packer, vfpack
from ..process import medians
from ..rows import Row, grid

TIMED = ("source", "logs", "xml", "binary", "versions")
ON_ONE_CORE = ("source", "logs")
TARGETS = {VFARCH: 0.5, VFARCH_1: 0.25, VFARCH_9: 4.0}
MEMORY_CAP_MIB = 128
LAYOUTS = {"all-times": grid}


def on_one_core() -> Packer:
    packer = vfpack("vfarch-one-core", threads=1)
    core = str(min(os.sched_getaffinity(0)))
    return replace(packer, command=lambda tree, image: ["taskset", "-c", core, *packer.command(tree, image)])


def times(bench: Bench, packers: list[Packer], corpus: str) -> dict[Packer, float]:
    def seconds(packer: Packer) -> float:
        return bench.images.pack(packer, corpus).seconds

    return medians(bench.pack_runs, {packer: partial(seconds, packer) for packer in packers})


def beside_squashfs(seconds: dict[Packer, float], corpus: str) -> Iterator[Row]:
    for packer, target in TARGETS.items():
        if packer in seconds:
            yield Row("pack", f"time of {packer.label}", corpus, seconds[packer], "s", SQUASHFS.label,
                      seconds[SQUASHFS], at_most=target)


def measure(bench: Bench) -> Iterator[Row]:
    packers = bench.available(PACKERS)
    one_core = on_one_core()
    for corpus in bench.chosen_and_folders(*TIMED):
        seconds = times(bench, packers + [one_core] * (corpus in ON_ONE_CORE), corpus)
        yield from beside_squashfs(seconds, corpus)
        yield from (Row("all-times", packer.label, corpus, seconds[packer], "seconds") for packer in packers)
        if one_core in seconds:
            yield Row("pack", "packing on two cores", corpus, seconds[VFARCH], "s", "one core", seconds[one_core],
                      at_least=1.8, speedup=True)
    if bench.has("random"):
        yield from beside_squashfs(times(bench, [VFARCH, SQUASHFS], "random"), "random")
    if bench.has("linux"):
        yield Row("pack", "peak memory of `vfpack`", "linux", bench.images.cost(VFARCH, "linux").peak_mib, "MiB",
                  at_most=512)
    if bench.has("binary"):
        capped = vfpack("vfarch-capped", "--memory", f"{MEMORY_CAP_MIB}M")
        yield Row("pack", f"peak memory of {capped.label}", "binary", bench.images.cost(capped, "binary").peak_mib,
                  "MiB", at_most=MEMORY_CAP_MIB)
