"""What the filters cost a reader at the default level, beside the release, which has only the one for calls."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..mounts import FIRST, beside_peers, median_spent, trials
from ..packers import VFARCH
from ..process import medians, run
from ..rows import Row
from .mount import READS, cat, random_reads
from .search import PATTERNS, timer


def numbers(log: Path) -> list[list[str]]:
    """A common number, and a part of a time from the log's middle, since its times depend on when it was made."""
    text = log.read_bytes()
    return [["16384"], ["-F", re.findall(rb":\d\d\.\d{4}", text[len(text) // 2:][:100_000])[0].decode()]]


def search_row(bench: Bench, words: list[str], target: float) -> Row:
    earlier = bench.first_release.packer(VFARCH)
    expected = sorted(run(["rg", "-uuu", *words], cwd=bench.corpora.warm("logs")).output.splitlines())
    spent = medians(bench.runs, {
        packer: partial(timer, [program, *words, bench.images.warm(packer, "logs")], Path.cwd(), expected)
        for packer, program in ((VFARCH, "vfgrep"), (earlier, bench.first_release.program("vfgrep")))})
    return Row("filters", f"`vfgrep {' '.join(words)}`", "logs", spent[VFARCH], "ms", FIRST, spent[earlier],
               at_most=target)


def measure(bench: Bench) -> Iterator[Row]:
    for corpus in bench.chosen("logs", "binary"):
        file = bench.corpora.only_file(corpus)
        spent = median_spent(bench.runs, trials(bench, corpus, random_reads(file), FIRST))
        yield from beside_peers("filters", "random 4 KiB read", corpus, spent, {FIRST: 1.1}, "µs", 1e6 / READS)
        spent = median_spent(bench.runs, trials(bench, corpus, cat(file), FIRST))
        yield from beside_peers("filters", "`cat`", corpus, spent, {FIRST: 1.15})
    if bench.has("logs"):
        yield from (search_row(bench, words, 1.15) for words in PATTERNS["logs"])
        yield from (search_row(bench, words, 1.5) for words in numbers(bench.corpora.only_file("logs")))
