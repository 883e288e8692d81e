"""Packing from a pipe."""

from collections.abc import Iterator

from ..bench import Bench
from ..packers import CORES, VFARCH
from ..process import MIB, Command, Cost, cost, require_same_output, say
from ..rows import Row

DRIFTING = ("english", "logs", "json")
SHORT_GB, LONG_GB = 1, 10
MEMORY_CAP_MIB = 512


def pack_stream(bench: Bench, source: Command, *options: str) -> tuple[int, Cost]:
    """The archive's size, and what it cost. `source` runs twice, and must repeat itself."""
    with bench.scratch() as scratch:
        archive = scratch / "stream.vfa"
        spent = cost(["vfpack", "-q", f"-j{CORES}", *options, "-", "--name", "stream", "-o", archive], source)
        require_same_output(["vfarch", "cat", archive, "stream"], source)
        return archive.stat().st_size, spent


def through_one_pipe(bench: Bench, corpora: tuple[str, ...], beside: str, target: float) -> Row:
    """The files of each corpus follow each other in the order of their paths."""
    script = 'for tree; do find "$tree" -type f -print0 | sort -z | xargs -0 cat; done'
    size, _ = pack_stream(bench, ["bash", "-eo", "pipefail", "-c", script, "bash", *map(bench.corpora.path, corpora)])
    return Row("streams", "size from a pipe", " + ".join(corpora), size / MIB, "MiB", beside,
               sum(bench.images.size(VFARCH, corpus) for corpus in corpora) / MIB, at_most=target)


def measure(bench: Bench) -> Iterator[Row]:
    if bench.has("logs"):
        yield through_one_pipe(bench, ("logs",), "the file from disk", 1.05)
    if bench.has(*DRIFTING):
        yield through_one_pipe(bench, DRIFTING, "three archives", 1.10)


def measure_endless(bench: Bench) -> Iterator[Row]:
    """Whether memory stays flat as a stream goes on."""
    if bench.quick:
        say("  left out of --quick")
        return
    peaks = {}
    for gigabytes in (SHORT_GB, LONG_GB):
        size, spent = pack_stream(bench, ["bench_log_stream", str(gigabytes * 10**9)], f"--memory={MEMORY_CAP_MIB}M")
        say(f"  {gigabytes} GB: {size:,} bytes, {spent.seconds:.1f} s, {spent.peak_mib:.0f} MiB")
        peaks[gigabytes] = spent.peak_mib
    yield Row("streams", f"peak memory for {LONG_GB} GB", "generated log", peaks[LONG_GB], "MiB", f"{SHORT_GB} GB",
              peaks[SHORT_GB], at_most=1.10)
    yield Row("streams", f"peak memory for {LONG_GB} GB", "generated log", peaks[LONG_GB], "MiB", "`--memory`",
              MEMORY_CAP_MIB, at_most=1)
