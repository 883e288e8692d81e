"""A directory that changes at random, as someone's working tree does from one night to the next."""

import gzip
import os
import random
import shutil
import stat
from pathlib import Path

from model import Entry, Tree

WORDS = [b"timeout", b"connection refused", b"GET /item", b"cache miss", b"user=alice"]
RARE_WORD = b"kernel-panic"
FOLDERS = ["one", "two", "one/deep"]
NAMES = ["a.log", "b.log", "c.txt", "d.tmp", "e.bin", "f.old.gz"]
FIRST_TIME = 1_700_000_000


def log_lines(rng: random.Random, count: int) -> bytes:
    """With rising numbers, which a filter takes."""
    start = rng.randrange(10**6)
    return b"".join(b"2024-03-01 10:%02d:%02d seq=%d %s\n" % (
        line // 60 % 60, line % 60, start + 3 * line, RARE_WORD if rng.random() < 0.002 else rng.choice(WORDS))
        for line in range(count))


def tree_on_disk(root: Path) -> Tree:
    def entry(path: Path) -> Entry:
        facts = path.lstat()
        kind, data = (("symlink", os.readlink(path).encode()) if path.is_symlink() else
                      ("directory", b"") if path.is_dir() else ("file", path.read_bytes()))
        return Entry(kind, data, stat.S_IMODE(facts.st_mode), int(facts.st_mtime), facts.st_uid)

    return {str(path.relative_to(root)): entry(path) for path in root.rglob("*")}


class Source:
    def __init__(self, root: Path, rng: random.Random) -> None:
        self.root = root
        self._rng = rng
        self._clock = FIRST_TIME
        for folder in FOLDERS:
            (root / folder).mkdir(parents=True)
        for _ in range(6):
            self._write_file()

    def change(self) -> None:
        changes = [self._write_file, self._write_file, self._grow, self._edit_in_place, self._remove, self._copy,
                   self._link, self._change_mode, self._swap_folders]
        for change in self._rng.choices(changes, k=3):
            change()
        for path in self.root.rglob("*"):
            if path.is_symlink() and not path.exists():
                path.unlink()
        # Whole seconds, which every kind of tar keeps.
        for path in [self.root, *self.root.rglob("*")]:
            if path.is_symlink() or path.is_dir():
                os.utime(path, (FIRST_TIME, FIRST_TIME), follow_symlinks=False)

    def _folder(self) -> Path:
        return self._rng.choice([self.root, *sorted(path for path in self.root.rglob("*") if path.is_dir())])

    def _plain_file(self) -> Path:
        plain = sorted(path for path in self.root.rglob("*")
                       if path.is_file() and not path.is_symlink() and path.suffix != ".gz")
        return self._rng.choice(plain) if plain else self._store(self.root / NAMES[0], b"first\n")

    def _store(self, path: Path, data: bytes, keep_time: bool = False) -> Path:
        self._clock += 1
        time = int(path.stat().st_mtime) if keep_time else self._clock
        path.write_bytes(data)
        os.utime(path, (time, time))
        return path

    def _write_file(self) -> None:
        name = self._rng.choice(NAMES)
        data = log_lines(self._rng, self._rng.choice([0, 1, 40, 1500]))
        if name.endswith(".bin"):
            data = self._rng.randbytes(5000) + bytes(self._rng.choice([0, 20000])) + data
        self._store(self._folder() / name, gzip.compress(data, mtime=0) if name.endswith(".gz") else data)

    def _grow(self) -> None:
        path = self._plain_file()
        self._store(path, path.read_bytes() + log_lines(self._rng, 30))

    def _edit_in_place(self) -> None:
        """Keeps size and time, as a reproducible build does."""
        path = self._plain_file()
        self._store(path, path.read_bytes().replace(b"seq=", b"Seq=", 1), keep_time=True)

    def _remove(self) -> None:
        self._plain_file().unlink()

    def _copy(self) -> None:
        self._store(self._folder() / "copy.txt", self._plain_file().read_bytes())

    def _link(self) -> None:
        target = self._plain_file()
        (target.parent / "link").unlink(missing_ok=True)
        (target.parent / "link").symlink_to(target.name)

    def _change_mode(self) -> None:
        self._plain_file().chmod(self._rng.choice([0o600, 0o644, 0o755]))

    def _swap_folders(self) -> None:
        """For a twin whose files have the same sizes and times, and other bytes."""
        twin = self.root.parent / "twin"
        shutil.copytree(self.root / "two", twin, symlinks=True)
        for path in twin.glob("*.log"):
            self._store(path, path.read_bytes().replace(b"10:", b"11:", 1), keep_time=True)
        shutil.rmtree(self.root / "two")
        twin.rename(self.root / "two")
