"""The Python package, beside zipfile and gzip. programs/python_reads.py does the measuring, in a fresh process."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..machine import ROOT
from ..packers import VFARCH, Packer
from ..process import medians, run
from ..rows import Row

ZIP = Packer("zip", "`zip`", "zip",
             lambda tree, image: ["sh", "-c", 'exec >"$2" && cd "$1" && zip -qry - .', "sh", tree, image])
GZIP = Packer("gz", "`gzip`", "gzip", lambda tree, image: ["sh", "-c", 'cat "$1"/* | gzip >"$2"', "sh", tree, image])

COMPARISONS = [("open", "open, and read one file", "linux", ZIP, "`zipfile`", 0.1),
               ("files", "10,000 random files of up to 16 KiB", "source", ZIP, "`zipfile`", 0.7),
               ("ranges", "1,000 random ranges of 4 KiB", "logs", GZIP, "`indexed_gzip`, with its index built", 0.05),
               ("lines", "iterate over the lines", "logs", GZIP, "`gzip.open`", 0.5)]


def milliseconds(program: str, work: str, image: Path, plain: Path) -> float:
    package = Path(shutil.which("vfpack") or "").parents[1] / "python"
    return 1000 * float(run(["env", f"PYTHONPATH={package}", "/usr/bin/python3", "-B",
                             ROOT / "tests/bench/programs" / program, work, image, plain]).output)


def reading(bench: Bench, work: str, packer: Packer, corpus: str) -> float:
    return milliseconds("python_reads.py", work, bench.images.warm(packer, corpus), bench.corpora.path(corpus))


def measure(bench: Bench) -> Iterator[Row]:
    for work, words, corpus, peer, label, target in COMPARISONS:
        if bench.has(corpus):
            times = medians(bench.runs, {one: partial(reading, bench, work, one, corpus)
                                         for one in (VFARCH, peer)})
            yield Row("python", words, corpus, times[VFARCH], "ms", label, times[peer], at_most=target)
    if bench.has("logs"):
        by_threads = medians(bench.runs, {work: partial(reading, bench, work, VFARCH, "logs")
                                          for work in ("two-threads", "one-thread")})
        yield Row("python", "reads of 128 KiB on two threads", "logs", by_threads["two-threads"], "ms", "one thread",
                  by_threads["one-thread"], at_least=1.6, speedup=True)
