"""Times one kind of reading from Python, prints the seconds, and then compares what was read with the plain files.

Usage: python_reads.py WORK IMAGE DIR. The image's suffix chooses the library: zipfile, gzip's two, or vfarch.
"""

import gzip
import os
import random
import sys
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any

import vfarch

SMALL = 16 << 10
LARGE_READ = 128 << 10

work, image, tree = sys.argv[1], sys.argv[2], Path(sys.argv[3])
chance = random.Random(1)


def timed(read: Callable[[], Any], expected: Callable[[], Any]) -> None:
    start = time.perf_counter()
    found = read()
    seconds = time.perf_counter() - start
    if found != expected():
        sys.exit(f"{image}: {work}: what was read differs from the plain files")
    print(seconds)


def small_files(folder: Path) -> list[str]:
    paths = (Path(top, name) for top, _, names in os.walk(folder) for name in names)
    return sorted(str(path.relative_to(tree)) for path in paths
                  if not path.is_symlink() and path.stat().st_size <= SMALL)


def open_tree() -> Callable[[str], bytes]:
    if image.endswith(".zip"):
        return zipfile.ZipFile(image).read
    return vfarch.open(image).read_bytes


def open_and_read() -> None:
    name = chance.choice(small_files(chance.choice(sorted(path for path in tree.iterdir() if path.is_dir()))))
    timed(lambda: open_tree()(name), (tree / name).read_bytes)


def random_files() -> None:
    names, read = chance.choices(small_files(tree), k=10_000), open_tree()
    timed(lambda: [read(name) for name in names], lambda: [(tree / name).read_bytes() for name in names])


def read_at(file: IO[bytes], offsets: list[int], size: int) -> list[bytes]:
    def read(offset: int) -> bytes:
        file.seek(offset)
        return file.read(size)

    return [read(offset) for offset in offsets]


def random_ranges() -> None:
    [log] = tree.iterdir()
    offsets = [chance.randrange(log.stat().st_size - 4096) for _ in range(1000)]
    if image.endswith(".gz"):
        import indexed_gzip  # type: ignore[import]
        file = indexed_gzip.IndexedGzipFile(image, buffer_size=4096)  # Its default would read 4 MiB each time.
        file.build_full_index()
    else:
        file = vfarch.open(image).open(log.name, "rb")
    timed(lambda: read_at(file, offsets, 4096), lambda: read_at(open(log, "rb"), offsets, 4096))


def lines() -> None:
    def count(file: Any) -> tuple[int, bytes]:
        number, line = 0, b""
        for number, line in enumerate(file):
            pass
        return number, line

    [log] = tree.iterdir()
    timed(lambda: count(gzip.open(image) if image.endswith(".gz") else vfarch.open(image).open(log.name, "rb")),
          lambda: count(open(log, "rb")))


def large_reads(threads: int) -> None:
    """Each thread reads its own part of the file, in order, and keeps the last bytes of each read."""
    [log] = tree.iterdir()
    archive, share = vfarch.open(image), log.stat().st_size // LARGE_READ // 2 * 2 // threads

    def read_part(file: IO[bytes], part: int) -> list[bytes]:
        file.seek(part * share * LARGE_READ)
        return [file.read(LARGE_READ)[-64:] for _ in range(share)]

    with ThreadPoolExecutor(threads) as pool:
        timed(lambda: list(pool.map(lambda part: read_part(archive.open(log.name, "rb"), part), range(threads))),
              lambda: [read_part(open(log, "rb"), part) for part in range(threads)])


WORKS: dict[str, Callable[[], None]] = {
    "open": open_and_read, "files": random_files, "ranges": random_ranges, "lines": lines,
    "one-thread": lambda: large_reads(1), "two-threads": lambda: large_reads(2)}
WORKS[work]()
