"""Unpacking a whole image, beside unsquashfs and tar with zstd."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..packers import CORES, SQUASHFS, TAR_ZSTD, VFARCH, Packer
from ..process import Command, medians, pipeline, require_same_output, run
from ..rows import Row

# From an image and an empty directory.
UNPACKERS: dict[Packer, Callable[[Path, Path], Command]] = {
    VFARCH: lambda image, copy: ["vfarch", "extract", "-q", f"-j{CORES}", image, "-C", copy],
    SQUASHFS: lambda image, copy: ["unsquashfs", "-q", "-n", "-f", "-p", str(CORES), "-d", copy, image],
    TAR_ZSTD: lambda image, copy: ["tar", "--zstd", "-xf", image, "-C", copy],
}
LABELS = {SQUASHFS: "`unsquashfs`", TAR_ZSTD: "`tar --zstd -x`"}


def measure(bench: Bench) -> Iterator[Row]:
    packers = bench.available(UNPACKERS)
    for corpus in bench.chosen_and_folders("english", "source", "logs", "json"):
        unchecked = set(packers)

        def once(packer: Packer, image: Path) -> float:
            with bench.scratch_in_memory(2 * bench.corpora.size(corpus)) as scratch:
                (copy := scratch / "copy").mkdir()
                seconds = run(UNPACKERS[packer](image, copy)).seconds
                if packer in unchecked:
                    run(["diff", "-rq", "--no-dereference", bench.corpora.path(corpus), copy])
                    unchecked.remove(packer)
            return 1000 * seconds

        times = medians(bench.runs, {each: partial(once, each, bench.images.warm(each, corpus)) for each in packers})
        for peer in packers[1:]:
            yield Row("extract", "`vfarch extract`", corpus, times[VFARCH], "ms", LABELS[peer], times[peer],
                      at_most=0.85 if peer == SQUASHFS and corpus not in ("english", "logs") else None)


def measure_to_output(bench: Bench) -> Iterator[Row]:
    """Both write to /dev/null, since a reader of their output would take one of the cores."""
    for corpus in bench.chosen_and_folders("linux", "logs"):
        image = bench.images.warm(VFARCH, corpus)
        if corpus == "logs":
            file = bench.corpora.only_file(corpus)
            work, ours = "`vfarch cat`", ["vfarch", "cat", f"-j{CORES}", str(image), file.name]
            require_same_output(ours, ["cat", file])
        else:
            work, ours = "`vfarch tar`", ["vfarch", "tar", f"-j{CORES}", str(image)]
            run(pipeline(ours, ["tar", "-df", "-", "-C", bench.corpora.path(corpus)]))
        commands: dict[Packer, Command] = {VFARCH: ours, TAR_ZSTD: ["zstd", "-dc", bench.images.warm(TAR_ZSTD, corpus)]}
        times = medians(bench.runs, {packer: partial(milliseconds, command) for packer, command in commands.items()})
        yield Row("to-output", work, corpus, times[VFARCH], "ms", "`zstd -dc`", times[TAR_ZSTD], at_most=0.6)


def milliseconds(command: Command) -> float:
    return 1000 * run(command, keep_output=False).seconds
