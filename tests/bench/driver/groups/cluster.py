"""A pack on two workers of one thread, beside vfpack on two threads."""

import shutil
import statistics
from collections.abc import Iterator
from pathlib import Path

from ..bench import Bench
from ..packers import CORES, VFARCH
from ..process import MIB, run
from ..rows import Row
from ..test_servers import servers

SHARDS = 8
CLIENT = """
import sys, vfarch.cluster
summary = vfarch.cluster.pack(sys.argv[1], sys.argv[2], client=sys.argv[3], shards=int(sys.argv[4]), overwrite=True)
print(summary.serial_seconds, summary.shard_seconds)
"""


def measure(bench: Bench) -> Iterator[Row]:
    if not bench.has("linux"):
        return
    package = str(Path(shutil.which("vfpack") or "").parents[1] / "python")
    tree = bench.corpora.warm("linux")
    with bench.scratch() as scratch, servers.dask(scratch, {"PYTHONPATH": package}, CORES) as (address, _):
        archive = scratch / "linux.vfa"
        whole, sharded, serial = [], [], []
        for _ in range(bench.pack_runs):
            whole.append(bench.images.pack(VFARCH, "linux").seconds)
            outcome = run(["env", "-i", f"PYTHONPATH={package}", servers.PYTHON, "-Bc", CLIENT, tree, archive, address,
                           str(SHARDS)])
            sharded.append(outcome.seconds)
            undivided, divided = map(float, outcome.output.split())
            serial.append(100 * undivided / (undivided + divided))
        run(["vfarch", "compare", archive, tree])
        yield Row("cluster", f"size in {SHARDS} shards, merged", "linux", archive.stat().st_size / MIB, "MiB",
                  "one pack", bench.images.size(VFARCH, "linux") / MIB, at_most=1.05)
        yield Row("cluster", "time on two workers of one thread", "linux", statistics.median(sharded), "s",
                  "`vfpack -j2`", statistics.median(whole), at_most=1.3)
        yield Row("cluster", "processor time that does not divide", "linux", statistics.median(serial), "%", at_most=10)
