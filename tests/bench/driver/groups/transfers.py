# mypy: allow-untyped-calls
"""How many bytes move for jobs that need few of them. The server counts them, and nothing is timed."""

import io
import random
import shutil
import tarfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..bench import Bench
from ..process import Word, require, run
from ..rows import Row
from ..test_servers import MockBucket
from .remote import clean

NIGHTS = 20
OBJECT = "s3://bucket/a.vfa"
SYSTEM_PYTHON = Path("/usr/bin/python3").resolve()
IMPORTS = "import argparse, asyncio, json, logging, sqlite3, ssl, subprocess, numpy"


class Store:
    """A bucket that is also a web server. To MockBucket it stands in for a test."""

    def __init__(self, bench: Bench, folder: Path, stack: ExitStack) -> None:
        self.bench, self.folder = bench, folder
        self.environment: dict[str, str] = {}
        self.addCleanup = stack.callback
        self.bucket = MockBucket(self)
        self.archive = folder / "a.vfa"
        self.url = f"{self.bucket.origin}/bucket/a.vfa"

    def run(self, *command: Word) -> bytes:
        return run(clean(f"AWS_ENDPOINT_URL={self.bucket.origin}", *command), cwd=self.folder).output

    def publish(self) -> None:
        self.bucket.put("a.vfa", self.archive.read_bytes())

    @contextmanager
    def mount(self, *options: Word) -> Iterator[Path]:
        with self.bench.scratch() as point:
            run(clean("mount.vfarch", self.url, point, *options), keep_output=False)
            try:
                yield point.resolve()
            finally:
                run(["fusermount3", "-uz", point])

    def row(self, work: str, corpus: str, beside: str = "", size: int = 0, at_most: float | None = None) -> Row:
        """For what has moved since the last row, or since forget()."""
        moved, requests = self.bucket.moved, len(self.bucket.requests)
        self.forget()
        return Row("transfers", work, corpus, moved / 1e6, "MB", beside, size / 1e6 if beside else None, at_most,
                   details={"requests": f"{requests:,}"})

    def forget(self) -> None:
        self.bucket.moved = 0
        self.bucket.requests.clear()


