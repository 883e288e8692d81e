"""What a group measures with. The build's programs are first on PATH, and the locale is C."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .corpora import Corpora
from .images import Images
from .packers import Packer
from .process import Word, run
from .released import Released

MEMORY = Path("/dev/shm")


@dataclass(frozen=True)
class Bench:
    corpora: Corpora
    images: Images
    released: Released  # The last release.
    first_release: Released
    work: Path
    quick: bool
    runs: int
    pack_runs: int
    chosen_corpora: frozenset[str]
    skipped_packers: frozenset[str]

    def chosen(self, *corpora: str) -> list[str]:
        """Those of these corpora that this run measures."""
        return [corpus for corpus in corpora if corpus in self.chosen_corpora]

    def chosen_and_folders(self, *corpora: str) -> list[str]:
        """The same, and the user's own folders: for work that suits any tree."""
        return [*self.chosen(*corpora), *self.corpora.folders]

    def has(self, *corpora: str) -> bool:
        return self.chosen_corpora.issuperset(corpora)

    def available(self, packers: Iterable[Packer]) -> list[Packer]:
        return [each for each in packers if each.name not in self.skipped_packers and shutil.which(each.program)]

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="scratch-", dir=self.work) as directory:
            yield Path(directory)

    @contextmanager
    def scratch_in_memory(self, size: int) -> Iterator[Path]:
        """Where there is room for `size` bytes: for work in which the speed of a disk is not the question."""
        place = MEMORY if MEMORY.is_dir() and shutil.disk_usage(MEMORY).free > size else self.work
        with tempfile.TemporaryDirectory(prefix="vfarch-bench-", dir=place) as directory:
            yield Path(directory)

    @contextmanager
    def mount(self, program: str, source: Word, *options: str) -> Iterator[Path]:
        """A fresh mount, by a program that returns when it is ready."""
        point = Path(tempfile.mkdtemp(prefix="mount-", dir=self.work))
        try:
            run([program, source, point, *options], keep_output=False)
            try:
                yield point
            finally:
                run(["fusermount3", "-uz", point])
        finally:
            point.rmdir()
