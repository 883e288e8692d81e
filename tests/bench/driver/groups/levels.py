"""The quick levels of vfpack, beside tar with zstd and beside the first release."""

from collections.abc import Iterator

from ..bench import Bench
from ..packers import TAR_ZSTD, TAR_ZSTD_9, VFARCH, VFARCH_1, vfpack
from ..process import MIB
from ..released import FIRST
from ..rows import Row
from .pack import times

COMPACT_1 = vfpack("vfarch-1-compact", "-1", "--coding", "compact")


def measure(bench: Bench) -> Iterator[Row]:
    earlier = bench.first_release.packer(VFARCH)
    for corpus in bench.chosen_and_folders("source", "logs", "xml"):
        seconds = times(bench, [VFARCH_1, COMPACT_1, VFARCH, TAR_ZSTD, TAR_ZSTD_9, earlier], corpus)
        for packer, peer, beside, time_target, size_target in ((VFARCH_1, TAR_ZSTD, TAR_ZSTD.label, 1.8, 1.25),
                                                               (COMPACT_1, TAR_ZSTD_9, TAR_ZSTD_9.label, 1.0, 1.0),
                                                               (VFARCH, TAR_ZSTD, TAR_ZSTD.label, None, None),
                                                               (VFARCH, earlier, FIRST.label, 0.8, None)):
            yield Row("levels", f"time of {packer.label}", corpus, seconds[packer], "s", beside, seconds[peer],
                      at_most=time_target)
            yield Row("levels", f"size with {packer.label}", corpus, bench.images.size(packer, corpus) / MIB, "MiB",
                      beside, bench.images.size(peer, corpus) / MIB, at_most=size_target)
