# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Searches of several archives, of all generations, and by time. It is run as vfgrep_test.py is."""

import json
import os
import random
import shutil

from vfgrep_test import Case, main, seeds, text


class Archives(Case):
    def setUp(self):
        super().setUp()
        for name in "b", "a", "c":
            self.pack({"log": b"one\nhit %s\n" % name.encode(), f"only-{name}": b"hit\n"})
            (self.tree / f"only-{name}").unlink()
            self.archive.rename(self.tree.parent / f"{name}.vfa")

    def search(self, *words):
        done = self.run_in_tree("vfgrep", *words)
        return done.returncode, done.stdout.decode().replace("../", "").split("\n")[:-1], done.stderr.decode()

    def test_each_path_follows_its_archive(self):
        self.assertEqual(self.search("--archive", "../c.vfa", "--archives", "../[ab].vfa", "-n", "hit", "log"),
                         (0, ["c.vfa:log:2:hit c", "a.vfa:log:2:hit a", "b.vfa:log:2:hit b"], ""))
        self.assertEqual(self.search("-le", "hit", "--archive=../a.vfa")[1], ["a.vfa:log", "a.vfa:only-a"])
        self.assertEqual(self.search("-hB1", "hit [ac]", "--archives=../*.vfa")[1],
                         ["one", "hit a", "--", "one", "hit c"])
        self.assertEqual(json.loads(self.output("vfgrep", "-c", "--json", "--archive=../a.vfa", "hit", "log")),
                         {"type": "count", "archive": "../a.vfa", "path": "log", "count": 1})

    def test_a_fault_of_one_archive_does_not_stop_the_others(self):
        for first, cause in [("--archive=missing", "missing"), ("--archive=log", "log"),
                             ("--archives=*.none", "no archive matches"), ("--archive=../a.vfa", "a.vfa: only-b")]:
            status, lines, errors = self.search(first, "--archive=../b.vfa", "hit", "only-b")
            self.assertEqual((status, lines), (2, ["b.vfa:only-b:hit"]))
            self.assertIn(cause, errors)
        self.assertEqual(self.search("-q", "--archive=../a.vfa", "--archive=missing", "hit"), (0, [], ""))
        self.assertEqual(self.search("--archives=../*.vfa", "(")[2].count("\n"), 1)

    def test_a_second_archive_among_the_paths_gets_a_hint(self):
        for more in [], ["--all-generations"]:
            status, _, errors = self.search(*more, "hit", "../a.vfa", "../b.vfa")
            self.assertEqual((status, "--archive" in errors), (2, True))
        self.assertNotIn("--archive", self.search("hit", "../a.vfa", "missing")[2])


