#!/usr/bin/env python3
"""Prints random records of a fixed size from a file in an archive, each as its number and its bytes in hex."""

import argparse
import random
import sys

import vfarch


def print_records(archive_path: str, path: str, size: int, count: int) -> None:
    with vfarch.open(archive_path) as archive:
        total = archive.stat(path).st_size // size
        numbers = random.sample(range(total), min(count, total))
        records = archive.read_many((path, number * size, size) for number in numbers)
    for number, record in zip(numbers, records):
        print(number, record.hex())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archive")
    parser.add_argument("path")
    parser.add_argument("size", type=int, help="of a record, in bytes")
    parser.add_argument("count", type=int)
    given = parser.parse_args()
    if given.size < 1 or given.count < 0:
        parser.error("the size must be at least 1, and the count at least 0")
    try:
        print_records(given.archive, given.path, given.size, given.count)
    except (OSError, vfarch.Error) as error:
        sys.exit(str(error))
