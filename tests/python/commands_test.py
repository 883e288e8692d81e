# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""What Python has in place of the programs' commands and options. Most is compared with the programs themselves."""

import datetime
import gzip
import json
import os
import signal
import subprocess
import sys
import tarfile
import time

import pytest

import vfarch
import vfarch.cluster


def program(name, *arguments):
    return subprocess.run([f"{os.environ['VFARCH_BUILD']}/bin/{name}", *map(str, arguments)], check=True,
                          stdout=subprocess.PIPE).stdout


@pytest.fixture
def nights(tmp_path):
    """Three generations, a day apart from 2 January 1970. `f` changes in each, and `n2` and `n3` appear."""
    (tmp_path / "home").mkdir()
    for number in (1, 2, 3):
        (tmp_path / "home/f").write_text(f"night {number}\n")
        (tmp_path / f"home/n{number}").write_text("same\n")
        vfarch.pack(tmp_path / "home", tmp_path / "n.vfa", append=True, checksum=True, label=f"l{min(number, 2)}",
                    mtime=number * 86400, level=1)
    return tmp_path / "n.vfa"


def test_a_generation_is_chosen_by_label_by_counting_back_or_by_time(nights):
    noon = datetime.datetime(1970, 1, 3, 12, tzinfo=datetime.timezone.utc)
    for choice, number in [({"generation": "l1"}, 1), ({"generation": "latest~1"}, 2), ({"generation": "3"}, 3),
                           ({"at": noon}, 2), ({"at": 3 * 86400}, 3), ({"generation": "l2", "at": noon}, 2)]:
        assert vfarch.open(nights, **choice).read_text("f") == f"night {number}\n"
    with pytest.raises(ValueError, match="l2"):
        vfarch.open(nights, generation="l2")
    with pytest.raises(FileNotFoundError):
        vfarch.open(nights, at=0)


def test_the_log_is_the_programs(nights):
    archive, theirs = vfarch.open(nights), json.loads(program("vfarch", "log", "--json", nights))
    assert [(one.label, one.added_bytes) for one in archive.log()] == \
        [(one["label"], one["added_bytes"]) for one in theirs]
    assert [(one.number, one.change, one.aspects, one.path_size) for one in archive.log("n2")] == \
        [(2, "added", (), 5), (3, "changed", ("mtime",), 5)]


def test_generations_are_copied_by_label_or_by_time(nights, tmp_path):
    for choice, labels in [({"generation": ["l1", "latest"]}, ["l1", "l2"]), ({"at": 86400}, ["l1"])]:
        vfarch.pack(nights, tmp_path / "a.vfa", kind="archive", overwrite=True, **choice)
        assert [one.label for one in vfarch.open(tmp_path / "a.vfa").generations()] == labels


def test_diff_and_compare_name_what_differs(nights, tmp_path):
    archive = vfarch.open(nights)
    found = {one.path: one for one in archive.diff("latest~1")}
    assert found["n3"] == vfarch.Difference("n3", "added") and "content" in found["f"].aspects
    assert found["n1"].aspects == ("mtime",)
    assert [one.path for one in archive.diff(1, ["n2", "f"])] == ["f", "n2"]
    with pytest.raises(FileNotFoundError):
        archive.diff(1, "n4")
    os.remove(tmp_path / "home/n1")
    assert vfarch.Difference("n1", "removed") in archive.compare(tmp_path / "home")
    assert "n1" not in [one.path for one in archive.compare(tmp_path / "home", exclude="n1")]


@pytest.mark.filterwarnings("ignore:.*history is left behind")
def test_merge_and_reuse_write_what_the_programs_write(nights, packed, tmp_path):
    summary = vfarch.merge([nights, packed], tmp_path / "a.vfa", prefix_by_name=True, parity=2)
    program("vfarch", "merge", "-q", nights, packed, "--prefix-by-name", "--parity=2", "-o", tmp_path / "b.vfa")
    assert (tmp_path / "a.vfa").read_bytes() == (tmp_path / "b.vfa").read_bytes()
    assert summary.archive_bytes == (tmp_path / "a.vfa").stat().st_size
    with pytest.raises(FileExistsError, match="overwrite=True"):
        vfarch.merge([nights], tmp_path / "a.vfa")
    vfarch.pack(nights, tmp_path / "c.vfa", kind="archive", generation=2, reuse=True)
    program("vfpack", "-q", "--from-archive", nights, "--generation=2", "--reuse", "-o", tmp_path / "d.vfa")
    assert (tmp_path / "c.vfa").read_bytes() == (tmp_path / "d.vfa").read_bytes()


