# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Reading, listing and searching, beside the same calls on the original tree."""

import errno
import gzip
import io
import os
import random
import re
import subprocess
import tarfile
import time

import pytest

import vfarch


def regular_files(tree):
    return sorted((path.relative_to(tree) for path in tree.rglob("*") if path.is_file() and not path.is_symlink()),
                  key=lambda path: [os.fsencode(part) for part in path.parts])


@pytest.fixture(params=["path", "file", "memory", "short reads"])
def any_archive(request, packed):
    class Trickle(io.BytesIO):
        def read(self, size):
            return super().read(min(size, 5000))

    with open(packed, "rb") as file:
        sources = {"path": packed, "file": file, "memory": io.BytesIO(packed.read_bytes()),
                   "short reads": Trickle(packed.read_bytes())}
        yield vfarch.open(sources[request.param])


def test_every_source_gives_the_original_bytes(any_archive, tree):
    names = regular_files(tree)
    assert any_archive.read_many(names) == [(tree / name).read_bytes() for name in names]
    assert any_archive.read_bytes(b"odd \xff\n[name]") == b"bad \xff byte\n"
    assert any_archive.read_bytes("/a/./up/link") == (tree / "a/b.json").read_bytes()
    assert list(any_archive.open("big.log", "rb")) == (tree / "big.log").read_bytes().splitlines(keepends=True)
    assert [line.path for line in any_archive.search("needle")] == ["a/.hidden.json", "a/b.json", "hard"]
    any_archive.check()


def test_an_archive_inside_another_can_be_read(packed, tree, tmp_path):
    with tarfile.open(tmp_path / "inner.tar", "w") as tar:  # Text around it keeps it from being stored as it is.
        tar.add(tree / "big.log", "log")
        tar.add(packed, "inner")
    vfarch.pack([packed, tmp_path / "inner.tar"], tmp_path / "outer.vfa", level=1)
    inner = vfarch.open(vfarch.open(tmp_path / "outer.vfa").open("data.vfa", "rb"))
    assert inner.read_bytes("big.log") == (tree / "big.log").read_bytes()


def test_ranges_are_clipped_as_slices_are(archive, tree):
    data = (tree / "big.log").read_bytes()
    ranges = [(0, 0), (5, 1), (70_000, 300_000), (len(data) - 3, 10), (len(data), 1), (10**15, 10**15)]
    expected = [data[offset:offset + size] for offset, size in ranges]
    assert [archive.read_bytes("big.log", *one) for one in ranges] == expected
    assert archive.read_many(("big.log", *one) for one in ranges) == expected
    assert archive.read_many([]) == []


def test_a_read_of_many_pieces_is_whole(tmp_path):
    with open(tmp_path / "sparse", "wb") as file:
        for offset in (0, 2**24 - 2, 2**25 + 5):
            file.seek(offset)
            file.write(b"mark")
    vfarch.pack(tmp_path / "sparse", tmp_path / "a.vfa", level=1)
    archive, data = vfarch.open(tmp_path / "a.vfa"), (tmp_path / "sparse").read_bytes()
    assert archive.read_bytes("sparse", 1) == data[1:]
    assert archive.open("sparse", "rb").read(2**26) == data


@pytest.mark.parametrize("buffering", [-1, 0, 100])
def test_a_binary_file_acts_as_one_on_disk(archive, tree, buffering):
    def read_into(file, size):
        buffer = bytearray(size)
        return buffer[:file.readinto(buffer)]

    chance = random.Random(2)
    with archive.open("big.log", "rb", buffering) as ours, open(tree / "big.log", "rb", buffering) as real:
        assert isinstance(ours, io.BufferedReader if buffering else io.RawIOBase)
        assert (ours.name, ours.mode, ours.seekable(), ours.writable()) == ("big.log", "rb", True, False)
        for _ in range(500):
            size = chance.choice([0, 1, 100, 4096, 65536, 200_000])
            step = chance.choice([lambda file: file.read(size), lambda file: read_into(file, size),
                                  lambda file: file.readline(), lambda file: file.seek(size),
                                  lambda file: file.seek(-size, os.SEEK_END),
                                  lambda file: file.seek(size, os.SEEK_CUR)])
            assert (step(ours), ours.tell()) == (step(real), real.tell())
        assert ours.read() == real.read()
        with pytest.raises(ValueError):
            ours.seek(-10**9, os.SEEK_CUR)
    with pytest.raises(ValueError):
        ours.read(1)


