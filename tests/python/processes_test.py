# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Threads, forks, pickles, Ctrl-C, and the end of the program."""

import io
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import vfarch


@pytest.fixture(scope="module")
def endless(tmp_path_factory):
    """A small archive with 2,000 names for one file of 100,000 lines."""
    root = tmp_path_factory.mktemp("endless")
    (root / "tree").mkdir()
    (root / "tree/0").write_text("".join(f"line {number} of many\n" for number in range(100_000)))
    for number in range(1, 2000):
        os.link(root / "tree/0", root / f"tree/{number}")
    vfarch.pack(root / "tree", root / "a.vfa", level=1)
    return root / "a.vfa"


def run(script, *arguments):
    done = subprocess.run([sys.executable, "-c", "import io, os, sys, vfarch\n" + script, *arguments], text=True,
                          capture_output=True, timeout=120, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_threads_share_an_archive_and_one_may_close_it(packed, tree):
    data, archive = (tree / "big.log").read_bytes(), vfarch.open(packed)

    def read(number):
        if number == 900:
            archive.close()
        try:
            return archive.read_bytes("big.log", number * 700, 9000) == data[number * 700:][:9000]
        except ValueError:
            return archive.closed

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(read, range(1000)))


def test_other_threads_run_during_a_call(tmp_path):
    """The pack ends only if this thread can write to the pipe while the library waits for it."""
    reading, writing = os.pipe()
    with ThreadPoolExecutor(1) as pool:
        packing = pool.submit(vfarch.pack, reading, tmp_path / "a.vfa", name="f", level=1)
        with open(writing, "wb") as pipe:
            for _ in range(100):
                pipe.write(b"text\n" * 2000)
        assert packing.result().input_bytes == 1_000_000
    os.close(reading)


def test_a_pickle_keeps_its_generation_and_needs_no_working_directory(snapshots, monkeypatch, tmp_path):
    path = snapshots(1)
    monkeypatch.chdir(tmp_path)
    with open("s.vfa", "rb") as file:
        pickles = [pickle.dumps(vfarch.open(source)) for source in ("s.vfa", file, io.BytesIO(path.read_bytes()))]
    monkeypatch.chdir("/")
    snapshots(2)
    assert [pickle.loads(one).read_text("f") for one in pickles] == ["1", "1", "1"]
    path.unlink()
    snapshots(3)
    with pytest.raises(vfarch.Error, match="replaced"):
        pickle.loads(pickles[0])


def test_an_error_keeps_its_details_in_a_pickle(damaged):
    with pytest.raises(vfarch.DamagedError) as caught:
        vfarch.open(damaged).check()
    assert pickle.loads(pickle.dumps(caught.value)).paths == ["noise"]


@pytest.mark.parametrize("kind", ["path", "file", "memory"])
def test_a_forked_child_reads_while_the_parents_threads_do(packed, tree, tmp_path, kind):
    data, path = (tree / "big.log").read_bytes(), tmp_path / "a.vfa"
    path.write_bytes(packed.read_bytes())
    archive = vfarch.open({"path": path, "file": open(path, "rb"), "memory": io.BytesIO(path.read_bytes())}[kind])
    path.unlink()
    file, lines, stop = archive.open("big.log", "rb", 0), archive.search("ERROR"), threading.Event()
    file.seek(1000)
    next(lines)

    def keep_reading():
        while not stop.is_set():
            assert archive.read_bytes("big.log") == data

    def child():
        assert file.read(5000) == data[1000:6000] and archive.read_bytes("big.log") == data
        assert sum(1 for _ in archive.search("ERROR")) == data.count(b"ERROR")
        with pytest.raises(vfarch.Error, match="fork"):
            list(lines)

    with ThreadPoolExecutor(1) as pool:
        busy = pool.submit(keep_reading)
        children = [multiprocessing.get_context("fork").Process(target=child, daemon=True) for _ in range(3)]
        for process in children:
            process.start()
        stop.set()
        busy.result()
    for process in children:
        process.join(60)
    assert [process.exitcode for process in children] == [0, 0, 0]
    assert 1 + len(list(lines)) == data.count(b"ERROR")


def test_a_search_holds_few_lines_and_its_thread_ends_with_it(endless):
    """The search would give 200 million lines."""
    grown, threads = run("""
import itertools, resource, time
archive = vfarch.open(sys.argv[1])
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
lines = archive.search("line")
assert sum(1 for _ in itertools.islice(lines, 150_000)) == 150_000
time.sleep(0.5)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
del lines
time.sleep(0.1)
print(len(os.listdir("/proc/self/task")))
""", endless).split()
    assert int(grown) < 64 << 10 and threads == "1"


@pytest.mark.parametrize("source", ["sys.argv[1]", "open(sys.argv[1], 'rb')"])
def test_a_program_may_end_in_the_middle_of_a_search(endless, source):
    assert run(f"lines = vfarch.open({source}).search('line')\nprint(next(lines).text)", endless) == "line 0 of many\n"


@pytest.mark.parametrize("call", [
    lambda archive, out: archive.count("absent"), lambda archive, out: list(archive.search("absent")),
    lambda archive, out: archive.check(), lambda archive, out: archive.extract(out),
    lambda archive, out: archive.read_bytes("big.log"), lambda archive, out: archive.read_many(["big.log", "noise"])])
def test_ctrl_c_stops_the_work_itself(packed, tmp_path, call):
    """The signal comes during one read of the archive. That read returns only once the main thread has seen it."""
    seen = threading.Event()

    class Interrupting(io.BytesIO):
        is_armed, later_reads = False, 0

        def read(self, size):
            self.later_reads += seen.is_set()
            if self.is_armed:
                self.is_armed = False
                os.kill(os.getpid(), signal.SIGINT)
                seen.wait(60)
                threading.Event().wait(0.2)  # For the exception to reach the stop flag.
            return super().read(size)

    def interrupt(*_):
        seen.set()
        raise KeyboardInterrupt

    file = Interrupting(packed.read_bytes())
    archive = vfarch.open(file, threads=1)
    file.is_armed = True
    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            call(archive, tmp_path)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert file.later_reads == 0
    assert archive.count("needle", "hard") == 1


def test_ctrl_c_abandons_an_endless_pack(tmp_path):
    assert run("""
import signal, subprocess
signal.signal(signal.SIGINT, signal.default_int_handler)
signals = [signal.SIGINT]
with subprocess.Popen(["seq", "inf"], stdout=subprocess.PIPE) as numbers:
    try:
        vfarch.pack(numbers.stdout.fileno(), sys.argv[1], name="f", level=1,
                    progress=lambda done, total: done and signals and os.kill(os.getpid(), signals.pop()))
    except KeyboardInterrupt:
        print("stopped")
""", tmp_path / "a.vfa") == "stopped\n"
    assert os.listdir(tmp_path) == []