def test_prune_says_what_stays_and_why(nights):
    before = nights.read_bytes()
    plan = vfarch.prune(nights, keep_daily=1, keep_label="l1", dry_run=True)
    assert [(one.number, one.label, bool(one.rules)) for one in plan.verdicts] == \
        [(1, "l1", True), (2, "l2", False), (3, "l2", True)]
    assert plan.verdicts[2].rules == ("daily",) and plan.verdicts[2].date.day == 4 and nights.read_bytes() == before
    done = vfarch.prune(nights, keep_daily=1, keep_label="l1", exclude="n1")
    assert done.rewritten is True and (done.old_bytes, done.new_bytes) == (len(before), nights.stat().st_size)
    assert vfarch.open(nights, generation=2).read_text("f") == "night 3\n" and "n1" not in vfarch.open(nights)
    with pytest.raises(ValueError):
        vfarch.prune(nights, keep_within="a while")


def test_an_update_restores_over_what_is_there(nights, tmp_path):
    vfarch.open(nights).extract(tmp_path / "out")
    first = vfarch.open(nights, generation=1)
    plan = first.extract(tmp_path / "out", update=True, delete=True, dry_run=True)
    assert {(one.path, one.change) for one in plan} >= {("f", "changed"), ("n2", "removed"), ("n3", "removed")}
    assert (tmp_path / "out/n3").exists()
    assert first.extract(tmp_path / "out", update=True, delete=True) is None and first.compare(tmp_path / "out") == []


def test_sync_moves_what_the_copy_lacks_and_check_needs_no_open_archive(snapshots, damaged, tmp_path):
    first = vfarch.sync(snapshots(1), tmp_path / "copy.vfa")
    second = vfarch.sync(source := snapshots(2), tmp_path / "copy.vfa")
    assert (tmp_path / "copy.vfa").read_bytes() == source.read_bytes()
    assert second == vfarch.SyncSummary(2, source.stat().st_size, source.stat().st_size - first.archive_bytes)
    with pytest.raises(vfarch.RefusedError):
        vfarch.sync(damaged, tmp_path / "copy.vfa")
    vfarch.check(tmp_path / "copy.vfa")
    with pytest.raises(vfarch.DamagedError) as caught:
        vfarch.check(damaged)
    assert caught.value.paths == ["noise"]


def test_an_append_of_a_link_reads_the_file_that_it_leads_to_now(tmp_path):
    for name in ("one", "two"):
        (tmp_path / name).write_text(name)
        os.utime(tmp_path / name, (1000, 1000))
    time.sleep(0.05)  # Only a file that changed before a pack began is ever skipped.
    for name in ("one", "two"):
        (tmp_path / "latest").symlink_to(name)
        vfarch.pack(tmp_path / "latest", tmp_path / "a.vfa", level=1, append=True)
        assert vfarch.open(tmp_path / "a.vfa").read_bytes("latest") == name.encode()
        (tmp_path / "latest").unlink()


def test_a_follower_gets_what_is_added_across_a_prune(tmp_path):
    def commit(name, text):
        with vfarch.create(tmp_path / "a.vfa", append=True) as out:
            out.add(name, text)

    commit("log", "one\n")
    archive = vfarch.open(tmp_path / "a.vfa")
    whole, news = archive.follow("log", 1, timeout=60), archive.follow("log", timeout=60)
    commit("other", "unrelated\n")
    commit("log", "one\ntwo\n")
    assert (next(whole), next(whole), next(news)) == (b"ne\n", b"two\n", b"two\n")
    vfarch.prune(tmp_path / "a.vfa", keep_last=1)
    commit("log", "one\ntwo\nthree\n")
    assert next(news) == b"three\n"
    with vfarch.create(tmp_path / "a.vfa", append=True) as out:
        out.add("log.1", "one\ntwo\nthree\nlate\n")
        out.add("log", "rotated\n")
    assert (next(news), next(news)) == (b"late\n", b"rotated\n")
    commit("log", "anew\n")
    assert next(news) == b"anew\n" and list(vfarch.open(tmp_path / "a.vfa").follow("log", timeout=0.01)) == []
    with pytest.raises(ValueError, match="path or a URL"), open(tmp_path / "a.vfa", "rb") as file:
        vfarch.open(file).follow("log")