@pytest.mark.parametrize("options", [{}, {"newline": ""}, {"encoding": "latin-1"},
                                     {"encoding": "ascii", "errors": "replace"}])
def test_a_text_file_acts_as_one_on_disk(archive, tree, options):
    explicit = {"encoding": "utf-8", **options}
    with archive.open("text.txt", **options) as ours, open(tree / "text.txt", **explicit) as real:
        assert isinstance(ours, io.TextIOWrapper)
        assert list(ours) == list(real)


def test_lines_by_number(archive, tree):
    for name in ("big.log", "text.txt", "a/empty"):
        lines = list(open(tree / name, "rb"))
        for first, last in [(1, 1), (2, 3), (3, None), (4, 9), (5, 4), (29_999, 40_000), (30_001, None)]:
            assert list(archive.lines(name, first, last, encoding=None)) == lines[first - 1:last]
    assert list(archive.lines("text.txt", last=1)) == ["caf\u00e9 \u65e5\u672c caf\u00e9\r\n"]


def test_metadata_is_the_originals(archive, tree):
    def facts(found):
        return found.st_mode, found.st_uid, found.st_gid, found.st_mtime_ns, found.st_mtime, found.st_nlink

    for entry in archive.scandir():
        real = os.lstat(tree / entry.name)
        assert entry.stat() == archive.stat(entry.path, follow_symlinks=False)
        assert entry.is_dir() or (*facts(entry.stat()), entry.stat().st_size) == (*facts(real), real.st_size)
        assert not entry.is_symlink() or archive.readlink(entry.path) == os.readlink(tree / entry.name)
        for test in ("exists", "isdir", "isfile"):
            assert getattr(archive, test)(entry.path) == getattr(os.path, test)(tree / entry.name)
    assert archive.stat("link").st_ino == archive.stat("hard").st_ino != archive.stat("noise").st_ino


def test_attributes_and_devices(tmp_path):
    with tarfile.open(tmp_path / "a.tar", "w", format=tarfile.PAX_FORMAT) as tar:
        file, device = tarfile.TarInfo("file"), tarfile.TarInfo("device")
        file.pax_headers = {"SCHILY.xattr.user.a": "one\0two", "SCHILY.xattr.user.b": "x" * 3000}
        device.type, device.devmajor, device.devminor = tarfile.CHRTYPE, 300, 70_000
        tar.addfile(file)
        tar.addfile(device)
    vfarch.pack(tmp_path / "a.tar", tmp_path / "a.vfa", kind="tar")
    archive = vfarch.open(tmp_path / "a.vfa")
    assert archive.attributes("file") == {"user.a": b"one\0two", "user.b": b"x" * 3000}
    assert archive.attributes("device") == {}
    assert archive.stat("device").st_rdev == os.makedev(300, 70_000)


def test_listings_are_the_originals(archive, tree):
    assert list(archive.listdir("many")) == sorted(os.listdir(tree / "many"))
    assert {os.path.normpath(tree / top): sorted(names + files) for top, names, files in archive.walk()} == \
        {top: sorted(names + files) for top, names, files in os.walk(tree)}
    visited = []
    for top, names, _ in archive.walk("./a/"):
        visited.append(top)
        names[:] = [name for name in names if name != "er"]
    assert visited == ["a", "a/deep"]


