"""Whether files of several kinds get the order and the dictionaries that they should."""

import random
from collections.abc import Iterator
from pathlib import Path

from ..bench import Bench
from ..packers import VFARCH, Packer, vfpack
from ..process import MIB, run
from ..rows import Row

KINDS = ("english", "proteins", "logs", "binary", "dna", "xml", "source")
CUT_SIZE = 10_000_000
SMALL_SIZE = 2_000_000
WITHOUT_DICTIONARY = vfpack("vfarch-no-dictionary", "--dictionary-size=0")


def cut(tree: Path, size: int) -> bytes:
    """The start of its files, end to end in the order of their paths."""
    data = bytearray()
    for path in sorted(tree.rglob("*")):
        if len(data) < size and path.is_file():
            with path.open("rb") as file:
                data += file.read(size - len(data))
    return bytes(data)


def packed_size(bench: Bench, packer: Packer, files: dict[str, bytes]) -> float:
    with bench.scratch() as scratch:
        tree, archive = scratch / "tree", scratch / "cut.vfa"
        tree.mkdir()
        for name, data in files.items():
            (tree / name).write_bytes(data)
        run(packer.command(tree, archive))
        run(["vfarch", "compare", archive, tree])
        return archive.stat().st_size / MIB


def related_tables(bench: Bench) -> Iterator[Row]:
    """Each table is there twice, in two forms."""
    words = cut(bench.corpora.path("english"), SMALL_SIZE).split()
    chooser = random.Random(1)
    files = {}
    for table in range(4):
        rows = [[b" ".join(chooser.choices(words, k=4)), b"%d" % chooser.getrandbits(40)] for _ in range(12_000)]
        files[f"{table}.csv"] = b"".join(b",".join(row) + b"\n" for row in rows)
        files[f"{table}.txt"] = b"".join(b"%-60s %20s\n" % tuple(row) for row in rows)
    for level in ("-8", "-9"):
        packer = vfpack("vfarch" + level, level)
        yield Row("size", f"size of a directory at `{level}`", "eight tables", packed_size(bench, packer, files), "MiB",
                  "the files, concatenated", packed_size(bench, packer, {"all": b"".join(files.values())}),
                  at_most=1.02)


def interleaved_tar(bench: Bench) -> Iterator[Row]:
    """Noise stands for small images, each beside its caption."""
    text = cut(bench.corpora.path("english"), CUT_SIZE)
    chooser = random.Random(1)
    with bench.scratch() as scratch:
        tree, tar, archive = scratch / "tree", scratch / "samples.tar", scratch / "samples.vfa"
        tree.mkdir()
        for sample in range(20_000):
            (tree / f"{sample:06}.jpg").write_bytes(chooser.randbytes(chooser.randrange(500, 2500)))
            (tree / f"{sample:06}.txt").write_bytes(text[500 * sample:500 * (sample + 1)])
        run(["tar", "--sort=name", "-cf", tar, "-C", tree, "."])

        def size(*arguments: str | Path) -> float:
            run(["vfpack", "-qf", *arguments, "-o", archive])
            return archive.stat().st_size / MIB

        for level in ("-5", "-7"):
            yield Row("size", f"size from a tar at `{level}`", "images beside text", size(level, "--from-tar", tar),
                      "MiB", "the directory", size(level, tree), at_most=1.03)


def measure(bench: Bench) -> Iterator[Row]:
    if bench.has("english"):
        yield from related_tables(bench)
        yield from interleaved_tar(bench)
    if bench.has(*KINDS):
        files = {kind: cut(bench.corpora.path(kind), CUT_SIZE) for kind in KINDS}
        apart = sum(packed_size(bench, VFARCH, {name: data}) for name, data in files.items())
        yield Row("size", "size of seven files of 10 MB", "one of each kind", packed_size(bench, VFARCH, files), "MiB",
                  "the files, packed apart", apart, at_most=1.02)
    for corpus in bench.chosen_and_folders(*KINDS):
        files = {"start": cut(bench.corpora.path(corpus), SMALL_SIZE)}
        yield Row("size", "size of the first 2 MB", corpus, packed_size(bench, VFARCH, files), "MiB",
                  WITHOUT_DICTIONARY.label, packed_size(bench, WITHOUT_DICTIONARY, files), at_most=1.0)
