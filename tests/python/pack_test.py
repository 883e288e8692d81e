# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Packing and extracting."""

import os
import subprocess
import tarfile

import pytest

import vfarch

MIB = 1 << 20


@pytest.mark.parametrize("options, arguments", [
    ({}, []),
    ({"level": 1, "prefix": "p/q", "exclude": ["many", "*.json"], "owner": 0, "group": 7, "mtime": 5, "label": "x"},
     ["-1", "--prefix=p/q", "--exclude=many", "--exclude=*.json", "--owner=0", "--group=7", "--mtime=@5", "--label=x"]),
    ({"level": 2, "search_index": True, "parity": 3, "portable": True},
     ["-2", "--search-index", "--parity=3", "--portable"]),
    ({"self_index": True, "exclude": "big.log"}, ["--self-index", "--exclude=big.log"]),
    ({"method": "esp", "width": 12, "segment_size": 65536, "dictionary_size": 0, "index_stride": 32, "mtime": -1.25},
     ["--method=esp", "--width=12", "--segment-size=64K", "--dictionary-size=0", "--index-stride=32",
      "--mtime=@-1.25"])])
def test_pack_writes_what_vfpack_writes(tree, tmp_path, options, arguments):
    options, arguments = {"mtime": 9, **options}, ["--mtime=@9"] * ("mtime" not in options) + arguments
    subprocess.run([os.environ["VFARCH_BUILD"] + "/bin/vfpack", "-q", *arguments, tree, "-o", tmp_path / "b.vfa"],
                   check=True)
    summary = vfarch.pack(tree, tmp_path / "a.vfa", **options)
    assert (tmp_path / "a.vfa").read_bytes() == (tmp_path / "b.vfa").read_bytes()
    generation = vfarch.open(tmp_path / "a.vfa").generation
    size = (tmp_path / "a.vfa").stat().st_size
    assert summary == vfarch.PackSummary(1, generation.inodes, generation.size, size, size)


def test_other_kinds_of_input(tree, tmp_path, snapshots, monkeypatch):
    def packed_paths(source, **options):
        vfarch.pack(source, tmp_path / "a.vfa", overwrite=True, level=1, **options)
        return list(vfarch.open(tmp_path / "a.vfa").glob("**"))

    monkeypatch.chdir(tree)
    assert packed_paths(["a/b.json", "hard"]) == ["b.json", "hard"]
    assert packed_paths(["a/b.json"], kind="list") == ["a", "a/b.json"]
    with open("noise", "rb") as file:
        assert packed_paths(file.fileno(), name="stream") == ["stream"]
    assert vfarch.open(tmp_path / "a.vfa").read_bytes("stream") == (tree / "noise").read_bytes()
    snapshots(1)
    assert packed_paths(snapshots(2), kind="archive", keep_last=1) == ["f"]
    assert [one.label for one in vfarch.open(tmp_path / "a.vfa").generations()] == ["night 2"]
    vfarch.pack("hard", tmp_path / "a.vfa", append=True, delete=True)
    assert list(vfarch.open(tmp_path / "a.vfa").listdir()) == ["hard"]


def test_a_tar_is_read_from_where_its_descriptor_stands(tree, tmp_path):
    with open(tmp_path / "a.tar", "w+b") as file:
        file.write(b"preamble")
        with tarfile.open(fileobj=file, mode="w|") as tar:
            tar.add(tree / "a/b.json", "d/b.json")
        file.seek(len(b"preamble"))
        vfarch.pack(file.fileno(), tmp_path / "a.vfa", kind="tar")
    assert vfarch.open(tmp_path / "a.vfa").read_bytes("d/b.json") == (tree / "a/b.json").read_bytes()


def test_no_argument_is_ignored(tree, archive, tmp_path):
    output = tmp_path / "a.vfa"
    for source, options in [(0, {"kind": "tar", "name": "n"}), (0, {"kind": "list"}), (0, {"kind": "archive"}),
                            (tree, {"checksum": True}), (tree, {"reuse": True}), (tree, {"generation": 1}),
                            (tree, {"keep_last": 1}), (tree, {"checkpoint": 1}), (tree, {"charset": "CP437"})]:
        with pytest.raises(ValueError):
            vfarch.pack(source, output, **options)
    mapping = {str(tree / "hard"): "other"}
    for call in [lambda: vfarch.pack(mapping, output), lambda: vfarch.pack(tree, output, exclude=mapping),
                 lambda: archive.extract(tmp_path, mapping), lambda: archive.read_many(mapping),
                 lambda: archive.count_many(mapping)]:
        with pytest.raises(TypeError, match="values of a mapping"):
            call()
    assert os.listdir(tmp_path) == []


