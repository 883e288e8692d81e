"""The data that is measured."""

import hashlib
import random
from collections.abc import Iterable
from pathlib import Path

from .process import MIB, run, say

# The corpora that every packer gets.
STANDARD = ("english", "source", "logs", "json", "xml", "binary", "dna", "proteins", "versions")

# Seeded random bytes, in MiB. "media" stands for the compressed files of a mixed tree.
RANDOM = {"random": 128, "media": 16}

ALL = (*STANDARD, "linux", *RANDOM)


class Corpora:
    """Builds each corpus at its first use, unless it is there."""

    def __init__(self, directory: Path, work: Path, folders: Iterable[Path] = ()) -> None:
        self.folders: dict[str, Path] = {}  # The user's own, by the names that they have as corpora.
        for folder in folders:
            name = folder.name or "root"
            while name in ALL or name in self.folders:
                name += "+"
            self.folders[name] = folder
        self._directory = directory
        self._work = work
        self._warm: set[str] = set()

    def path(self, name: str) -> Path:
        if name in self.folders:
            return self.folders[name]
        tree = (self._work if name in RANDOM else self._directory) / name
        if not tree.is_dir():
            say(f"  building the corpus {name}")
            if name in RANDOM:
                write_random(tree, RANDOM[name])
            else:
                run([Path(__file__).parent.parent / "corpora", self._directory, name])
        return tree

    def warm(self, name: str) -> Path:
        """The same, with the files in the page cache."""
        if name not in self._warm:
            run(["find", self.path(name), "-type", "f", "-exec", "cat", "{}", "+"], keep_output=False)
            self._warm.add(name)
        return self.path(name)

    def state(self, name: str) -> str:
        """Changes when the corpus does. The project's own are only ever replaced whole."""
        if name not in self.folders:
            return str(self.path(name).stat().st_ctime_ns)
        return hashlib.sha256(run(["find", self.path(name), "-printf", "%C@ %p\n"]).output).hexdigest()

    def size(self, name: str) -> int:
        """The bytes in its regular files."""
        return sum(map(int, run(["find", self.path(name), "-type", "f", "-printf", "%s\n"]).output.split()))

    def only_file(self, name: str) -> Path:
        """Of a corpus that is one file."""
        (file,) = self.path(name).iterdir()
        return file


def write_random(tree: Path, mebibytes: int) -> None:
    part = tree.with_suffix(".part")
    part.mkdir(parents=True, exist_ok=True)
    generator = random.Random(tree.name)
    with open(part / "random.bin", "wb") as file:
        for _ in range(mebibytes):
            file.write(generator.randbytes(MIB))
    part.rename(tree)
