"""A folder of rotated logs, packed with --decompress, beside the folder itself and ripgrep on it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..packers import CORES
from ..process import MIB, medians, run
from ..rows import Row
from .search import KINDS, PATTERNS, timer

FILES = 20
CORPUS = f"logs as {FILES} gzipped files"


def measure(bench: Bench) -> Iterator[Row]:
    if not bench.has("logs"):
        return
    with bench.scratch() as scratch:
        folder, archive = scratch / "logs", scratch / "logs.vfa"
        folder.mkdir()
        run(["split", "-d", "-n", f"l/{FILES}", "--filter=gzip >$FILE.gz", bench.corpora.only_file("logs"), "log."],
            cwd=folder)
        run(["vfpack", "-q", "-7", f"-j{CORES}", "--decompress", folder, "-o", archive])
        run(["vfarch", "compare", "--decompress", archive, folder])
        yield Row("rotated", "size at `-7 --decompress`", CORPUS, archive.stat().st_size / MIB, "MiB", "the folder",
                  sum(file.stat().st_size for file in folder.iterdir()) / MIB, at_most=0.7)
        # Without the files' names, which differ by their suffix.
        for kind, words in zip(KINDS[:-1], PATTERNS["logs"]):
            ripgrep = ["rg", "-z", "--no-filename", *words]
            expected = sorted(run(ripgrep, cwd=folder).output.splitlines())
            times = medians(bench.runs, {
                "vfgrep": partial(timer, ["vfgrep", "-h", *words, archive], Path.cwd(), expected),
                "rg": partial(timer, ripgrep, folder, expected),
            })
            yield Row("rotated", f"{kind}: `{' '.join(words)}`", CORPUS, times["vfgrep"], "ms", "`rg -z`", times["rg"],
                      at_most=0.4)
