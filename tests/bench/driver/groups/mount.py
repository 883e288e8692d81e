"""Reads of one large file through a fresh mount, beside other mounts and a filesystem whose reads cost nothing."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path

from ..bench import Bench
from ..mounts import FIRST, LIMIT, OURS, SQUASHFUSE, Work, beside_peers, median_spent, on_mount, trials
from ..packers import PACKERS, VFARCH
from ..process import run
from ..rows import Row

CORPORA = ("english", "logs")
READS = 4000
NO_POLLING = "`-o nopoll`"
CAT_TARGETS = {"english": {LIMIT: 1.5, SQUASHFUSE: 0.35}, "logs": {LIMIT: 1.15}}


def random_reads(original: Path) -> Work:
    """The pages are the same each time, so the check finds them in the kernel's cache."""
    def read(root: Path, *compared: Path) -> float:
        command = ["bench_random_reads", f"--reads={READS}", str(root / original.name), *map(str, compared)]
        return float(json.loads(run(command).output)["read_us"]) * READS / 1e6

    def check(root: Path) -> None:
        read(root, original)

    return Work(read, check)


def cat(original: Path) -> Work:
    def check(root: Path) -> None:
        run(["cmp", root / original.name, original])

    return Work(lambda root: run(["cat", root / original.name], keep_output=False).seconds, check)


def measure(bench: Bench) -> Iterator[Row]:
    packers = [packer for packer in bench.available(PACKERS) if shutil.which(packer.mounter)]
    for corpus in bench.chosen(*CORPORA):
        work = random_reads(bench.corpora.only_file(corpus))
        spent = median_spent(bench.runs, {
            **trials(bench, corpus, work, LIMIT, FIRST),
            NO_POLLING: on_mount(bench, VFARCH, corpus, work, "-o", "nopoll"),
            **{packer.label: on_mount(bench, packer, corpus, work) for packer in packers if packer != VFARCH}})
        scale = 1e6 / READS
        yield from beside_peers("mount", "random 4 KiB read", corpus,
                                {name: spent[name] for name in (OURS, LIMIT, FIRST, NO_POLLING)}, {LIMIT: 1.4},
                                "µs", scale)
        for packer in packers:
            its = spent[OURS if packer == VFARCH else packer.label]
            share = bench.images.size(packer, corpus) / bench.corpora.size(corpus)
            yield Row("formats", packer.label, corpus, scale * its.seconds, "µs", LIMIT, scale * spent[LIMIT].seconds,
                      details={"size_percent": 100 * share, "processor": scale * its.processor_seconds,
                               "KiB fetched": its.fetched_bytes / READS / 1024})


def measure_cat(bench: Bench) -> Iterator[Row]:
    for corpus in bench.chosen(*CORPORA):
        work = cat(bench.corpora.only_file(corpus))
        spent = median_spent(bench.runs, trials(bench, corpus, work, LIMIT, SQUASHFUSE, FIRST))
        yield from beside_peers("mount", "`cat`", corpus, spent, CAT_TARGETS[corpus])
