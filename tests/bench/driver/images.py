"""Images of the corpora: made once, checked, and kept between groups and between runs."""

import hashlib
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
    def __init__(self, directory: Path, corpora: Corpora) -> None:
        directory.mkdir(parents=True, exist_ok=True)
        self._directory = directory
        self._corpora = corpora
        self._costs: dict[Path, Cost] = {}
        self._checked: set[tuple[str, str]] = set()

    def pack(self, packer: Packer, corpus: str) -> Cost:
        """Makes the image again. An archive of ours is then compared with the corpus."""
        tree = self._corpora.warm(corpus)
        image, stamp = self._files(packer, corpus)
        stamp.unlink(missing_ok=True)
        image.unlink(missing_ok=True)
        spent = self._costs[image] = cost(packer.command(tree, image))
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
        if not (image.exists() and stamp.exists() and stamp.read_text() == self._recipe(packer, corpus)):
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
        image = self._directory / f"{corpus}.{packer.name}"
        return image, image.with_name(image.name + ".stamp")

    def _recipe(self, packer: Packer, corpus: str) -> str:
        """All that an image depends on."""
        tree = self._corpora.path(corpus)
        program = Path(shutil.which(packer.program) or packer.program)
        return f"{quote(*packer.command(tree, Path('IMAGE')))}\n{digest(program)}\n{tree.stat().st_ctime_ns}\n"
