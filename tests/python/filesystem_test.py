# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""vfa:// under the real fsspec, pandas and Dask, and the manual's examples."""

import doctest
import errno
import http.server
import io
import os
import pickle
import re
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import dask.bag
import dask.dataframe
import fsspec  # type: ignore[import]
import numpy
import pandas  # type: ignore[import]
import pytest

import vfarch

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def fs(packed):
    return fsspec.filesystem("vfa", fo=str(packed))


@pytest.fixture
def served(packed):
    """What `url` gives. A test may change it, and the ETag stays."""
    return bytearray(packed.read_bytes())


@pytest.fixture
def url(served):
    """The archive on a server of ranges, which answers 404 to any other path and 403 to /forbidden."""
    if not list(Path(os.environ["VFARCH_BUILD"]).glob("lib/vfarch/vfarch-remote-*")):
        pytest.skip("this build has no module for URLs")
    data = served

    class Ranges(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith("/data.vfa"):
                return self.send_error(403 if self.path.startswith("/forbidden") else 404)
            first, last = re.fullmatch(r"bytes=(\d*)-(\d*)", self.headers["Range"]).groups()
            part = range(len(data))[int(first):int(last or len(data)) + 1] if first else range(len(data))[-int(last):]
            self.send_response(206)
            self.send_header("Content-Range", f"bytes {part[0]}-{part[-1]}/{len(data)}")
            self.send_header("Content-Length", str(len(part)))
            self.send_header("ETag", '"1"')
            self.end_headers()
            self.wfile.write(data[part.start:part.stop])

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Ranges) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/data.vfa"
        server.shutdown()


def test_pandas_reads_through_any_chain(packed, tree, tmp_path):
    fsspec.filesystem("memory").pipe("/data.vfa", packed.read_bytes())
    with zipfile.ZipFile(tmp_path / "bundle", "w") as zipped:
        zipped.write(packed, "data.vfa")
    for chain in [packed, f"file://{packed}", "memory://data.vfa", f"zip://data.vfa::{tmp_path}/bundle"]:
        assert pandas.read_csv(f"vfa://tables/t.csv::{chain}").equals(pandas.read_csv(tree / "tables/t.csv"))
    assert len(pandas.read_csv("vfa:///tables/t.csv", storage_options={"fo": packed})) == 1000


def test_a_url_is_read_by_the_library(url, tree):
    archive = vfarch.open(f"{url}?signature=secret")
    assert "secret" not in repr(archive)
    assert pickle.loads(pickle.dumps(archive)).read_many(["noise"]) == [(tree / "noise").read_bytes()]
    assert len(list(archive.search("needle"))) == 3
    assert len(pandas.read_csv("vfa://tables/t.csv", storage_options={"fo": url})) == 1000
    assert len(pandas.read_csv(f"vfa://tables/t.csv::{url}")) == 1000
    with pytest.raises(FileNotFoundError):
        vfarch.open(url.replace("data", "other"))
    with pytest.raises(vfarch.RemoteError, match="403"):
        vfarch.open(url.replace("data", "forbidden"))


def test_check_reads_the_server_and_not_a_warm_cache(url, served, damaged, tmp_path, monkeypatch):
    monkeypatch.setenv("VFARCH_CACHE_DIR", str(tmp_path / "cache"))
    archive = vfarch.open(url)
    archive.check()
    archive.read_bytes("noise")
    served[:] = damaged.read_bytes()
    for opened in (archive, vfarch.open(url)):
        with pytest.raises(vfarch.DamagedError) as caught:
            opened.check()
        assert caught.value.paths == ["noise"]


def test_listings_and_details_are_the_local_filesystems(fs, tree):
    local = fsspec.filesystem("file")
    for pattern in ["a/*.json", "tables/**", "many/01?", "a/deep/**/*.json", "nothing/*"]:
        assert fs.glob(pattern) == [os.path.relpath(path, tree) for path in local.glob(f"{tree}/{pattern}")]
    for key in ("size", "type", "mode", "mtime", "uid", "islink"):
        assert fs.info("vfa://noise")[key] == local.info(tree / "noise")[key]
    assert fs.ls("/a/deep/", detail=False) == ["a/deep/er"]
    assert fs.ls("noise") == [fs.info("noise")] and fs.info("")["type"] == "directory"
    assert [(fs.info(name)["type"], fs.info(name)["destination"]) for name in ("link", "a/up", "loop")] == \
        [("file", "a/b.json"), ("directory", ".."), ("link", "loop")]
    assert fs.find("a") == ["a/.hidden.json", "a/b.json", "a/deep/er/c.json", "a/empty"]
    assert fs.du("many") == local.du(str(tree / "many"))
    assert (fs.exists("dangling"), fs.lexists("dangling")) == (False, True)
    with pytest.raises(FileNotFoundError):
        fs.ls("missing")


