#!/usr/bin/env python3
"""Prints random records of a fixed size from a file in an archive, each as its number and its bytes in hex."""

import argparse
import ctypes
import os
import random
import sys
from ctypes import POINTER, byref, c_char_p, c_int32, c_int64, c_uint32, c_uint64, c_void_p


class Metadata(ctypes.Structure):
    """vfarch_metadata, whose 96 bytes never change. Only the fields needed here have names."""

    _fields_ = [("inode", c_uint64), ("size", c_uint64), ("rest", c_uint64 * 10)]


lib = ctypes.CDLL("libarchive_vf.so.1")
lib.vfarch_open.argtypes = [c_char_p, c_void_p, POINTER(c_void_p)]
lib.vfarch_stat.argtypes = [c_void_p, c_char_p, c_uint32, POINTER(Metadata)]
lib.vfarch_open_file.argtypes = [c_void_p, c_char_p, POINTER(c_void_p)]
lib.vfarch_read.argtypes = [c_void_p, c_uint64, c_void_p, c_uint64]
lib.vfarch_close.argtypes = lib.vfarch_close_file.argtypes = [c_void_p]
lib.vfarch_open.restype = lib.vfarch_stat.restype = lib.vfarch_open_file.restype = c_int32
lib.vfarch_read.restype = c_int64
lib.vfarch_close.restype = lib.vfarch_close_file.restype = None
lib.vfarch_last_error.restype = lib.vfarch_last_warning.restype = c_char_p


def check(result: int) -> int:
    if result < 0:
        raise OSError(os.fsdecode(lib.vfarch_last_error()))
    return result


def print_records(archive_path: bytes, path: bytes, size: int, count: int) -> None:
    archive, file, metadata = c_void_p(), c_void_p(), Metadata()
    try:
        check(lib.vfarch_open(archive_path, None, byref(archive)))
        if warning := lib.vfarch_last_warning():
            print("warning:", os.fsdecode(warning), file=sys.stderr)
        check(lib.vfarch_stat(archive, path, 0, byref(metadata)))
        check(lib.vfarch_open_file(archive, path, byref(file)))
        record = ctypes.create_string_buffer(size)
        numbers = range(metadata.size // size)
        for number in random.sample(numbers, min(count, len(numbers))):
            check(lib.vfarch_read(file, number * size, record, size))
            print(number, record.raw.hex())
    finally:
        lib.vfarch_close_file(file)
        lib.vfarch_close(archive)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archive", type=os.fsencode)
    parser.add_argument("path", type=os.fsencode)
    parser.add_argument("size", type=int, help="of a record, in bytes")
    parser.add_argument("count", type=int)
    given = parser.parse_args()
    if given.size < 1 or given.count < 0:
        parser.error("the size must be at least 1, and the count at least 0")
    try:
        print_records(given.archive, given.path, given.size, given.count)
    except OSError as error:
        sys.exit(str(error))
