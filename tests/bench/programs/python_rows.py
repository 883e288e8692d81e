"""Times one kind of work on a data set, prints the seconds, and then compares what was read with the plain data.

Usage: python_rows.py WORK IMAGE TEXT. The rows are the lines of the file TEXT, or samples that are made from its words.
The image's suffix chooses the library: zipfile or vfarch.
"""

import json
import random
import sys
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from pathlib import Path

import vfarch

ROWS = 100_000
BATCH = 256

work, image, text = sys.argv[1], sys.argv[2], Path(sys.argv[3])
chance = random.Random(1)


def timed(read: Callable[[], object], expected: object) -> None:
    start = time.perf_counter()
    found = read()
    seconds = time.perf_counter() - start
    if found != expected:
        sys.exit(f"{image}: {work}: what was read differs from the plain data")
    print(seconds)


def random_lines() -> None:
    with open(text, "rb") as file:
        lines = file.readlines()
    order = chance.choices(range(len(lines)), k=ROWS)
    expected = [lines[number] for number in order]
    if work == "ranges":
        starts = [0, *accumulate(map(len, lines))]
        ranges = [(starts[number], len(lines[number])) for number in order]

        def read() -> list[bytes]:
            archive, name = vfarch.open(image), text.name
            return [archive.read_bytes(name, offset, size) for offset, size in ranges]
    elif work == "lines":
        def read() -> list[bytes]:
            records = vfarch.open(image).records(text.name)
            return [records[number] for number in order]
    else:
        batches = [order[start:start + BATCH] for start in range(0, ROWS, BATCH)]

        def read() -> list[bytes]:
            records = vfarch.open(image, threads=1).records(text.name)
            with ThreadPoolExecutor(2 if work == "two-threads" else 1) as pool:
                return [row for rows in pool.map(records.__getitems__, batches) for row in rows]
    timed(read, expected)


def samples() -> dict[str, bytes]:
    words = text.read_text("latin-1").split()
    starts = (chance.randrange(len(words)) for _ in range(ROWS))
    return {f"{number:06}.json": json.dumps({"id": number, "label": chance.randrange(1000), "text": " ".join(
        words[start:start + chance.randrange(20, 200)])}).encode() for number, start in enumerate(starts)}


def write_samples() -> None:
    made = samples()

    def write() -> None:
        if image.endswith(".zip"):
            with zipfile.ZipFile(image, "w", zipfile.ZIP_DEFLATED) as file:
                for name, data in made.items():
                    file.writestr(name, data)
        else:
            with vfarch.create(image, overwrite=True) as out:
                for name, data in made.items():
                    out.add(name, data)

    timed(write, None)


def read_samples() -> None:
    made = list(samples().values())
    order = chance.sample(range(ROWS), ROWS)

    def read() -> list[bytes]:
        if image.endswith(".zip"):
            file = zipfile.ZipFile(image)
            members = file.infolist()
            return [file.read(members[number]) for number in order]
        files = vfarch.open(image).files("*.json")
        return [files[number] for number in order]

    timed(read, [made[number] for number in order])


{"write": write_samples, "samples": read_samples}.get(work, random_lines)()