def test_ranges_are_slices(fs, tree):
    data = (tree / "noise").read_bytes()
    edges = [(start, end) for start in (None, 5, -7, -10**6, 10**6) for end in (None, 0, 9, -3, 10**6)]
    expected = [data[start:end] for start, end in edges]
    assert [fs.cat_file("noise", *pair) for pair in edges] == expected
    assert fs.cat_ranges(["noise"] * len(edges), *map(list, zip(*edges))) == expected
    found, missing = fs.cat_ranges(["noise", "missing"], 1, 3)
    assert found == data[1:3] and isinstance(missing, FileNotFoundError)
    with pytest.raises(FileNotFoundError):
        fs.cat_ranges(["noise", "missing"], 1, 3, on_error="raise")
    assert (fs.head("noise", 5), fs.tail("noise", 5)) == (data[:5], data[-5:])


def test_walk_omits_raises_or_reports_a_missing_path(fs):
    errors = []
    assert list(fs.walk("missing")) == list(fs.walk("missing", on_error=errors.append)) == []
    assert [type(error) for error in errors] == [FileNotFoundError]
    with pytest.raises(FileNotFoundError):
        list(fs.walk("missing", on_error="raise"))
    with pytest.raises(ValueError):
        list(fs.walk("", maxdepth=0))


def test_a_tilde_is_the_home_directory_and_an_unknown_option_is_named(packed, monkeypatch):
    monkeypatch.setenv("HOME", str(packed.parent))
    assert fsspec.filesystem("vfa", fo="~/data.vfa").isfile("noise")
    with fsspec.open("vfa://hard::~/data.vfa") as file:
        assert file.read() == b'{"needle": 1}\n'
    with pytest.warns(UserWarning, match="no option generaton"):
        fsspec.filesystem("vfa", fo=packed, generaton=1)


@pytest.mark.parametrize("cache", ["blockcache", "filecache"])
def test_a_checked_cache_sees_that_an_archive_was_packed_again(tmp_path, cache):
    for data in (b"price,10", b"price,10", b"price,99"):
        (tmp_path / "t.csv").write_bytes(data)
        vfarch.pack(tmp_path / "t.csv", tmp_path / "a.vfa", overwrite=True, mtime=5)
        options = {"cache_storage": str(tmp_path / "cache"), "check_files": True, "skip_instance_cache": True}
        with fsspec.open(f"{cache}::vfa://t.csv::{tmp_path}/a.vfa", **{cache: options}) as file:
            assert file.read() == data


