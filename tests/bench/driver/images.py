"""Images of the corpora: made once, checked, and kept between groups and between runs."""

import hashlib
import os
import shutil
from pathlib import Path

from .corpora import Corpora
from .packers import Packer
from .process import Cost, cost, quote, run, say


def digest(file: Path) -> str:
    hasher = hashlib.sha256()
    with open(file, "rb") as stream:
        while block := stream.read(1 << 20):
            hasher.update(block)
    return hasher.hexdigest()


class Images:
    def __init__(self, directory: Path, corpora: Corpora, peers: Path | None = None, keep_ours: bool = False) -> None:
        """With `keep_ours`, an archive stays good when vfpack changes."""
        self._ours, self._peers = directory, peers or directory
        self._ours.mkdir(parents=True, exist_ok=True)
        self._peers.mkdir(parents=True, exist_ok=True)
        self._keep_ours = keep_ours
        self._corpora = corpora
        self._costs: dict[Path, Cost] = {}
        self._checked: set[tuple[str, str]] = set()

    def pack(self, packer: Packer, corpus: str) -> Cost:
        """Makes the image again. An archive of ours is then compared with the corpus."""
        tree = self._corpora.warm(corpus)
        image, stamp = self._files(packer, corpus)
        # Under another name at first, because another run may be reading the old image.
        part = image.with_name(f"{image.name}.{os.getpid()}")
        try:
            spent = self._costs[image] = cost(packer.command(tree, part))
            stamp.unlink(missing_ok=True)
            part.replace(image)
        finally:
            part.unlink(missing_ok=True)
        say(f"  {image.name}: {image.stat().st_size:,} bytes, {spent.seconds:.2f} s, {spent.peak_mib:.0f} MiB")
        # Or the next program to be timed would pay for writing this image out.
        run(["sync", image])
        if packer.is_ours and (identity := (corpus, digest(image))) not in self._checked:
            run(["vfarch", "compare", image, tree])
            self._checked.add(identity)
        stamp.write_text(self._recipe(packer, corpus))
        return spent

    def cost(self, packer: Packer, corpus: str) -> Cost:
        """Of the last pack in this run of the benchmark, or else of a new one."""
        return self._costs.get(self._files(packer, corpus)[0]) or self.pack(packer, corpus)

    def path(self, packer: Packer, corpus: str) -> Path:
        """An image that is up to date. Others use it too: change only a copy."""
        image, stamp = self._files(packer, corpus)
        compared = slice(-1 if self._keep_ours and packer.is_ours else None)
        made_by = stamp.read_text().splitlines() if image.exists() and stamp.exists() else []
        if made_by[compared] != self._recipe(packer, corpus).splitlines()[compared]:
            self.pack(packer, corpus)
        return image

    def warm(self, packer: Packer, corpus: str) -> Path:
        """The same, in the page cache."""
        image = self.path(packer, corpus)
        run(["cat", image], keep_output=False)
        return image

    def size(self, packer: Packer, corpus: str) -> int:
        return self.path(packer, corpus).stat().st_size

    def _files(self, packer: Packer, corpus: str) -> tuple[Path, Path]:
        image = (self._ours if packer.is_ours else self._peers) / f"{corpus}.{packer.name}"
        return image, image.with_name(image.name + ".stamp")

    def _recipe(self, packer: Packer, corpus: str) -> str:
        """All that an image depends on. The last line stands for the program."""
        tree = self._corpora.path(corpus)
        program = Path(shutil.which(packer.program) or packer.program)
        return f"{quote(*packer.command(tree, Path('IMAGE')))}\n{self._corpora.state(corpus)}\n{digest(program)}\n"
