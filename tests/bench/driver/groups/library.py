"""Reads through the library, beside zstd blocks. programs/library.cpp does the measuring."""

import json
from collections.abc import Iterator
from typing import Any

from ..bench import Bench
from ..packers import VFARCH
from ..process import MIB, run, say
from ..rows import Row, grid

BLOCK = "one zstd block"
READ_4K_TARGETS = {"english": 8, "source": 8, "logs": 4, "json": 4}
BY_KERNEL = {"read_4k": "4 KiB, cached", "read_100": "100 bytes, cached", "first_touch": "4 KiB, first touch",
             "sequential": "128 KiB, in sequence"}
LAYOUTS = {"kernels": grid}


def figures(bench: Bench, corpus: str, tests: str) -> Any:
    return json.loads(run(["bench_library", "--runs", str(bench.runs), "--only", tests,
                           bench.images.warm(VFARCH, corpus), bench.corpora.path(corpus)]).output)


def beside_block(found: Any, test: str, work: str, corpus: str, target: float | None = None) -> Row:
    """With the widest kernel, which is the one that users get."""
    return Row("library", work, corpus, found["kernels"][-1][f"{test}_us"], "µs", BLOCK, found["zstd_block_us"],
               at_least=target, speedup=True)


def measure(bench: Bench) -> Iterator[Row]:
    for corpus in bench.chosen(*READ_4K_TARGETS):
        found = figures(bench, corpus, ",".join([*BY_KERNEL, "heads_only", "read_ahead"]))
        yield beside_block(found, "read_4k", "random 4 KiB, cached", corpus, READ_4K_TARGETS[corpus])
        yield beside_block(found, "heads_only", "random 4 KiB, only heads cached", corpus, READ_4K_TARGETS[corpus])
        yield beside_block(found, "first_touch", "random 4 KiB, first touch of a segment", corpus, 1)
        yield beside_block(found, "read_100", "random 100 bytes, cached", corpus, 50)
        yield beside_block(found, "sequential", "128 KiB in sequence, one core", corpus, 1.2)
        yield beside_block(found, "read_ahead", "128 KiB in sequence, with `read_ahead`", corpus)
        for test, work in BY_KERNEL.items():
            for kernel in found["kernels"]:
                yield Row("kernels", f"{work}: {kernel['kernel']}", corpus, kernel[f"{test}_us"], "µs")
    # The smallest cache is 4 MiB, so only this archive can be ten times its cache.
    if bench.has("linux"):
        found = figures(bench, "linux", "small_cache")
        archive, cache = found["archive_bytes"], found["small_cache_bytes"]
        if archive >= 10 * cache:
            yield beside_block(found, "small_cache", "random 4 KiB, archive ten times the cache", "linux")
        else:
            say(f"  the archive of linux is too small to be ten times a cache of {cache / MIB:.0f} MiB")