def test_source_date_epoch_caps_the_times(tree, tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1000")
    vfarch.pack([tree / "hard", tree / "noise"], tmp_path / "a.vfa")
    archive = vfarch.open(tmp_path / "a.vfa")
    assert (archive.stat("hard").st_mtime, archive.stat("noise").st_mtime_ns) == (1000, -1_500_000_001)


def test_pack_refuses_and_leaves_nothing(tree, packed, tmp_path):
    output = tmp_path / "a.vfa"
    for source, target, options, error in [
            (tree, packed, {}, FileExistsError), (tree / "missing", output, {}, FileNotFoundError),
            (tree, tmp_path / "no/a.vfa", {}, FileNotFoundError), ([], output, {}, ValueError),
            (tree, output, {"level": 0}, ValueError), (tree, output, {"kind": "zip"}, ValueError),
            (tree, output, {"parity": 101}, ValueError), (tree, output, {"memory": MIB}, vfarch.RefusedError)]:
        with pytest.raises(error):
            vfarch.pack(source, target, **options)
    assert os.listdir(tmp_path) == []


def test_progress_reaches_the_total_and_can_abandon_the_pack(tree, tmp_path):
    reports = []
    summary = vfarch.pack(tree, tmp_path / "a.vfa", level=1, progress=lambda *report: reports.append(report))
    assert [done for done, _ in reports] == sorted(done for done, _ in reports)
    assert reports[-1] == (summary.input_bytes, summary.input_bytes)
    with pytest.raises(ZeroDivisionError):
        vfarch.pack(tree, tmp_path / "b.vfa", progress=lambda done, total: 1 / 0)
    assert os.listdir(tmp_path) == ["a.vfa"]


def test_what_a_pack_leaves_out_is_an_error_that_names_it(snapshots, tmp_path):
    snapshots(1)
    path = snapshots(2)
    os.truncate(path, path.stat().st_size - 1)
    with pytest.raises(vfarch.IncompleteError) as caught:
        vfarch.pack(path, tmp_path / "a.vfa", kind="archive")
    assert any("left out" in problem for problem in caught.value.problems)
    assert vfarch.open(tmp_path / "a.vfa").read_text("f") == "1"


def test_the_cap_on_memory_is_the_packers_alone(tree, tmp_path):
    ballast = b"x" * (100 * MIB)
    vfarch.pack(tree, tmp_path / "a.vfa", memory=64 * MIB)
    assert vfarch.open(tmp_path / "a.vfa").read_bytes("big.log") == (tree / "big.log").read_bytes()
    del ballast
    (tmp_path / "a.tar").write_bytes(b"".join(tarfile.TarInfo(f"{number}/d/e/f/g/h/i/j").tobuf()
                                              for number in range(6000)) + bytes(1024))
    assert vfarch.pack(tmp_path / "a.tar", tmp_path / "b.vfa", kind="tar", memory=64 * MIB).inodes == 8 * 6000 + 1
    with pytest.raises(vfarch.RefusedError, match="needs at least"):
        vfarch.pack(tmp_path / "a.tar", tmp_path / "c.vfa", kind="tar", memory=16 * MIB)


def test_extract_restores_the_tree(archive, tree, tmp_path):
    reports = []
    archive.extract(tmp_path / "all", progress=lambda *report: reports.append(report))
    subprocess.run(["diff", "-r", "--no-dereference", "-x", "fifo", tree, tmp_path / "all"], check=True)
    assert reports[-1] == (archive.generation.size, archive.generation.size)
    archive.extract(tmp_path / "none", [])
    assert not (tmp_path / "none").exists()
    with pytest.raises(FileNotFoundError):
        archive.extract(tmp_path / "none", "missing")


def test_extract_overwrites_only_when_asked(archive, tmp_path):
    (tmp_path / "hard").write_text("mine")
    with pytest.raises(vfarch.IncompleteError, match="hard: exists"):
        archive.extract(tmp_path, ["hard", "noise"])
    assert (tmp_path / "hard").read_text() == "mine" and (tmp_path / "noise").exists()
    archive.extract(tmp_path, "hard", overwrite=True)
    assert (tmp_path / "hard").read_bytes() == archive.read_bytes("hard")


def test_extract_names_a_damaged_file_and_restores_the_others(damaged, tmp_path):
    with pytest.raises(vfarch.IncompleteError) as caught:
        vfarch.open(damaged).extract(tmp_path / "out", ["noise", "hard"])
    assert len(caught.value.problems) == 1 and "noise" in caught.value.problems[0]
    assert os.listdir(tmp_path / "out") == ["hard"]