def edit(tree: Path, pattern: str, count: int, chance: random.Random) -> None:
    """Puts a line into the middle of so many files."""
    for file in chance.sample(sorted(each for each in tree.rglob(pattern) if not each.is_symlink()), count):
        lines = file.read_bytes().splitlines(keepends=True)
        lines.insert(len(lines) // 2, b"# " + chance.randbytes(20).hex().encode() + b"\n")
        file.write_bytes(b"".join(lines))


def take_snapshots(store: Store, destination: Word) -> Iterator[None]:
    tree, chance = store.folder / "tree", random.Random(1)
    shutil.rmtree(tree, ignore_errors=True)
    shutil.copytree(store.bench.corpora.path("source") / "kernel", tree, symlinks=True)
    for night in range(NIGHTS):
        edit(tree, "*.c", 10, chance)
        (tree / f"photo{night}").write_bytes(chance.randbytes(200_000 if night else 11 << 20))
        store.run("vfpack", "-q", "--append", tree, "-o", destination)
        yield


def nightly_rows(store: Store) -> Iterator[Row]:
    for _ in take_snapshots(store, store.archive):
        store.run("vfarch", "sync", "-q", store.archive, OBJECT)
    require(store.bucket.get("a.vfa") == store.archive.read_bytes(), "the copy is wrong")
    size = store.archive.stat().st_size
    yield store.row(f"{NIGHTS} snapshots, each synced to a bucket", "source", "the archive", size, 1.1)
    for command in "log", "info", "info --json":
        store.run("vfarch", *command.split(), store.url)
        yield store.row(f"`vfarch {command}` of them", "source", "the archive", size)
    store.bucket.objects.clear()
    list(take_snapshots(store, OBJECT))
    yield store.row(f"{NIGHTS} snapshots, each appended in a bucket", "source", "the archive",
                    len(store.bucket.get("a.vfa")))
    store.run("vfarch", "compare", OBJECT, store.folder / "tree")


def copy_python(tree: Path) -> None:
    """The system's Python with numpy and pandas, as a prefix that runs from anywhere."""
    library = tree / "lib" / SYSTEM_PYTHON.name
    shutil.copytree(Path("/usr/lib") / SYSTEM_PYTHON.name, library, symlinks=True)
    for package in "numpy", "pandas":
        shutil.copytree(Path("/usr/lib/python3/dist-packages") / package, library / package, symlinks=True)
    (tree / "bin").mkdir()
    shutil.copy2(SYSTEM_PYTHON, tree / "bin/python3")


def software_rows(store: Store) -> Iterator[Row]:
    tree = store.folder / "tree"
    copy_python(tree)
    store.run("vfpack", "-q", tree, "-o", store.archive)
    store.publish()
    size = store.archive.stat().st_size
    with store.mount() as point:
        origin = store.run(point / "bin/python3", "-BISc", f"{IMPORTS}; print(json.__file__)")
        require(origin.startswith(bytes(point)), "Python did not run from the mount")
    yield store.row("starting Python from a mount", "Python", "the archive", size, 0.41)

    cache = f"cache_dir={store.folder}/cache"
    with store.mount("-o", cache) as point:
        store.run("diff", "-r", "--no-dereference", point, tree)
    with store.mount() as running:
        old = (tree / "bin/python3").read_bytes()
        edit(tree, "*.py", 100, random.Random(2))
        (tree / "bin/new").write_bytes(random.Random(3).randbytes(600_000))
        store.run("vfpack", "-q", "--append", tree, "-o", store.archive)
        store.publish()
        require((running / "bin/python3").read_bytes() == old, "a running mount did not go on")
    store.forget()
    with store.mount("-o", cache) as point:
        store.run("diff", "-r", "--no-dereference", point, tree)
    yield store.row("all of version 2, with version 1 in the cache", "Python", "what was appended",
                    store.archive.stat().st_size - size, 2)


def pack_samples(store: Store, count: int, make: Callable[[int], bytes], *options: str) -> None:
    with tarfile.open(store.folder / "samples.tar", "w", format=tarfile.USTAR_FORMAT) as tar:
        for number in range(count):
            member, content = tarfile.TarInfo(sample_name(number)), make(number)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    store.run("vfpack", "-qf", *options, "--from-tar", "samples.tar", "-o", store.archive)
    store.publish()


def sample_name(number: int) -> str:
    return f"{number // 1000}/{number}"


def read_samples(store: Store, numbers: list[int], make: Callable[[int], bytes]) -> None:
    with store.mount() as point:
        require(all((point / sample_name(number)).read_bytes() == make(number) for number in numbers),
                "a sample is wrong")


def random_rows(store: Store) -> Iterator[Row]:
    def noise(size: int) -> Callable[[int], bytes]:
        return lambda number: random.Random(number).randbytes(size)

    pack_samples(store, 40_000, noise(2000))
    numbers = random.Random(4).sample(range(40_000), 100)
    printed = store.run("vfarch", "cat", store.url, *map(sample_name, numbers))
    require(printed == b"".join(map(noise(2000), numbers)), "a file is wrong")
    yield store.row("100 random files of 2 KB from 80 MB, by `vfarch cat`", "random", at_most=5)
    read_samples(store, numbers, noise(2000))
    yield store.row("100 random files of 2 KB from 80 MB, through a mount", "random", at_most=5)
    yield shuffled_row(store, "random", noise(930))


def shuffled_row(store: Store, corpus: str, make: Callable[[int], bytes]) -> Row:
    pack_samples(store, 100_000, make, "-1")
    read_samples(store, random.Random(5).sample(range(100_000), 20_000), make)
    return store.row("20,000 of 100,000 samples, shuffled, through a mount", corpus, "the archive",
                     store.archive.stat().st_size, 1.2)


def text_rows(store: Store) -> Iterator[Row]:
    """Hexadecimal digits shrink by half, so the archive is as large as that of the random samples."""
    yield shuffled_row(store, "digits", lambda number: random.Random(number).randbytes(800).hex().encode())


def measure(bench: Bench) -> Iterator[Row]:
    for rows in [nightly_rows] * bench.has("source") + [software_rows, random_rows, text_rows]:
        with bench.scratch() as scratch, ExitStack() as stack:
            yield from rows(Store(bench, scratch.resolve(), stack))
