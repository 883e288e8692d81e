# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""vfarch.create()."""

import csv
import datetime
import gzip
import io
import json
import os
import pickle
import random
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy
import pytest

import vfarch
from vfarch._library import MEMBER, lib


def test_every_kind_of_data_comes_back(tmp_path):
    large = random.Random(1).randbytes(100_000) * 25
    grid = numpy.arange(12, dtype="<u2").reshape(3, 4)
    given = {"bytes": (b"a\0b", b"a\0b"), "empty": (b"", b""), "text": ("caf\u00e9", b"caf\xc3\xa9"),
             "d/e/buffer": (bytearray(b"xy"), b"xy"), "array": (grid, grid.tobytes()), "none": (grid[:0], b""),
             "strided": (grid.T, grid.T.tobytes()), "file": (io.BytesIO(b"short"), b"short"),
             "text file": (io.StringIO("\u65e5\n"), "\u65e5\n".encode()), "empty file": (io.BytesIO(), b""),
             "large": (large, large), "large file": (io.BytesIO(large[1:]), large[1:]),
             "large text": ("\u00e9" * 1_100_000, b"\xc3\xa9" * 1_100_000), os.fsdecode(b"\xff\n"): (b"odd", b"odd")}
    with vfarch.create(tmp_path / "a.vfa", level=1) as out:
        for name, (data, _) in given.items():
            out.add(name, data)
        assert not (tmp_path / "a.vfa").exists()
    archive = vfarch.open(tmp_path / "a.vfa")
    archive.check()
    files = archive.files()
    assert dict(zip(files.paths, files)) == {name: data for name, (_, data) in given.items()}
    assert out.closed and out.close() == out.summary and out.summary.new_files == len(given)
    assert out.summary.archive_bytes == (tmp_path / "a.vfa").stat().st_size


def test_open_members_serve_other_libraries_side_by_side(tmp_path):
    with vfarch.create(tmp_path / "a.vfa", level=1) as out, out.open("t.csv", "w") as table:
        for number in range(3):
            csv.writer(table).writerow([number, "\u00e9"])
            with out.open(f"{number}.json") as file:
                json.dump({"id": number}, file)
        with out.open("a.npy") as file:
            numpy.save(file, numpy.arange(5.0))
        with out.open("z.gz") as file, gzip.open(file, "wb") as packed:
            packed.write(b"inside")
        assert table.tell() == 18 and table.write("\u00e9") == 1
    archive = vfarch.open(tmp_path / "a.vfa")
    assert archive.read_bytes("t.csv").decode() == "0,\u00e9\r\n1,\u00e9\r\n2,\u00e9\r\n\u00e9"
    assert [json.loads(row)["id"] for row in archive.files("*.json")] == [0, 1, 2]
    assert numpy.load(archive.open("a.npy", "rb")).tolist() == [0, 1, 2, 3, 4]
    assert gzip.decompress(archive.read_bytes("z.gz")) == b"inside"


def test_directories_links_modes_and_times_reach_the_disk(tmp_path):
    with vfarch.create(tmp_path / "a.vfa") as out:
        out.add("d/run", b"#!/bin/sh\n", mode=0o750, mtime=1_700_000_000.25)
        out.add("old", b"", mtime=-1.5)
        out.add_directory("d", mode=0o700, mtime=datetime.datetime.fromtimestamp(86400, datetime.timezone.utc))
        out.add_symlink("soft", "d/run")
        out.add_hard_link("hard", "d/run")
    vfarch.open(tmp_path / "a.vfa").extract(tmp_path / "out")
    found = {name: os.lstat(tmp_path / "out" / name) for name in ("d", "d/run", "old", "hard")}
    assert [(stat.filemode(found[name].st_mode), found[name].st_mtime_ns) for name in ("d", "d/run", "old")] == \
        [("drwx------", 86400 * 10**9), ("-rwxr-x---", 1_700_000_000_250_000_000), ("-rw-r--r--", -1_500_000_000)]
    assert found["hard"].st_ino == found["d/run"].st_ino and os.readlink(tmp_path / "out/soft") == "d/run"