def test_blockcache_keeps_only_the_blocks_that_were_read(packed, tree, tmp_path):
    cached = fsspec.filesystem("blockcache", target_protocol="vfa", target_options={"fo": str(packed)},
                               cache_storage=str(tmp_path))
    with cached.open("noise", block_size=4096) as file:
        file.seek(50_000)
        assert file.read(10) == (tree / "noise").read_bytes()[50_000:50_010]
        assert file.cache.blocks == {50_000 // 4096}


@pytest.mark.parametrize("name", ["a.npy", "unnamed", "a.npz"])
def test_numpy_loads_a_member(tmp_path, name):
    array = numpy.arange(5000.0).reshape(50, 100)
    with open(tmp_path / name, "wb") as file:
        (numpy.savez if name == "a.npz" else numpy.save)(file, array)
    vfarch.pack(tmp_path / name, tmp_path / "a.vfa")
    for opened in (vfarch.open(tmp_path / "a.vfa").open(name, "rb"), fsspec.open(f"vfa://{name}::{tmp_path}/a.vfa")):
        with opened as file:
            loaded = numpy.load(pickle.loads(pickle.dumps(file)))
            assert ((loaded["arr_0"] if name == "a.npz" else loaded) == array).all()
        assert file.closed


def test_a_pickled_file_goes_on_from_its_position(fs, archive, tree):
    data = (tree / "text.txt").read_bytes()
    for file in [archive.open("text.txt", "rb"), archive.open("text.txt", "rb", 0), archive.open("text.txt", "rb", 4),
                 fs.open("text.txt"), fs.open("text.txt", cache_type="bytes")]:
        assert file.read(3) + pickle.loads(pickle.dumps(file)).read() == data
        assert file.read() == data[3:]
    assert pickle.loads(pickle.dumps(fs.open("text.txt"))).size == len(data)
    for text in [archive.open("text.txt", newline=""), fs.open("text.txt", "r", newline="", encoding="utf-8")]:
        assert isinstance(text, io.TextIOWrapper)
        assert text.read(4) + pickle.loads(pickle.dumps(text)).read() == data.decode()


def test_two_generations_in_one_graph_stay_apart(tmp_path):
    path, parts = tmp_path / "a.vfa", []
    for number in (1, 2):
        (tmp_path / "t.csv").write_text(f"x\n{number}\n")
        vfarch.pack(tmp_path / "t.csv", path, append=True, checksum=True, mtime=5)
        parts.append(dask.dataframe.read_csv(f"vfa://t.csv::{path}").x.sum())
        parts.append(dask.bag.read_text(f"vfa://t.csv::{path}", blocksize=100).filter("x\n".__ne__).map(int).sum())
        parts.append(dask.delayed(lambda fs: int(fs.cat("t.csv")[2:]), pure=True)(fsspec.filesystem("vfa", fo=path)))
    parts += [dask.dataframe.read_csv(f"vfa://t.csv::{path}", storage_options={"vfa": {"generation": number}}).x.sum()
              for number in (1, 2)]
    # A graph for each kind of collection, because Dask 2026.8 returns those of a mixed graph in another order.
    assert dask.compute(parts[0], parts[3], *parts[6:], scheduler="synchronous") == (1, 2, 1, 2)
    for first, second in (parts[1:5:3], parts[2:6:3]):
        assert dask.compute(first, second, scheduler="synchronous") == (1, 2)


def test_nothing_can_be_written(fs):
    for call in [lambda: fs.open("new", "wb"), lambda: fs.rm("noise"), lambda: fs.mkdir("d"),
                 lambda: fs.pipe("f", b"")]:
        with pytest.raises(OSError) as caught:
            call()
        assert caught.value.errno == errno.EROFS


def test_a_damaged_directory_does_not_pass_for_an_empty_one():
    fs = fsspec.filesystem("vfa", fo=str(DOCS.parent / "tests/frozen/bad-dot-dot.vfa"))
    with pytest.raises(vfarch.DamagedError):
        fs.find("")


def test_a_pickled_filesystem_keeps_its_generation_and_a_new_one_sees_the_newest(snapshots):
    path = str(snapshots(1))
    old = fsspec.filesystem("vfa", fo=path)
    pickled = pickle.dumps(old)
    snapshots(2)
    new = fsspec.filesystem("vfa", fo=path)
    assert (pickle.loads(pickled).cat("f"), new.cat("f")) == (b"1", b"2")
    assert pickle.loads(pickled).ukey("f") == old.ukey("f") != new.ukey("f")
    with fsspec.open(f"vfa://f::{path}", vfa={"generation": 1}) as file:
        assert file.read() == b"1"


def test_dask_splits_one_file_among_processes(packed, tree):
    lines = dask.bag.read_text(f"vfa://big.log::{packed}", blocksize=100_000)
    assert lines.npartitions > 5
    with dask.config.set({"multiprocessing.context": "fork"}):
        assert lines.compute(scheduler="processes", num_workers=2) == list(open(tree / "big.log"))
    table = dask.dataframe.read_csv(f"vfa://tables/*.csv::{packed}", blocksize=2000)
    assert table.npartitions > 2 and table.y.sum().compute() == sum(x * x for x in range(1000))


def test_the_manuals_examples_print_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "\n".join(re.findall(r"^```pycon\n(.*?)^```$", (DOCS / "python.md").read_text(), re.M | re.S))
    examples = doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    with dask.config.set(scheduler="synchronous"):
        failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert failed == 0 and attempted > 20


def test_the_guides_job_runs(tmp_path):
    scripts = re.findall(r"^```python\n(.*?)^```$", (DOCS / "guide.md").read_text(), re.M | re.S)
    assert len(scripts) == 2
    for script in scripts:
        (tmp_path / "job.py").write_text(script)
        subprocess.run([sys.executable, "job.py"], cwd=tmp_path, check=True, timeout=120)


def test_the_example_program_prints_random_records(packed, tree):
    command = [sys.executable, DOCS / "examples/random_records.py", packed]
    data = (tree / "noise").read_bytes()
    records = dict(line.split() for line in subprocess.check_output([*command, "noise", "100", "50"]).splitlines())
    assert len(records) == 50
    assert all(bytes.fromhex(text.decode()) == data[100 * int(number):][:100] for number, text in records.items())
    refused = subprocess.run([*command, "missing", "1", "1"], capture_output=True, check=False)
    assert refused.returncode == 1 and b"data.vfa: missing: no such file" in refused.stderr