def test_a_search_follows_and_gives_each_line_once_it_has_ended(tmp_path):
    def commit(name, text):
        with vfarch.create(tmp_path / "a.vfa", append=True) as out:
            out.add(name, text)

    commit("d/log", "ERROR 1\nok\nERROR be")
    archive = vfarch.open(tmp_path / "a.vfa")
    everywhere, in_one = (archive.search("ERROR", path, follow=True) for path in ("", "d/log"))
    commit("d/log", "ERROR 1\nok\nERROR begun\n")
    commit("new", "ERROR 3\n")
    commit("d/log", "ERROR 1\nok\nERROR begun\nERROR 4\n")
    expected = [("d/log", 1, "ERROR 1"), ("d/log", 3, "ERROR begun"), ("new", 1, "ERROR 3"), ("d/log", 4, "ERROR 4")]
    for lines, wanted in [(everywhere, expected), (in_one, expected[:2] + expected[3:])]:
        assert [(line.path, line.number, line.text) for _, line in zip(wanted, lines)] == wanted
        lines.close()
    with pytest.raises(ValueError, match="max-count"):
        next(archive.search("ERROR", follow=True, max_count=1))


def test_repair_restores_from_parity_or_names_what_is_lost(tree, damaged, tmp_path):
    vfarch.pack(tree / "noise", tmp_path / "a.vfa", parity=20)
    whole = (tmp_path / "a.vfa").read_bytes()
    (tmp_path / "a.vfa").write_bytes(whole[:5000] + bytes([whole[5000] ^ 1]) + whole[5001:])
    assert vfarch.repair(tmp_path / "a.vfa", tmp_path / "b.vfa") == 1
    assert (tmp_path / "b.vfa").read_bytes() == whole
    with pytest.raises(vfarch.DamagedError) as caught:
        vfarch.repair(damaged, tmp_path / "c.vfa")
    assert caught.value.paths == ["noise"] and not (tmp_path / "c.vfa").exists()
    with pytest.raises(vfarch.IncompleteError):
        vfarch.repair(damaged, tmp_path / "c.vfa", partial=True)
    assert vfarch.open(tmp_path / "c.vfa").read_bytes("hard") == (tree / "hard").read_bytes()


def test_index_and_info_agree_with_the_program(nights):
    assert vfarch.index(nights) > 0 and vfarch.index(nights, self_index="esp") > 0 and vfarch.index(nights) == 0
    ours, theirs = vfarch.open(nights).info(), json.loads(program("vfarch", "info", "--json", nights))
    assert ours["indexes"] == [vfarch.Index(**one) for one in theirs["indexes"]] and len(ours["indexes"]) == 2
    assert theirs["bytes"].items() <= ours.items() and ours["archive_bytes"] == nights.stat().st_size


def test_tar_locate_train_and_a_selective_extraction(archive, tree, tmp_path):
    with open(tmp_path / "a.tar", "wb") as file:
        archive.tar(file.fileno(), "tables")
    with tarfile.open(tmp_path / "a.tar") as tar:
        assert tar.extractfile("tables/t.csv").read() == (tree / "tables/t.csv").read_bytes()
    assert archive.locate("needle", "a") == [("a/.hidden.json", 0), ("a/.hidden.json", 7), ("a/b.json", 2)]
    vfarch.train(tree / "big.log", tmp_path / "ours", dictionary_size=500)
    program("vfarch", "train", "-q", tree / "big.log", "--dictionary-size=500", "-o", tmp_path / "theirs")
    assert (tmp_path / "ours").read_bytes() == (tmp_path / "theirs").read_bytes()
    archive.extract(tmp_path / "out", "a/*.json", wildcards=True, exclude=[".hidden*", "deep"], strip_components=1)
    assert os.listdir(tmp_path / "out") == ["b.json"]


