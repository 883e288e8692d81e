"""The levels of the compact coding. Size and the time to pack stand beside SquashFS, and reads beside the first
release's default level."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..corpora import STANDARD
from ..mounts import FIRST, Work, command_work, median_spent, on_mount, sorted_lines
from ..packers import SQUASHFS, VFARCH, VFARCH_7, VFARCH_9, Packer
from ..process import MIB, medians, run
from ..rows import Row
from .mount import READS, cat, random_reads
from .pack import times
from .search import PATTERNS, timer
from .walks import GREP

LEVELS = (VFARCH_7, VFARCH_9)
TIMED = ("english", "source", "logs", "binary")

# Multiples of SquashFS's size, in the order of STANDARD.
SIZES = {VFARCH_7: (0.84, 0.86, 0.72, 0.64, 0.99, 0.93, 0.98, 0.97, 0.43),
         VFARCH_9: (0.75, 0.78, 0.62, 0.54, 0.85, 0.82, 0.80, 0.73, 0.38)}
ON_ANY_FOLDER = 1.01

# For each of LEVELS.
PACKING, RANDOM_READS, WHOLE_READS, SEARCHES = (0.8, 4.0), (1.4, 2.0), (1.5, 2.0), (2.0, 2.5)


def levels(bench: Bench, targets: tuple[float, float]) -> dict[Packer, float]:
    return {level: target for level, target in zip(LEVELS, targets) if bench.available([level])}


def measure_compact_size(bench: Bench) -> Iterator[Row]:
    for corpus in bench.chosen_and_folders(*STANDARD):
        for level in bench.available(LEVELS):
            target = SIZES[level][STANDARD.index(corpus)] if corpus in STANDARD else ON_ANY_FOLDER
            yield Row("compact", f"size with {level.label}", corpus, bench.images.size(level, corpus) / MIB, "MiB",
                      SQUASHFS.label, bench.images.size(SQUASHFS, corpus) / MIB, at_most=target)


def measure_compact_packing(bench: Bench) -> Iterator[Row]:
    targets = levels(bench, PACKING)
    for corpus in bench.chosen(*TIMED):
        seconds = times(bench, [*targets, SQUASHFS], corpus)
        for level, target in targets.items():
            yield Row("compact", f"time of {level.label}", corpus, seconds[level], "s", SQUASHFS.label,
                      seconds[SQUASHFS], at_most=target)


def mount_rows(bench: Bench, name: str, corpus: str, work: Work, limits: tuple[float, float], unit: str = "ms",
               scale: float = 1000) -> Iterator[Row]:
    earlier, targets = bench.first_release.packer(VFARCH), levels(bench, limits)
    spent = median_spent(bench.runs, {packer.name: on_mount(bench, packer, corpus, work)
                                      for packer in [*targets, earlier]})
    for level, target in targets.items():
        yield Row("compact", f"{name}, {level.label}", corpus, scale * spent[level.name].seconds, unit, FIRST,
                  scale * spent[earlier.name].seconds, at_most=target)


def search_rows(bench: Bench, corpus: str, words: list[str]) -> Iterator[Row]:
    earlier, targets = bench.first_release.packer(VFARCH), levels(bench, SEARCHES)
    expected = sorted(run(["rg", "-uuu", *words], cwd=bench.corpora.warm(corpus)).output.splitlines())
    programs = {**dict.fromkeys(targets, "vfgrep"), earlier: bench.first_release.program("vfgrep")}
    spent = medians(bench.runs, {
        packer: partial(timer, [program, *words, bench.images.warm(packer, corpus)], Path.cwd(), expected)
        for packer, program in programs.items()})
    for level, target in targets.items():
        yield Row("compact", f"`vfgrep {' '.join(words)}`, {level.label}", corpus, spent[level], "ms", FIRST,
                  spent[earlier], at_most=target)


def measure_compact_reads(bench: Bench) -> Iterator[Row]:
    for corpus in bench.chosen(*TIMED):
        if corpus == "source":
            work = command_work(GREP, bench.corpora.path(corpus), sorted_lines)
            yield from mount_rows(bench, "`grep -r`", corpus, work, WHOLE_READS)
            continue
        file = bench.corpora.only_file(corpus)
        yield from mount_rows(bench, "random 4 KiB read", corpus, random_reads(file), RANDOM_READS, "µs", 1e6 / READS)
        yield from mount_rows(bench, "`cat`", corpus, cat(file), WHOLE_READS)


def measure_compact_searches(bench: Bench) -> Iterator[Row]:
    """For a rare word and a frequent one."""
    for corpus in bench.chosen(*TIMED):
        for words in PATTERNS[corpus][:2] if corpus in PATTERNS else (["-a", "-c", "LLVMContext"],):
            yield from search_rows(bench, corpus, words)
