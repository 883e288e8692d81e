# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Archive.records() and Archive.files(), beside the lines and files on disk."""

import ctypes
import io
import multiprocessing
import os
import pickle
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy
import pytest

import vfarch
from vfarch._library import lib

FROZEN = Path(__file__).parents[1] / "frozen"


def lines_in(data):
    return io.BytesIO(data).readlines()


@pytest.fixture(scope="module")
def shapes(tmp_path_factory):
    """Files whose lines lie in every kind of extent and of segment, and across their ends."""
    chance = random.Random(2)
    log = b"".join(b"12:%02d:%02d.%03d job %d %s\n" % (n // 6000, n // 100 % 60, n * 7 % 1000, n,
                                                       chance.choice([b"ok", b"failed\n\n\tat main", b"\r", b""]))
                   for n in range(12_000))
    files = {"log": log, "repeats": log[5:90_000] + b"between" + log[200_003:260_000] + log[17:30_000],
             "patched": log[::-1][:100_000] + log[::-1][500:9500] + b"x\n" * 5000 + log[::-1][100_000:],
             "periodic": b"start" + b"ab\ncde\n\nf" * 9000 + b"\n" * 20_000 + b"end", "noise": chance.randbytes(90_000),
             "long": b"a\n" + log.replace(b"\n", b" ")[:150_000] + b"\nb\n",
             "table": b"".join(b"%c%c\n\0\0\0\0\0" % (n % 256, n // 256) for n in range(20_000)),
             "holes": b"x\n" + bytes(200_000) + b"\ny\n" + bytes(100_000), "empty": b"", "one": b"\n", "open": b"a"}
    root = tmp_path_factory.mktemp("shapes")
    for name, data in files.items():
        (root / name).write_bytes(data)
    with open(root / "holes", "wb") as file:
        for offset, data in [(0, b"x\n"), (200_002, b"\ny\n")]:
            os.pwrite(file.fileno(), data, offset)
        file.truncate(len(files["holes"]))
    return root


@pytest.mark.parametrize("options", [{"level": 1}, {}, {"segment_size": 20_000}, {"level": 7},
                                     {"level": 9, "segment_size": 70_000}, {"method": "esp"}], ids=str)
def test_every_line_is_found_in_any_order(shapes, tmp_path, options):
    vfarch.pack(shapes, tmp_path / "a.vfa", **options)
    archive = vfarch.open(tmp_path / "a.vfa")
    for file in shapes.iterdir():
        expected, records = lines_in(file.read_bytes()), archive.records(file.name)
        order = random.Random(3).sample(range(len(expected)), len(expected))
        assert len(records) == len(expected), file.name
        assert records[order] == [expected[number] for number in order], file.name
        assert list(records) == expected, file.name
        for number in order[:20]:
            assert next(archive.lines(file.name, number + 1, encoding=None)) == expected[number], file.name
        for number in order[:1]:
            assert subprocess.check_output([f"{os.environ['VFARCH_BUILD']}/bin/vfarch", "cat", archive.name, file.name,
                                            f"--lines={number + 1}:{number + 1}"]) == expected[number]


def test_the_archives_of_earlier_releases_have_rows():
    rows = 0
    for path in FROZEN.glob("good-*.vfa"):
        if path.read_bytes()[8] != 1:  # The format's version: any other needs a key.
            continue
        archive = vfarch.open(path)
        for name in archive.files().paths:
            if archive.stat(name).st_size < 1 << 22:
                expected = lines_in(archive.read_bytes(name))
                assert archive.records(name)[::-1] == expected[::-1], (path, name)
                rows += len(expected)
    assert rows > 10_000


def test_rows_are_chosen_as_in_a_list_or_by_a_batch(archive, tree):
    expected, records = lines_in((tree / "big.log").read_bytes()), archive.records("big.log")
    for index in (0, -1, 29_999, -30_000, numpy.int32(7), numpy.array(7), slice(5, 9), slice(None, None, -7001),
                  slice(9, 5), slice(29_990, 40_000)):
        assert records[index] == expected[index]
    for batch in ([5, -1, 5, 6], (3,), range(0, 100, 9), numpy.array([8, 2]), numpy.array([4]), []):
        assert records[batch] == records.__getitems__(batch) == [expected[number] for number in batch]
    assert random.Random(1).sample(records, 5) == random.Random(1).sample(expected, 5)
    for index in (30_000, -30_001, [0, 30_000], [1 << 64], [-30_001]):
        with pytest.raises(IndexError, match="30000 rows"):
            records[index]
    for index in (1.0, "1", b"1", [1.0], None, numpy.array([True, False]), numpy.zeros((2, 2), int)):
        with pytest.raises(TypeError):
            records[index]


def test_rows_can_be_text(archive):
    assert list(archive.records("text.txt", "utf-8")) == \
        ["caf\u00e9 \u65e5\u672c caf\u00e9\r\n", "second\rstill\n", "last"]
    assert archive.files("odd*", "ascii", "replace")[0] == "bad \ufffd byte\n"
    with pytest.raises(ValueError, match="utf-16"):
        archive.records("text.txt", "utf-16")
    with pytest.raises(IsADirectoryError):
        archive.records("a")


def test_files_are_the_regular_ones_that_a_glob_gives(archive, tree):
    files = archive.files()
    assert files.paths == [path for path in archive.glob("**") if (tree / path).is_file()] and "link" in files.paths
    assert list(files) == [(tree / path).read_bytes() for path in files.paths]
    many = archive.files("many/*")
    assert (len(many), many[-1], many[[7, 2]], many[1:3]) == (600, b"599", [b"7", b"2"], [b"1", b"2"])
    assert list(archive.files("*.absent")) == [] and "a/b.json" in archive and "a/c" not in archive


def test_c_refuses_a_row_that_is_not_there(archive):
    records, batch = archive.records("tables/t.csv"), ctypes.c_void_p(1)
    number = ctypes.byref(ctypes.c_uint64(len(records)))
    for function, handle, numbers in [(lib.vfarch_read_lines, records._file, number),
                                      (lib.vfarch_read_lines, records._file, None),
                                      (lib.vfarch_read_lines, None, number),
                                      (lib.vfarch_read_files, archive._reader().handle(), number)]:
        with pytest.raises((ValueError, FileNotFoundError)):
            function(handle, numbers, 1, 0, ctypes.byref(batch))
        assert batch.value is None


def test_damage_fails_the_rows_that_need_it(damaged):
    archive = vfarch.open(damaged)
    with pytest.raises(vfarch.DamagedError, match="damaged.vfa"):
        archive.records("noise")[:]
    with pytest.raises(vfarch.DamagedError, match="damaged.vfa"):
        archive.files("noise")[0]
    assert archive.records("tables/t.csv")[3] == b"2,4\n"


def test_rows_serve_threads_forked_workers_and_pickles(packed, tree):
    with vfarch.open(packed) as archive:
        sets = [archive.records("big.log"), archive.files("many/*", "ascii")]
    batches = [random.Random(seed).choices(range(600), k=700) for seed in range(4)]
    for rows, expected in zip(sets, [lines_in((tree / "big.log").read_bytes()), list(map(str, range(600)))]):
        wanted = [[expected[number] for number in batch] for batch in batches]
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(rows.__getitem__, batches)) == wanted
        assert len(pickle.dumps(rows)) < 1000 and pickle.loads(pickle.dumps(rows))[batches[0]] == wanted[0]
        answers = multiprocessing.get_context("fork").Queue()
        worker = multiprocessing.get_context("fork").Process(target=lambda: answers.put(rows[batches[1]]))
        worker.start()
        assert answers.get(timeout=60) == wanted[1]
        worker.join()