def test_a_bad_member_is_refused_and_the_writer_goes_on(tmp_path):
    with vfarch.create(tmp_path / "a.vfa") as out:
        out.add("a", b"first")
        for name in ("a", "./a", "../b", "x/../../b", "/b", "a/b", "", "nul\0"):
            with pytest.raises(ValueError):
                out.add(name, b"second")
        for data in (5, None, tmp_path, ["a"]):
            with pytest.raises(TypeError, match="expected bytes"):
                out.add("b", data)
        with pytest.raises(ValueError):
            out.add("b", b"", mode=0o100644)
        with pytest.raises(OSError), open(tmp_path / "unreadable", "wb") as file:
            out.add("b", file)
        for member in (MEMBER.pack(4, 0, 0, 0, 0), MEMBER.pack(0, 4, 0, 0, 0), MEMBER.pack(1, 0, 0, 0, 0)):
            with pytest.raises(ValueError):
                lib.vfarch_add(out._handle, b"b", member, b"x", 1)
        with pytest.raises(ValueError, match="number 7"):
            lib.vfarch_write_member(out._handle, 7, b"x", 1)
        with pytest.raises(TypeError, match="pickled"):
            pickle.dumps(out)
    assert list(vfarch.open(tmp_path / "a.vfa").files()) == [b"first"]
    with pytest.raises(ValueError, match="closed"):
        out.add("c", b"")
    with pytest.raises(FileExistsError, match="overwrite=True or append=True"):
        vfarch.create(tmp_path / "a.vfa")
    with pytest.raises(ValueError, match="unheard-of"):
        vfarch.create(tmp_path / "b.vfa", unheard_of=True)


def test_nothing_is_committed_after_an_exception_or_with_half_a_member(tmp_path):
    path = tmp_path / "a.vfa"
    for expected in ([], ["a.vfa"]):
        before = path.read_bytes() if expected else None
        with pytest.raises(KeyError), vfarch.create(path, append=True) as out:
            out.add("lost", random.Random(1).randbytes(100_000))
            raise KeyError
        with pytest.raises(ValueError, match="half"), vfarch.create(path, append=True) as out:
            with pytest.raises(KeyError), out.open("half") as file:
                file.write(b"begun")
                raise KeyError
        with pytest.warns(vfarch.ArchiveWarning, match="never closed"):
            vfarch.create(path, append=True).add("forgotten", b"")
        assert os.listdir(tmp_path) == expected and (not expected or path.read_bytes() == before)
        with vfarch.create(path, append=True, label=f"take {len(expected)}") as out:
            out.add(f"kept {len(expected)}", b"x")
    archive = vfarch.open(path)
    assert archive.files().paths == ["kept 0", "kept 1"] and archive.generation.label == "take 1"


def test_threads_share_a_writer(tmp_path):
    with vfarch.create(tmp_path / "a.vfa", level=1) as out, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: out.add(f"{number:04}", str(number)), range(2000)))
    assert list(vfarch.open(tmp_path / "a.vfa").files("*", "ascii")) == list(map(str, range(2000)))


def test_memory_holds_whatever_is_written(tmp_path):
    script = """if True:
        import random, re, sys, vfarch
        def peak(): return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) << 10
        chance, before = random.Random(1), peak()
        with vfarch.create(sys.argv[1], memory=64 << 20, level=1) as out, out.open("big") as file:
            for number in range(100):
                file.write(chance.randbytes(1 << 19))
                out.add(f"{number}", chance.randbytes(1 << 19))
        print(peak() - before, out.summary.input_bytes)"""
    grown, written = map(int, subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.vfa"]).split())
    assert written == 100 << 20 and grown < 64 << 20
