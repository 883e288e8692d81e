"""Whether dictionaries go where they should: one for each kind of file, and none where it does not pay."""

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


def measure(bench: Bench) -> Iterator[Row]:
    if bench.has(*KINDS):
        files = {kind: cut(bench.corpora.path(kind), CUT_SIZE) for kind in KINDS}
        apart = sum(packed_size(bench, VFARCH, {name: data}) for name, data in files.items())
        yield Row("size", "size of seven files of 10 MB", "one of each kind", packed_size(bench, VFARCH, files), "MiB",
                  "the files, packed apart", apart, at_most=1.02)
    for corpus in bench.chosen_and_folders(*KINDS):
        files = {"start": cut(bench.corpora.path(corpus), SMALL_SIZE)}
        yield Row("size", "size of the first 2 MB", corpus, packed_size(bench, VFARCH, files), "MiB",
                  WITHOUT_DICTIONARY.label, packed_size(bench, WITHOUT_DICTIONARY, files), at_most=1.0)
