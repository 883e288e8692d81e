"""Both codings through the programs: who may use which, and that all gives the same on either and on the two mixed."""

import json
import lzma
import re
import subprocess
from pathlib import Path
from random import Random

import decoder
from programs import ProgramTest

FILTER, COMPACT, FIELDS, WRAP = 2, 4, 8, 16  # The required features.


def text(seed: int, lines: int = 1500) -> bytes:
    """It has no digits, so that no filter takes it up."""
    random = Random(seed)
    words = [bytes(random.choices(b"etaoinshrd", k=random.randint(2, 9))) for _ in range(200)] + [b"needle"]
    openings = [b" ".join(random.choices(words, k=4)) for _ in range(100)]
    return b"".join(b" ".join([random.choice(openings), *random.choices(words, k=3)]) + b"\n" for _ in range(lines))


def counters(lines: int, line: bytes, columns: int = 6) -> bytes:
    """Numbers of one form, which only their places tell apart."""
    random = Random(1)
    values, rows = [random.randrange(10**6, 8 * 10**6) for _ in range(columns)], []
    for number in range(lines):
        values = [value + random.choice([0, 0, 3 + column]) for column, value in enumerate(values)]
        rows.append(b",".join(line % {b"column": 97 + column % 26, b"value": one} for column, one in enumerate(values)))
        rows[-1] += b",needle\n" if number % 700 == 1 else b"\n"
    return b"".join(rows)


def genomes(line_end: bytes) -> bytes:
    """Relatives, whose insertions make their lines end in different places."""
    random = Random(1)
    bases, records = bytearray(random.choices(b"ACGT", k=20000)), []
    for number in range(8):
        for _ in range(60):
            bases.insert(random.randrange(len(bases)), random.choice(b"ACGT"))
        lines = (bases[at:at + 70] for at in range(0, len(bases), 70))
        records.append(b">strain %d%s\n%s\n" % (number, b" of some species" * number, line_end.join(lines)))
    return b"".join(records)