@pytest.mark.parametrize("pattern", ["*", "**/*.json", "a/**/**/*", "*/*.json", "a/up/t*/?.csv", "many/[01]?7",
                                     "a/b.json", "missing/*", "noise/*", "**/er/*", "*[[]name]", "a/*/*/c.json"])
def test_glob_finds_what_pathlib_finds(archive, tree, pattern):
    assert sorted(archive.glob(pattern)) == sorted(str(path.relative_to(tree)) for path in tree.glob(pattern))


def test_glob_with_a_last_slash_or_two_stars(archive):
    assert list(archive.glob("a/*/")) == ["a/deep", "a/up"]
    assert list(archive.glob("a/deep/**")) == ["a/deep/er", "a/deep/er/c.json"]


@pytest.mark.parametrize("pattern, options, flags", [
    (b"ERROR [0-9]+", {}, "-E"), (b"error 1", {"ignore_case": True}, "-i"), (b"[]", {"fixed": True}, "-F"),
    (b"12", {"whole_words": True}, "-w"), (b"12", {"whole_lines": True}, "-x"), (b"[0-9]", {"invert": True}, "-v"),
    (b"ab", {"skip_binary": True}, "-I"), (rb"(?<=WARN )\d{3} ", {"perl": True}, "-P")])
def test_search_finds_what_grep_finds(archive, tree, pattern, options, flags):
    expected = subprocess.run(["grep", "-anbH", flags, pattern, *regular_files(tree)], cwd=tree, env={"LC_ALL": "C"},
                              capture_output=True, check=False).stdout
    assert b"".join(b"%s:%d:%d:%s\n" % (os.fsencode(line.path), line.number, line.offset, line.text)
                    for line in archive.search(pattern, **options)) == expected


def test_a_str_pattern_gives_text_and_spans_in_characters(archive):
    [line] = archive.search("caf.", "text.txt", spans=True)
    assert line.text == "caf\u00e9 \u65e5\u672c caf\u00e9\r"
    assert line.spans == [match.span() for match in re.finditer("caf.", line.text)]
    [line] = archive.search(b"caf", "text.txt", spans=True)
    assert line.spans == [(0, 3), (13, 16)]
    assert [line.text for line in archive.search("^bad ")] == ["bad \udcff byte"]


def test_search_looks_into_compressed_files_when_asked(tree, tmp_path):
    (tmp_path / "log.gz").write_bytes(gzip.compress((tree / "big.log").read_bytes(), 1))
    vfarch.pack(tmp_path / "log.gz", tmp_path / "a.vfa", level=1)
    archive = vfarch.open(tmp_path / "a.vfa")
    assert [line.number for line in archive.search("request 777 done", decompress=True)] == [778]
    assert list(archive.search("request 777 done")) == []
    vfarch.pack(tmp_path / "log.gz", tmp_path / "b.vfa", level=1, decompress=True)
    assert vfarch.open(tmp_path / "b.vfa").read_bytes("log") == (tree / "big.log").read_bytes()


def test_counts_overlap(archive, tree):
    strings = [b"needle", b"ERROR 1", b"aa", b"\0", b"absent!"]
    contents = [(tree / name).read_bytes() for name in regular_files(tree)]
    assert archive.count_many(strings) == [sum(len(re.findall(b"(?=%s)" % string, data)) for data in contents)
                                           for string in strings]
    assert archive.count("aa", "a") == 3
    assert archive.count("\u65e5") == 1


@pytest.mark.parametrize("method, path, number", [
    ("read_bytes", "missing", errno.ENOENT), ("open", "dangling", errno.ENOENT), ("read_bytes", "a", errno.EISDIR),
    ("stat", "noise/x", errno.ENOTDIR), ("listdir", "noise", errno.ENOTDIR), ("stat", "loop", errno.ELOOP),
    ("readlink", "noise", errno.EINVAL), ("lines", "a", errno.EISDIR), ("attributes", "missing", errno.ENOENT)])
def test_a_bad_path_fails_as_on_disk(archive, method, path, number):
    with pytest.raises(type(OSError(number, "")), match=f"data.vfa: {path}") as caught:
        getattr(archive, method)(path)
    assert caught.value.errno == number


