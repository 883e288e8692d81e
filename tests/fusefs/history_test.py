# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""mount.vfarch -o history, beside copies of the tree as it was at each snapshot."""

import os

from snapshot_case import SnapshotCase

DAY = 86400


def links_in(folder):
    return {link.name: os.readlink(link) for link in folder.iterdir()}


class History(SnapshotCase):
    def three_snapshots(self):
        scripts = ["mkdir etc; seq 90000 >big; echo one >etc/hosts; ln big same; ln -s big link",
                   "echo two >etc/hosts; mkdir many; cd many; for i in {1..400}; do echo $i >$i; done",
                   "rm -r etc same; seq 5 >>big"]
        for number, script in enumerate(scripts, 1):
            self.snapshot(script)
            self.shell(f"cp -a tree copy{number}")

    def shows_each_copy(self, point):
        self.assertEqual(os.listdir(point), ["1", "2", "3", "by-date", "by-label", "latest"])
        for number in (1, 2, 3):
            self.shell(f"diff -r --no-dereference copy{number} {point}/{number}")
        self.assertEqual(self.shell(f"cd {point}; cat */etc/hosts; readlink latest"), "one\ntwo\n3\n")

    def test_each_generation_is_its_snapshot_with_inodes_of_its_own(self):
        self.three_snapshots()
        point = self.mount("a.vfa", "-o", "history")
        self.shows_each_copy(point)
        self.output("vfarch", "compare", "--generation", "2", "a.vfa", point / "2")
        numbers = self.shell(f"find {point} ! -name same -printf '%i\n'").split()
        self.assertEqual(len(set(numbers)), len(numbers))
        self.assertTrue((point / "1/big").samefile(point / "1/same"))
        self.assertEqual({entry.name: entry.inode() for entry in os.scandir(point)},
                         {path.name: path.lstat().st_ino for path in point.iterdir()})
        for name in ("0", "4", "01", "+1", "4294967297", "by-date/1"):
            self.assertFalse(os.path.lexists(point / name), name)

    def test_a_url(self):
        self.three_snapshots()
        self.shows_each_copy(self.mount(self.serve(), "-o", "history"))

    def test_subdir_may_be_missing_from_some_and_a_chosen_generation_is_the_last(self):
        self.three_snapshots()
        point = self.mount("a.vfa", "-o", "history,subdir=etc")
        self.assertEqual([os.listdir(point / name) for name in "123"], [["hosts"], ["hosts"], []])
        self.fails("nothing", "mount.vfarch", "-f", "a.vfa", "tree", "-o", "history,subdir=nothing")
        point = self.mount("a.vfa", "-o", "history,generation=latest~1")
        self.assertEqual((os.readlink(point / "latest"), (point / "3").exists()), ("2", False))

    def test_links_are_named_by_local_time_and_by_label(self):
        for day, label in [(1, "night"), (2, "a/b"), (2, "night"), (3, ".."), (4, "night@1"), (5, "x" * 255)]:
            self.snapshot(f"echo {day} {label} >file", "--mtime", f"@{day * DAY}", "--label", label)
        point = self.mount("a.vfa", "-o", "history", TZ="XYZ-2")
        self.assertEqual(links_in(point / "by-label"), {"night@1": "../1", "a%2Fb": "../2", "night@3": "../3",
                                                        "%2E%2E": "../4", "night@1@5": "../5", "x" * 240: "../6"})
        self.assertEqual(links_in(point / "by-date"), {
            "1970-01-02T02:00:00": "../1", "1970-01-03T02:00:00@2": "../2", "1970-01-03T02:00:00@3": "../3",
            "1970-01-04T02:00:00": "../4", "1970-01-05T02:00:00": "../5", "1970-01-06T02:00:00": "../6"})
        self.assertEqual((point / "by-label/a%2Fb/file").read_text(), "2 a/b\n")

    def test_attributes_that_only_an_earlier_generation_has(self):
        (self.tree / "file").touch()
        try:
            os.setxattr(self.tree / "file", "user.note", b"old")
        except OSError:
            self.skipTest("this filesystem has no extended attributes")
        self.snapshot()
        self.snapshot("rm file; touch file")
        point = self.mount("a.vfa", "-o", "history")
        self.assertRaises(OSError, os.getxattr, point / "2/file", "user.note")
        self.assertEqual(os.getxattr(point / "1/file", "user.note"), b"old")

    def test_more_generations_than_stay_open(self):
        for number in range(1, 41):
            self.snapshot(f"echo {number} >file")
        point = self.mount("a.vfa", "-o", "history,cache_size=4M")
        self.assertEqual(len(os.listdir(point)), 43)
        self.assertEqual([int((point / f"{number}/file").read_text()) for number in range(1, 41)], list(range(1, 41)))
