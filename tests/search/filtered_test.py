#!/usr/bin/python3
"""Searches and queries give on filtered segments what they give on the plain bytes. Usage: filtered_test.py PROGRAMS"""

import os
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from random import Random

PROGRAMS = Path(sys.argv.pop(1))


def log(random: Random, lines: int) -> bytes:
    """Two templates overlap in each line, and one spans the ends of lines. Some lines are longer than a block."""
    text, time = [], 0
    for number in range(lines):
        time += random.randrange(40)
        message = random.choices([b"ok", b"rare x86_64", b"needle", b"long " * 1000, b"warn"], [900, 2, 3, 1, 60])[0]
        text.append(b"%06d 12:%02d:%02d.%03d %s %d\n" % (
            number, time // 60000 % 60, time // 1000 % 60, time % 1000, message, 5000 + number % 5000))
    return b"".join(text)


def output(*command: str | Path, cwd: Path | None = None) -> bytes:
    result = subprocess.run(command, capture_output=True, cwd=cwd, env={**os.environ, "LC_ALL": "C"}, check=False)
    if result.returncode > 1:
        raise AssertionError(result.stderr)
    return result.stdout


class FilteredSegments(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.tree, self.archive = Path(scratch.name, "tree"), Path(scratch.name, "a.vfa")
        self.tree.mkdir()
        text = log(Random(1), 20000)
        self.files = {"a": text[:400_001], "b": text[400_001:], "c": b"x" + text[99_999:150_000] + b"needle"}
        for name, data in self.files.items():
            (self.tree / name).write_bytes(data)

    def pack(self, *options: str) -> None:
        output(PROGRAMS / "vfpack", "-qf", "--portable", self.tree, "-o", self.archive)
        unfiltered = self.archive.stat().st_size
        output(PROGRAMS / "vfpack", "-qf", "-7", "--coding=fixed", *options, self.tree, "-o", self.archive)
        self.assertLess(self.archive.stat().st_size, unfiltered * 0.7)

    def test_vfgrep_equals_grep(self) -> None:
        patterns = ["needle", "warn", "x86_64", "x86_65", "012345", "^000001 ", "00:00:00", "12:03:2[0-4]", "9 needle",
                    "needle [0-9]*7$", "needle|019999", "[0-9] rare", "0 long", "5000", "12:0"]
        for layout in "", "--segment-size=64K --search-index", "--coding=compact":
            self.pack(*layout.split())
            for options in ["-nb"], ["-c"], ["-ow"], ["-C1"]:
                for pattern in patterns:
                    expected = output("grep", "-E", *options, pattern, *self.files, cwd=self.tree)
                    found = output(PROGRAMS / "vfgrep", *options, pattern, self.archive)
                    self.assertTrue(found == expected, (layout, options, pattern))

    def test_lines_may_end_at_nul(self) -> None:
        self.files["a"] = self.files["a"].replace(b"ok 6000\n", b"ok 6000\0").replace(b"ok 6300\n", b"ok 6300\0")
        (self.tree / "a").write_bytes(self.files["a"])
        self.pack()
        for pattern in "x86_64", "ok 6100", "001100":
            expected = output("grep", "-z", pattern, *self.files, cwd=self.tree)
            self.assertTrue(output(PROGRAMS / "vfgrep", "-z", pattern, self.archive) == expected, pattern)

    def test_queries_equal_a_plain_count(self) -> None:
        self.pack("--segment-size=128K")
        for sought in b"needle", b"x86_64", b"x86_65", b"7", b"000", b"012345 12", b"\n0", b"needle 5":
            places = [b"%s:%d" % (name.encode(), match.start()) for name, data in self.files.items()
                      for match in re.finditer(b"(?=%s)" % re.escape(sought), data)]
            found = output(PROGRAMS / "vfarch", "locate", self.archive, sought.decode())
            self.assertTrue(found.split() == places, sought)
        for byte in "7n:":
            rank = output(PROGRAMS / "vfarch", "rank", self.archive, "a", byte, "300000")
            self.assertEqual(int(rank), self.files["a"][:300000].count(byte.encode()))


if __name__ == "__main__":
    unittest.main()