def test_bad_arguments_are_refused(archive, packed):
    for call in [lambda: archive.read_bytes("noise\0x"), lambda: archive.read_bytes("noise", -1),
                 lambda: archive.read_bytes("noise", 2**64), lambda: archive.open("noise", "w"),
                 lambda: archive.lines("noise", 0), lambda: next(archive.search("(")), lambda: archive.count(""),
                 lambda: archive.search("a\0b"), lambda: vfarch.open(packed, generation=2**32 + 1)]:
        with pytest.raises(ValueError):
            call()
    for call in [lambda: vfarch.open(io.StringIO()), lambda: vfarch.open(3), lambda: archive.count(3),
                 lambda: archive.count_many("abc"), lambda: archive.read_many("noise")]:
        with pytest.raises(TypeError):
            call()


def test_what_is_no_archive_is_refused(tree):
    frozen = os.path.join(os.path.dirname(__file__), "../frozen")
    for path, error in [(tree / "missing", FileNotFoundError), (tree / "noise/x", NotADirectoryError),
                        (tree / "noise", vfarch.NotAnArchiveError), (f"{frozen}/bad-trailer.vfa", vfarch.DamagedError),
                        (f"{frozen}/unsupported-version.vfa", vfarch.UnsupportedError)]:
        with pytest.raises(error, match=os.path.basename(path)):
            vfarch.open(path)


def test_damage_is_an_error_of_the_file_that_has_it(damaged):
    archive = vfarch.open(damaged)
    for call in [lambda: archive.read_bytes("noise"), lambda: archive.read_many(["link", "noise"]),
                 lambda: archive.open("noise", "rb").read(99_000), lambda: list(archive.search(b"ab", "noise"))]:
        with pytest.raises(vfarch.DamagedError, match="damaged.vfa"):
            call()
    assert archive.read_bytes("link") == b'{"needle": 1}\n'
    with pytest.raises(vfarch.DamagedError) as caught:
        archive.check()
    assert caught.value.paths == ["noise"] and "checksum" in caught.value.problems[0]


def test_a_file_objects_own_exception_comes_through(packed):
    class Failing(io.BytesIO):
        works = True

        def read(self, size):
            if not self.works:
                raise TimeoutError("the line is down")
            return super().read(size)

    file = Failing(packed.read_bytes())
    archive = vfarch.open(file)
    file.works = False
    for call in [lambda: archive.read_bytes("noise"), lambda: list(archive.search("x")), archive.check]:
        with pytest.raises(TimeoutError, match="the line is down"):
            call()
    file.works = True
    assert len(archive.read_bytes("noise")) == 100_000


def test_files_and_iterators_outlive_the_archive(packed):
    with vfarch.open(packed) as archive:
        file, names, lines = archive.open("link"), archive.listdir("many"), archive.search("needle")
    assert (file.read(), len(list(names)), len(list(lines))) == ('{"needle": 1}\n', 600, 3)
    with pytest.raises(ValueError, match="closed"):
        archive.stat("")


def test_generations(snapshots):
    snapshots(1)
    path = snapshots(2)
    newest, first = vfarch.open(path), vfarch.open(path, generation=1)
    assert (newest.read_text("f"), first.read_text("f")) == ("2", "1")
    assert newest.generations() == first.generations() == [first.generation, newest.generation]
    assert [(one.number, one.label, one.size) for one in newest.generations()] == [(1, "night 1", 1), (2, "night 2", 1)]
    assert all(abs(one.date.timestamp() - time.time()) < 600 for one in newest.generations())
    with pytest.raises(FileNotFoundError, match="no generation 3"):
        vfarch.open(path, generation=3)
    os.truncate(path, path.stat().st_size - 1)
    with pytest.warns(vfarch.ArchiveWarning, match="after generation 1"):
        assert vfarch.open(path).read_text("f") == "1"
