# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""vfgrep --follow prints in all what one search prints at the end. It is run as vfgrep_test.py is."""

import gzip
import json
import os
import random
import select
import subprocess
import time

from vfgrep_test import Case, main


class Following(Case):
    def add(self, data, name="log", archive=None):
        self.output("vfpack", "-q1", "--append", "--extend", f"--name={name}", "-", "-o", archive or self.archive,
                    input=data)

    def follow(self, *words):
        process = self.enterContext(subprocess.Popen(["vfgrep", "--follow", *words], stdout=subprocess.PIPE, bufsize=0,
                                                     env={"PATH": os.environ["PATH"], "LC_ALL": "C", "TZ": "UTC0"}))
        self.addCleanup(process.kill)
        return process

    def read_until(self, process, end):
        output = b""
        while not output.endswith(end):
            self.assertTrue(select.select([process.stdout], [], [], 60)[0], output[-200:])
            output += (more := process.stdout.read(65536))
            self.assertTrue(more, output[-200:])
        return output

    def test_no_line_is_lost_or_printed_twice(self):
        rng = random.Random(1)
        text = b"".join(b"%d %s\n" % (i, rng.choice([b"hit", *[b"other"] * 5])) for i in range(120)) + b"last hit\n"
        cuts = sorted(rng.sample(range(len(text) - 9), 14))
        for name, change in ("log", bytes), ("log.gz", gzip.compress):
            self.setUp()
            self.add(change(b"first hit\n" + text[:cuts[0]]), name)
            searches = [["-nb"], ["-n", "-A2"], ["-B3"], ["-C1", "-b"]]
            followers = [self.follow("--decompress", *words, "hit", self.archive, name) for words in searches]
            starts = [process.stdout.read(1) for process in followers]
            for number, (begin, end) in enumerate(zip(cuts, [*cuts[1:], len(text)])):
                self.add(change(text[begin:end]), name)
                if number == 6:
                    self.output("vfarch", "prune", "--keep-last=1", self.archive)
            for words, process, start in zip(searches, followers, starts):
                expected = self.output("grep", *words, "hit", input=b"first hit\n" + text)
                self.assertEqual(start + self.read_until(process, b"last hit\n"), expected, (name, words))

    def test_new_files_of_several_archives_are_chosen_as_in_any_search(self):
        other = self.archive.with_name("other.vfa")
        for archive in self.archive, other:
            self.add(b"2026-01-01 00:00:00 hit\n2026-01-02 00:00:00 hit\n", "a.log", archive)
        process = self.follow("-h", "--since=2026-01-02", "--include=*.log", "--exclude-dir=old", "hit",
                              f"--archives={other.parent}/*.vfa")
        self.read_until(process, b"2026-01-02 00:00:00 hit\n" * 2)
        for name in "old/b.log", "c.txt":
            self.add(b"2026-01-03 00:00:00 hit\n", name, other)
        self.add(b"2026-01-01 00:00:00 late hit\n2026-01-04 00:00:00 hit\n", "new/d.log", other)
        self.assertEqual(self.read_until(process, b"\n"), b"2026-01-04 00:00:00 hit\n")
        self.add(b"a hit that takes the time before it\n", "a.log")
        self.assertEqual(self.read_until(process, b"\n"), b"a hit that takes the time before it\n")

    def test_the_generation_that_rotates_logs_loses_and_repeats_no_line(self):
        logs = self.archive.with_name("logs")
        (logs / "old").mkdir(parents=True)
        (logs / "app.log").write_bytes(b"hit 1\n")
        for number in range(70):
            (logs / f"{number}.txt").write_bytes(b"hit in %d\n" % number)
        self.output("vfpack", "-q1", "--append", logs, "-o", self.archive)
        cat = self.enterContext(subprocess.Popen(["vfarch", "cat", "--follow", self.archive, "app.log"],
                                                 stdout=subprocess.PIPE, bufsize=0))
        self.addCleanup(cat.kill)
        followers = [cat, self.follow("hit", self.archive, "app.log"), self.follow("-h", "hit", self.archive),
                     self.follow("-h", "--include=*.log", "hit", self.archive)]
        for process in followers:
            self.read_until(process, b"hit 1\n")
        for path in list(logs.glob("*.txt")):
            path.rename(f"{path}.1")
        for name, late, fresh in ("app.log.1", b"hit 2\n", b"hit 3\n"), ("old/app", b"hit 4\n", b"hit 5\n"):
            (logs / name).write_bytes((logs / "app.log").read_bytes() + late)
            (logs / "app.log").write_bytes(fresh)
            self.output("vfpack", "-q1", "--append", "--delete", logs, "-o", self.archive)
            for process in followers:
                self.assertEqual(self.read_until(process, fresh), late + fresh, process.args)

    def test_a_collectors_lines_get_this_year(self):
        self.add(b"Jan  1 00:00:00 hit\n")
        process = self.follow("--json", "hit", self.archive)
        self.read_until(process, b"\n")
        now = int(time.time())
        self.add(time.strftime("%b %e %T hit\n", time.gmtime(now)).encode())
        self.assertEqual(json.loads(self.read_until(process, b"\n"))["time"], now)

    def test_quiet_ends_at_the_first_line(self):
        self.add(b"waiting\nrea")
        process = self.follow("-q", "ready", self.archive)
        self.add(b"dy\n")
        self.assertEqual(process.wait(60), 0)

    def test_what_needs_an_end_is_refused(self):
        self.add(b"a\n")
        for option in "-c", "-l", "-L", "-m1", "-R", "--count-by=1m", "--all-generations":
            done = self.run_in_tree("vfgrep", "--follow", option, "a", self.archive)
            self.assertEqual((done.returncode, b"--follow" in done.stderr), (2, True), option)


if __name__ == "__main__":
    main()
