# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Encrypted and signed archives, through every door that Python has."""

import gzip
import io
import multiprocessing
import os
import pickle
import subprocess
from pathlib import Path

import fsspec  # type: ignore[import]
import pytest

import vfarch
import vfarch.cluster
from vfarch.cluster import _dask

ROWS = [b"confidential row %d\n" % number for number in range(3000)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("VFARCH_IDENTITY", "VFARCH_PASSPHRASE_FILE"):
        monkeypatch.delenv(name, raising=False)


def write(path, **options):
    with vfarch.create(path, level=1, **options) as out:
        out.add("rows", b"".join(ROWS))


def secret_in(path):
    return Path(path).read_bytes().split()[-1]


def test_rows_for_a_recipient_open_with_its_key_in_pickles_forks_and_fsspec():
    write("a.vfa", recipients=[vfarch.keys.new("key.txt")])
    vfarch.keys.new("other.txt")
    for keys in ({}, {"identity": "other.txt"}):
        with pytest.raises(vfarch.LockedError):
            vfarch.open("a.vfa", **keys)
    assert subprocess.check_output([f"{os.environ['VFARCH_BUILD']}/bin/vfarch", "cat", "a.vfa", "rows",
                                    "--identity=key.txt"]) == b"".join(ROWS)
    rows = vfarch.open("a.vfa", identity="key.txt").records("rows")
    filesystem = fsspec.filesystem("vfa", fo="a.vfa", identity="key.txt")
    in_memory = vfarch.open(io.BytesIO(Path("a.vfa").read_bytes()), identity=["other.txt", "key.txt"])
    pickled = pickle.dumps([rows, filesystem, in_memory])
    assert secret_in("key.txt") not in pickled and b"confidential" not in pickled
    os.chdir("/")
    rows_again, filesystem, in_memory = pickle.loads(pickled)
    assert rows_again[7] == ROWS[7] and filesystem.cat_file("rows") == in_memory.read_bytes("rows") == b"".join(ROWS)
    answers = multiprocessing.get_context("fork").Queue()
    worker = multiprocessing.get_context("fork").Process(target=lambda: answers.put(rows[[9, 2]]))
    worker.start()
    assert answers.get(timeout=60) == [ROWS[9], ROWS[2]]
    worker.join()


def test_a_member_that_waits_to_be_decompressed_is_in_no_plain_temporary_file(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    text = b"".join(ROWS) * 20
    with vfarch.create("a.vfa", level=1, decompress=True, recipients=[vfarch.keys.new("key.txt")]) as out:
        with out.open("rows.gz") as file:
            file.write(gzip.compress(text, 0))
            file.flush()
            held = [path.read_bytes() for path in Path("/proc/self/fd").iterdir()
                    if path.is_file() and os.readlink(path).startswith(str(tmp_path))]
    assert max(map(len, held)) >= 1 << 20 and not any(b"confidential" in data for data in held)
    assert vfarch.open("a.vfa", identity="key.txt").read_bytes("rows") == text


@pytest.mark.filterwarnings("ignore:.*left behind")
def test_the_commands_take_keys():
    key = {"identity": "key.txt"}
    vfarch.keys.new("key.txt")
    write("a.vfa", encrypt=True, parity=5, **key)
    following = vfarch.open("a.vfa", **key).follow("rows", timeout=60)
    with vfarch.create("a.vfa", append=True, **key) as out:
        out.add("rows", b"".join(ROWS) + b"more\n")
    assert next(following) == b"more\n"
    vfarch.index("a.vfa", **key)
    vfarch.prune("a.vfa", keep_last=1, **key)
    vfarch.merge(["a.vfa"], "merged.vfa", **key)
    vfarch.repair("a.vfa", "repaired.vfa", **key)
    vfarch.sync("a.vfa", "copy.vfa")
    for name in ("a.vfa", "merged.vfa", "repaired.vfa", "copy.vfa"):
        with pytest.warns(vfarch.ArchiveWarning, match="without a key"):
            vfarch.check(name)
        (archive := vfarch.open(name, **key)).check()
        assert [line.number for line in archive.search("more")] == [3001]
    vfarch.pack("a.vfa", "plain.vfa", kind="archive", encrypt=False, **key)
    assert vfarch.open("plain.vfa").records("rows")[-1] == b"more\n"
    for keys, error in [({"recipients": []}, ValueError), ({"identity": ""}, ValueError), ({"key": "k"}, TypeError)]:
        with pytest.raises(error):
            vfarch.pack("key.txt", "b.vfa", **keys)


def test_who_can_open_an_archive_is_shown_changed_and_restored():
    mine, theirs = vfarch.keys.new("key.txt"), vfarch.keys.new("other.txt")
    with pytest.raises(FileExistsError):
        vfarch.keys.new("key.txt")
    write("a.vfa", identity="key.txt")
    assert vfarch.keys.holders("a.vfa", identity="key.txt") == vfarch.keys.Holders((mine,), (mine,), 0)
    Path("saved.age").write_bytes(vfarch.keys.export("a.vfa", identity="key.txt"))
    assert vfarch.keys.change("a.vfa", add=theirs, remove=mine, identity="key.txt").recipients == (theirs,)
    assert vfarch.open("a.vfa", identity="other.txt").records("rows")[0] == ROWS[0]
    assert vfarch.keys.restore("a.vfa", "saved.age", identity="key.txt").recipients == (mine,)


def test_a_trusted_reader_gets_only_what_was_signed():
    public = vfarch.keys.new("k.sec", signing=True)
    write("a.vfa")
    with pytest.raises(vfarch.UntrustedError):
        vfarch.open("a.vfa", trust="k.pub")
    assert vfarch.open("a.vfa").info()["signature"] is None
    assert vfarch.sign("a.vfa", "k.sec", signed_name="rows").adopted_bytes > 0
    write("b.vfa", sign="k.sec", signed_name="rows")
    for name, trust in (("a.vfa", "k.pub"), ("b.vfa", public)):
        archive = pickle.loads(pickle.dumps(vfarch.open(name, trust=trust, signed_name="rows")))
        assert archive.info()["signature"].verified and not vfarch.open(name).info()["signature"].verified
        assert archive.records("rows")[5] == ROWS[5]
        archive.check()
    answers = multiprocessing.get_context("fork").Queue()
    worker = multiprocessing.get_context("fork").Process(target=lambda: answers.put(archive.info()["signature"]))
    worker.start()
    assert answers.get(timeout=60).verified
    worker.join()
    with pytest.warns(vfarch.ArchiveWarning, match="is signed"):
        write("a.vfa", append=True)
    with pytest.raises(vfarch.UntrustedError):
        vfarch.sync("a.vfa", "copy.vfa", trust="k.pub")


class Elsewhere:
    """Stands for Dask's client. Its one worker has another working directory, and none of the client's variables."""

    def __init__(self, monkeypatch):
        self.sent, self.monkeypatch = b"", monkeypatch
        monkeypatch.setattr(_dask.Cluster, "in_any_order", lambda cluster, step, requests, threads: (
            (place, cluster.run(step, request, threads)) for place, request in enumerate(requests)))

    def nthreads(self):
        return {"worker": 1}

    def submit(self, task, step, request, version, threads, variables, **options):
        self.sent += pickle.dumps((request, variables))
        with self.monkeypatch.context() as there:
            there.chdir("/")
            there.delenv("VFARCH_IDENTITY", raising=False)
            outcome = task(step, request, version, None if threads is None else 1, variables)
        return type("Future", (), {"result": lambda future: outcome})()


def test_a_clusters_tasks_carry_the_paths_of_keys_and_never_a_key(monkeypatch):
    vfarch.keys.new("key.txt")
    vfarch.keys.new("k.sec", signing=True)
    os.mkdir("tree")
    Path("tree/rows").write_bytes(b"".join(ROWS))
    client = Elsewhere(monkeypatch)
    vfarch.cluster.pack("tree", "a.vfa", client=client, level=1, identity="key.txt", options=["--sign", "k.sec"])
    assert vfarch.cluster.count("a.vfa", ["row 29"], client=client, identity="key.txt", trust="k.pub") == [111]
    monkeypatch.setenv("VFARCH_IDENTITY", "key.txt")
    vfarch.cluster.pack("tree", "b.vfa", client=client, level=1)
    assert vfarch.cluster.grep(["-h", "row 7$", "b.vfa"], client=client, out=(found := io.BytesIO())) == 0
    assert found.getvalue() == ROWS[7]
    assert b"key.txt" in client.sent and not any(secret_in(name) in client.sent for name in ("key.txt", "k.sec"))
    monkeypatch.delenv("VFARCH_IDENTITY")
    for name in ("a.vfa", "b.vfa"):
        with pytest.raises(vfarch.LockedError):
            vfarch.open(name)