def change(rng, root):
    path = root / rng.choice(["a", "b", "d", "d/a", "d/b", "d/e/a", "d.x"])
    kind = rng.choice(["grow"] * 4 + ["write", "insert", "remove", "touch", "empty", "cut"])
    for parent in reversed(path.parents):
        if parent.is_file():
            parent.unlink()
    if path.is_dir():
        shutil.rmtree(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    old, new = path.read_bytes() if path.exists() else b"", text(rng, rng.choice([20, 300, 9000]))
    path.write_bytes({"grow": old + new, "write": new, "insert": old[:9] + new + old[9:], "empty": b"",
                      "cut": old[:len(old) // 2]}.get(kind, old))
    if kind == "remove":
        path.unlink()


class Generations(Case):
    def append(self):
        self.output("vfpack", "-q", "--append", "--delete", "--checksum", "--search-index", "-o", self.archive, ".")

    def test_each_version_is_searched_once(self):
        for seed in seeds(2):
            rng = random.Random(seed)
            self.setUp()
            versions = []  # Each is its path, its first and last generation, and its bytes.
            for generation in range(1, 21):
                for _ in range(rng.choice([1, 3])):
                    change(rng, self.tree)
                self.append()
                for file in filter(lambda path: path.is_file(), self.tree.rglob("*")):
                    path, content = str(file.relative_to(self.tree)), file.read_bytes()
                    before = [each for each in versions if (each[0], each[2]) == (path, generation - 1)]
                    if before and content.startswith(before[0][3]):
                        before[0][2:] = generation, content
                    else:
                        versions.append([path, generation, generation, content])
            versions.sort(key=lambda each: (each[0].split("/"), each[1]))
            names = [f"{first}-{last}:{path}" for path, first, last, _ in versions]
            for name, version in zip(names, versions):
                (self.tree / name).parent.mkdir(parents=True, exist_ok=True)
                (self.tree / name).write_bytes(version[3])
            for words in ["-n", "foo"], ["-c", "the"], ["-l", "quixotic"], ["-L", "x86"], ["-A1", "-v", "e"]:
                for top in "", "d":
                    chosen = [name for name, (path, *_) in zip(names, versions) if top in ("", path.split("/")[0])]
                    ours = self.run_in_tree("vfgrep", "--all-generations", *words, self.archive, top or ".")
                    theirs = self.run_in_tree("grep", "-H", *words, *chosen)
                    self.assertEqual((ours.returncode, ours.stdout), (theirs.returncode, theirs.stdout), (seed, words))

    def test_tables_of_many_pages(self):
        for number in range(2500):
            (self.tree / f"{number:04}").touch()
        self.append()
        for names in ["0007", "2499"], ["1200"], ["0007"]:
            for name in names:
                (self.tree / name).write_bytes((self.tree / name).read_bytes().upper() + b"hit\n")
            (self.tree / f"{names[0]}x").touch()
            self.append()
        self.assertEqual(self.output("vfgrep", "--all-generations", "-l", "hit", self.archive).split(),
                         [b"1-3:0007", b"4-4:0007", b"1-4:1200", b"1-4:2499"])
        done = self.run_in_tree("vfgrep", "--all-generations", "-L", "--include=*x", "hit", self.archive)
        self.assertEqual(done.stdout.split(), [b"2-4:0007x", b"3-4:1200x"])

    def test_paths_and_links_are_followed_in_each_generation(self):
        for name in "one", "two":
            (self.tree / name).write_text(f"hit {name}\n")
            (self.tree / "current").unlink(missing_ok=True)
            (self.tree / "current").symlink_to(name)
            self.append()
            (self.tree / name).unlink()
        self.assertEqual(self.output("vfgrep", "--all-generations", "hit", self.archive, "current", "one"),
                         b"1-1:current:hit one\n2-2:current:hit two\n1-1:one:hit one\n")
        self.assertEqual(self.output("vfgrep", "--all-generations", "-Rl", "two", self.archive),
                         b"2-2:current\n2-2:two\n")
        self.assertEqual(json.loads(self.output("vfgrep", "--all-generations", "-l", "--json", "one", self.archive)),
                         {"type": "file", "generations": {"first": 1, "last": 1}, "path": "one"})
        for words in ["hit", self.archive, "never"], ["--generation=1", "hit", self.archive]:
            self.assertEqual(self.run_in_tree("vfgrep", "--all-generations", *words).returncode, 2)

    def test_files_are_chosen_by_their_time(self):
        for name, day in ("a", 1), ("b", 2), ("c", 3), ("a", 4):
            (self.tree / name).write_text(f"{day} hit\n")
            os.utime(self.tree / name, (0, day * 86400))
            self.append()
        for options, expected in [("--newer=1970-01-03T00:00:00Z", b"a c"), ("--older=@172800.5", b"b"),
                                  ("--newer=@172799 --older=@345600", b"b c"),
                                  ("--older=@172800 --all-generations", b"1-3:a")]:
            self.assertEqual(self.output("vfgrep", "-l", *options.split(), "hit", self.archive).split(),
                             expected.split())


if __name__ == "__main__":
    main()