def test_a_search_decodes_and_decompresses_as_vfgrep_does(tmp_path):
    (tmp_path / "d").mkdir()
    (tmp_path / "d/win.log").write_text("ok\nERROR caf\u00e9\n", "utf-16")
    (tmp_path / "d/old.log").write_text("ERROR caf\u00e9\n", "latin-1")
    (tmp_path / "d/z.log.gz").write_bytes(gzip.compress(b"ok\n" * 50 + b"ERROR packed\n"))
    vfarch.pack(tmp_path / "d", tmp_path / "a.vfa")

    def found(pattern, **options):
        return [(line.path, line.number) for line in vfarch.open(tmp_path / "a.vfa").search(pattern, **options)]

    assert found("caf\u00e9") == [("win.log", 2)]
    assert found("caf\u00e9", encoding="latin1") == [("old.log", 1), ("win.log", 2)]
    assert found("ERROR c", encoding="none") == found(b"ERROR c") == [("old.log", 1)]
    assert found("packed", decompress=True) == [("z.log.gz", 51)]


def test_a_search_has_context_limits_and_filters(archive, tree):
    lines = list(archive.search("request 70. done", "big.log", before=2, after=1, max_count=3))
    expected = subprocess.check_output(["grep", "-n", "-B2", "-A1", "-m3", "request 70. done", tree / "big.log"])
    assert "".join(f"{one.number}{':-'[one.is_context]}{one.text}\n" for one in lines) == expected.decode()

    def paths(*arguments, **options):
        return [line.path for line in archive.search("needle", *arguments, **options)]

    assert paths(include="*.json", exclude=".*") == ["a/b.json"] and paths(exclude_dir="a") == ["hard"]
    assert paths(["hard", "a/b.json"]) == ["hard", "a/b.json"] and paths([]) == paths(older=0) == []
    with pytest.raises(ValueError, match="slash"):
        paths(include="a/b.json")


def test_a_search_has_a_window_of_time_and_sorts_by_it(tmp_path):
    with vfarch.create(tmp_path / "a.vfa") as out:
        for name, first in (("a.log", 0), ("b.log", 1)):
            out.add(name, "".join(f"2026-11-17T14:{minute:02}:00.5Z {name}\n\ttrace\n"
                                  for minute in range(first, 60, 2)))
    archive = vfarch.open(tmp_path / "a.vfa")
    start = datetime.datetime(2026, 11, 17, 14, 11, 0, 500_000, datetime.timezone.utc)
    lines = archive.search("trace", since=start, until="2026-11-17 14:14+00:00", sort="time")
    assert [(line.path, line.time) for line in lines] == \
        [(name, start + datetime.timedelta(minutes=step)) for step, name in enumerate(["b.log", "a.log", "b.log"])]
    assert next(archive.search("log")).time is None and next(archive.search("log", times=True)).time.minute == 0
    century = datetime.timedelta(days=36500)
    assert len(list(archive.search("log", since=-century, until=century))) == 60


def test_a_search_of_all_generations_gives_each_version_once(nights):
    lines = vfarch.open(nights).search("night|same", ["f", "n1"], all_generations=True)
    assert sorted((line.text, list(line.generations)) for line in lines) == \
        [("night 1", [1]), ("night 2", [2]), ("night 3", [3]), ("same", [1, 2, 3])]


def test_a_collector_commits_checkpoints_and_at_ctrl_c_the_rest(tmp_path):
    script = f"import vfarch; vfarch.pack(0, {str(tmp_path / 'a.vfa')!r}, name='log', checkpoint=0.05)"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as collector:
        collector.stdin.write(b"one\nunfinished")
        deadline = time.monotonic() + 60
        while not (tmp_path / "a.vfa").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        assert vfarch.open(tmp_path / "a.vfa").read_text("log") == "one\n"
        collector.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in collector.stderr.read()
    assert vfarch.open(tmp_path / "a.vfa").read_text("log") == "one\nunfinished"


def test_the_clusters_steps_need_no_memfd_create(packed, monkeypatch):
    monkeypatch.delattr(os, "memfd_create", raising=False)
    # Each parses its request in a step, before it looks for a cluster.
    with pytest.raises(ValueError, match="unheard-of"):
        vfarch.cluster.pack(packed, "b.vfa", options=["--unheard-of"])
    with vfarch.cluster._search._file_of(b"needle\0") as path:
        assert program("vfarch", "count", "--null", "-f", path, packed, "a").split()[0] == b"3"