class Codings(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        self.tree = self.directory / "tree"
        self.tree.mkdir()
        self.files: dict[str, bytes] = {}

    def append(self, *options: str) -> int:
        """Adds a file and a generation, and returns the required features."""
        name = "abcdef"[len(self.files)]
        self.files[name] = text(len(self.files))
        (self.tree / name).write_bytes(self.files[name])
        self.output("vfpack", "-q", "--append", *options, self.tree, "-o", self.archive)
        return self.features(self.archive)

    def features(self, archive: Path) -> int:
        return int.from_bytes(archive.read_bytes()[-52:-48], "little")

    def test_options_choose_the_coding(self) -> None:
        for options, features in (("-6", 0), ("-7", COMPACT), ("-1 --coding=compact", COMPACT), ("-9 --portable", 0),
                                  ("-9 --coding=fixed", 0), ("-9 --width=12", 0), ("-9 --method=repair", 0),
                                  ("-8 --segment-size=5000 --index-stride=4 --dictionary-size=0", COMPACT),
                                  ("-9 --memory=128M", COMPACT)):
            with self.subTest(options=options):
                self.files.clear()
                self.archive.unlink(missing_ok=True)
                self.assertEqual(self.append(*options.split()), features)
                self.assertEqual(decoder.verify(decoder.Container(self.archive.read_bytes()))[0].stream, text(0))

    def test_what_only_fixed_widths_have_is_refused_with_the_compact_coding(self) -> None:
        for option in "--portable", "--width=12", "--method=esp":
            result = self.attempt("vfpack", "--coding=compact", option, self.tree, "-o", self.archive)
            self.assertEqual((result.returncode, self.archive.exists()), (2, False), result.stderr)
            self.assertIn(option.split("=")[0].encode(), result.stderr)

    def test_a_feature_is_set_only_if_it_is_used(self) -> None:
        (self.tree / "noise").write_bytes(Random(1).randbytes(50000))
        self.output("vfpack", "-q", "-9", self.tree, "-o", self.archive)
        self.assertEqual(self.features(self.archive), 0)

    def test_appends_inherit_features_and_add_them_only_when_asked(self) -> None:
        self.assertEqual([self.append("--portable"), self.append(), self.append("-7"), self.append()],
                         [0, 0, COMPACT, COMPACT])
        self.output("vfarch", "index", self.archive)
        self.assertEqual(self.features(self.archive), COMPACT)
        before = self.archive.read_bytes()
        result = self.attempt("vfpack", "--append", "--portable", self.tree, "-o", self.archive)
        self.assertEqual((result.returncode, self.archive.read_bytes()), (1, before), result.stderr)
        copy = self.directory / "copy.vfa"
        self.output("vfpack", "-q", "--portable", "--from-archive", self.archive, "-o", copy)
        self.assertEqual(self.features(copy), 0)
        self.output("vfarch", "compare", copy, self.tree)

    def test_repair_finds_the_features_of_a_lost_trailer(self) -> None:
        for options in "-9", "-5":
            self.append(options)
            whole, mended = self.archive.read_bytes(), self.directory / f"mended{options}.vfa"
            cut = self.directory / "cut.vfa"
            cut.write_bytes(whole[:-100] + bytes(100))
            self.output("vfarch", "repair", cut, "-o", mended)
            self.assertTrue(mended.read_bytes() == whole, options)

    def test_every_query_is_right_on_both_codings_in_one_archive(self) -> None:
        self.append("-5")
        self.append("-9", "--search-index")
        self.append("-7", "--segment-size=3000")
        self.append("-5")
        self.output("vfarch", "check", self.archive)
        self.output("vfarch", "compare", self.archive, self.tree)
        for pattern in ["needle"], ["-i", "-C1", "NEEDLE [a-e]"], ["-c", "-v", "e"], ["-w", "-o", "needle"]:
            expected = subprocess.run(["grep", "-n", *pattern, *self.files], cwd=self.tree, check=True,
                                      capture_output=True).stdout
            self.assertEqual(self.output("vfgrep", "-n", *pattern, self.archive), expected, pattern)
        total = sum(data.count(b"needle") for data in self.files.values())
        self.assertEqual(int(self.output("vfarch", "count", self.archive, "needle")), total)
        for name, data in self.files.items():
            rank = data[:30000].count(b"e")
            self.assertEqual(int(self.output("vfarch", "rank", self.archive, name, "e", "30000")), rank)
            self.assertEqual(int(self.output("vfarch", "select", self.archive, name, "e", str(rank))),
                             data.rfind(b"e", 0, 30000))
        info = json.loads(self.output("vfarch", "info", "--json", self.archive))
        self.assertEqual(sum(info["bytes"].values()), self.archive.stat().st_size)
        self.assertLess(info["bytes"]["framing"], info["bytes"]["codewords"] / 4)

    def test_the_compact_coding_is_smaller_and_does_not_depend_on_the_threads(self) -> None:
        lines = text(1, 4000).splitlines()
        (self.tree / "text").write_bytes(b"".join(line + b" opens\n" + line + b" closes\n" for line in lines))
        sizes = []
        for options in ["-9", "--coding=fixed"], ["-7"]:
            first, second = (self.output("vfpack", "-q", *options, threads, self.tree, "-o", "-")
                             for threads in ("-j1", "-j3"))
            self.assertTrue(first == second)
            sizes.append(len(first))
        self.assertLess(sizes[1], sizes[0])

    def test_wrapped_lines_cost_little_and_every_reader_sees_them(self) -> None:
        (self.tree / "a").write_bytes(genomes(b""))
        unwrapped = len(self.output("vfpack", "-q", "-9", self.tree, "-o", "-"))
        data = genomes(b"\n")
        (self.tree / "a").write_bytes(data)
        self.assertLess(len(self.output("vfpack", "-q", "-9", self.tree, "-o", "-")), 1.1 * unwrapped)
        self.output("vfpack", "-q", "-9", "--search-index", self.tree, "-o", self.archive)
        self.assertEqual(self.features(self.archive), FILTER | COMPACT | WRAP)
        self.assertEqual(decoder.verify(decoder.Container(self.archive.read_bytes()))[0].stream, data)
        self.output("vfarch", "check", self.archive)
        for pattern in "ACGTAC", "GGG$", "^TTT", "strain 7":
            expected = subprocess.run(["grep", "-Hnb", pattern, "a"], cwd=self.tree, check=True,
                                      capture_output=True).stdout
            self.assertEqual(self.output("vfgrep", "-Hnb", pattern, self.archive), expected, pattern)
        self.assertEqual(int(self.output("vfarch", "count", self.archive, "AC\nGT")), data.count(b"AC\nGT"))
        self.assertEqual(int(self.output("vfarch", "rank", self.archive, "a", "\\n", "99999")),
                         data[:99999].count(b"\n"))
        cut, mended = self.directory / "cut.vfa", self.directory / "mended.vfa"
        cut.write_bytes(self.archive.read_bytes()[:-100] + bytes(100))
        self.output("vfarch", "repair", cut, "-o", mended)
        self.assertEqual(self.features(mended), FILTER | COMPACT | WRAP)

    def test_only_wrapped_text_at_the_highest_levels_is_unwrapped(self) -> None:
        random = Random(1)
        rows = b"".join(b"%-30s|%-30s\n" % tuple(random.choices([b"north", b"south", b"up"], k=2)) for _ in range(999))
        for data, level in (genomes(b"\n"), "-7"), (rows, "-9"), (text(1), "-9"):
            (self.tree / "a").write_bytes(data)
            self.output("vfpack", "-qf", level, self.tree, "-o", self.archive)
            self.assertEqual(self.features(self.archive), COMPACT)

    def test_fields_cost_little_and_every_reader_sees_them(self) -> None:
        for line, options in ((b'"%(column)c":%(value)d', "-9"), (b"%(value)d", "-7 --self-index"),
                              (b"%(column)c=%(value)d", "-7 --coding=fixed --search-index --segment-size=32K")):
            data = counters(2000, line)
            (self.tree / "a").write_bytes(data)
            self.output("vfpack", "-qf", *options.split(), self.tree, "-o", self.archive)
            self.assertEqual(self.features(self.archive) & ~COMPACT, FILTER | FIELDS)
            self.assertLess(len(self.output("vfpack", "-q", *options.split()[:1], self.tree, "-o", "-")),
                            len(lzma.compress(data)))
            self.assertEqual(decoder.verify(decoder.Container(self.archive.read_bytes()))[0].stream, data)
            self.output("vfarch", "check", self.archive)
            number = re.findall(rb"\d{7}", data)[7777].decode()
            for pattern in "needle", number, number[2:] + ",", "0000000", "3,needle$":
                expected = subprocess.run(["grep", "-Hnb", pattern, "a"], cwd=self.tree, capture_output=True).stdout
                self.assertEqual(self.attempt("vfgrep", "-Hnb", pattern, self.archive).stdout, expected, pattern)
            self.assertEqual(int(self.output("vfarch", "count", self.archive, number)), data.count(number.encode()))
            self.assertEqual(int(self.output("vfarch", "rank", self.archive, "a", "7", "77777")),
                             data[:77777].count(b"7"))
            self.assertEqual(self.output("vfarch", "cat", self.archive, "a", "--offset=70001", "--length=9"),
                             data[70001:70010])

    def test_an_append_takes_up_fields_only_at_a_level_that_asks_for_them(self) -> None:
        (self.tree / "a").write_bytes(text(1))
        self.output("vfpack", "-q", "-7", self.tree, "-o", self.archive)
        for name, level, features in ("b", "-5", 0), ("c", "-7", FILTER | FIELDS):
            (self.tree / name).write_bytes(counters(1000, name.encode() + b"%(column)c=%(value)d"))
            self.output("vfpack", "-q", "--append", level, self.tree, "-o", self.archive)
            self.assertEqual(self.features(self.archive), COMPACT | features)

    def test_the_highest_level_brings_related_files_into_one_segment(self) -> None:
        """The cap on memory makes segments short. Each pair has the same lines, in another order."""
        random, sizes = Random(1), []
        texts = [[random.randbytes(15).hex().encode() + b"\n" for _ in range(2500)] for _ in range(10)]
        for layout in "{0}-{1}", "{1}-{0}":
            tree = self.directory / layout
            tree.mkdir()
            for number, lines in enumerate(texts):
                (tree / layout.format(number, "first")).write_bytes(b"".join(lines))
                (tree / layout.format(number, "second")).write_bytes(b"".join(lines[::-1]))
            self.output("vfpack", "-qf", "-9", "--memory=56M", "--dictionary-size=0", tree, "-o", self.archive)
            self.output("vfarch", "compare", self.archive, tree)
            sizes.append(self.archive.stat().st_size)
        self.assertGreater(json.loads(self.output("vfarch", "info", "--json", self.archive))["segments"], 1)
        self.assertLess(sizes[1], 1.1 * sizes[0])
