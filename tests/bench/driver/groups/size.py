"""The size of whole images. Nothing here is timed."""

import math
from collections.abc import Iterator

from ..bench import Bench
from ..corpora import STANDARD
from ..packers import DWARFS, PACKERS, SQUASHFS, VFARCH, VFARCH_9
from ..process import MIB, run
from ..rows import Row, grid

# Multiples of SquashFS's size, in the order of STANDARD. The far goal is what DwarFS is recorded to reach.
GOALS = (
    ("size", VFARCH, "", (0.90, 0.99, 0.85, 0.72, 1.22, 1.08, 0.98, 1.02, 0.53)),
    ("far-goal", VFARCH_9, ", for the far goal", (0.79, 0.82, 0.82, 0.59, 0.75, 0.84, 0.65, 0.59, 0.38)),
)
# At the default level only these have a target. The other bounds are the first release's sizes.
TO_SHRINK = ("logs", "binary")
# Percentages of the input, in the same order, for machines without DwarFS, of which Debian 12 has no package. They are
# from mkdwarfs 0.15.3 with its defaults: blocks of 16 MiB, and zstd at level 22.
RECORDED_DWARFS = (24.3, 17.8, 5.9, 6.3, 7.6, 22.1, 18.1, 30.8, 1.35)
# SquashFS's on the same builds of the corpora. Where it differs today, so does the corpus, and the record is left out.
RECORDED_SQUASHFS = (30.6, 21.7, 7.28, 10.6, 10.2, 26.4, 27.8, 52.3, 3.52)
MIXED = ("english", "binary", "media")
LAYOUTS = {"all-sizes": grid}


def mixed_tree(bench: Bench) -> Row:
    with bench.scratch() as scratch:
        tree, archive = scratch / "tree", scratch / "mixed.vfa"
        tree.mkdir()
        run(["cp", "-a", *map(bench.corpora.path, MIXED), tree])
        run(VFARCH.command(tree, archive))
        run(["vfarch", "compare", archive, tree])
        return Row("size", "size of a mixed tree", " + ".join(MIXED), archive.stat().st_size / MIB, "MiB",
                   "its parts, packed apart", sum(bench.images.size(VFARCH, part) for part in MIXED) / MIB,
                   at_most=1.03)


def measure(bench: Bench) -> Iterator[Row]:
    packers = bench.available(PACKERS)
    for corpus in bench.chosen_and_folders(*STANDARD):
        sizes = {packer: bench.images.size(packer, corpus) for packer in packers}
        for table, packer, remark, targets in GOALS:
            if packer in sizes and corpus in STANDARD:
                yield Row(table, f"size with {packer.label}{remark}", corpus, sizes[packer] / MIB, "MiB",
                          SQUASHFS.label, sizes[SQUASHFS] / MIB, at_most=targets[STANDARD.index(corpus)],
                          is_guard=packer == VFARCH and corpus not in TO_SHRINK)
        whole = bench.corpora.size(corpus)
        for packer, size in sizes.items():
            yield Row("all-sizes", packer.label, corpus, 100 * size / whole, "% of the input",
                      details={"bytes": size, "input_bytes": whole})
        if DWARFS not in sizes and corpus in STANDARD and math.isclose(
                100 * sizes[SQUASHFS] / whole, RECORDED_SQUASHFS[STANDARD.index(corpus)], rel_tol=0.03):
            yield Row("all-sizes", f"{DWARFS.label} 0.15.3, recorded", corpus, RECORDED_DWARFS[STANDARD.index(corpus)],
                      "% of the input")
    if bench.has("random"):
        growth = bench.images.size(VFARCH, "random") / bench.corpora.size("random") - 1
        yield Row("size", "growth of random bytes", "random", 100 * growth, "%", at_most=0.2)
    if bench.has(*MIXED):
        yield mixed_tree(bench)
