# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Searches of compressed files and of other encodings. It is run as vfgrep_test.py is."""

import codecs
import gzip
import json
import random
import shutil
import subprocess

from vfgrep_test import Case, arguments, main, make_tree, seeds, text

COMPRESSORS = {"gz": "gzip", "zst": "zstd", "xz": "xz", "bz2": "bzip2", "lz4": "lz4"}
MARKS = {"utf-16-le": codecs.BOM_UTF16_LE, "utf-16-be": codecs.BOM_UTF16_BE, "utf-32-le": codecs.BOM_UTF32_LE,
         "utf-32-be": codecs.BOM_UTF32_BE}


def compress(program, content):
    return subprocess.run([program, "-c1"], input=content, stdout=subprocess.PIPE, check=True).stdout


class Decoding(Case):
    def pack_disguised(self, files, disguise, *options):
        """The archive gets each file in disguise, and the tree, for grep, gets it plain."""
        self.pack({name: disguise(content) for name, content in files.items()}, *options)
        for name, content in files.items():
            (self.tree / name).write_bytes(content)

    def expect_as_grep(self, options, words, files, locale):
        ours = self.run_in_tree("vfgrep", *options, *words, self.archive, locale=locale)
        theirs = self.run_in_tree("grep", "-H", *([] if "-F" in words else ["-E"]), *words, *files, locale=locale)
        self.assertTrue((ours.returncode, ours.stdout) == (theirs.returncode, theirs.stdout), (words, ours.stderr))

    def sample(self, rng):
        names = [name for name in make_tree(rng, self.tree) if name not in ("sparse", "repeat")]
        files = {name: (self.tree / name).read_bytes() for name in names}
        shutil.rmtree(self.tree)
        self.tree.mkdir()
        return files | {"z": text(rng, 3000) + b"filler line\n" * 7900 + text(rng, 6000)}


class Compressed(Decoding):
    def test_what_they_hold_is_searched_as_grep_searches_it_plain(self):
        for seed in seeds(1):
            rng = random.Random(seed)
            self.setUp()
            files = self.sample(rng)

            def in_two_members(content):
                program, cut = rng.choice([*COMPRESSORS.values()]), rng.randrange(len(content) + 1)
                return compress(program, content[:cut]) + compress(program, content[cut:])

            self.pack_disguised(files, in_two_members, "--search-index")
            for _ in range(30):
                with self.subTest(seed=seed):
                    self.expect_as_grep(["--decompress"], arguments(rng), files, rng.choice(["C", "C.UTF-8"]))

    def test_context_and_long_lines_cross_blocks(self):
        line = b"0123456789" * 250000
        files = {"a": b"".join(b"%d\n" % number for number in range(60000)),
                 "b": b"first\n" + line + b"\n" + line + b"needle" + line + b"\nlast needle"}
        self.pack_disguised(files, gzip.compress)
        for words in (["-nb", "needle"], ["-c", "needle$"], ["-n", "-B1", "last"], ["-A2", "first"], ["-cv", "needle"],
                      ["-n", "-B40000", "^59999$"], ["-n", "-m1", "-A40000", "^5$"], ["-nb", "-C2", "^.*[05]$"]):
            self.expect_as_grep(["--decompress"], words, files, "C")

    def test_memory_is_bounded(self):
        self.pack({"a.gz": gzip.compress(b"a" * (1 << 20)) * 150 + gzip.compress(b"\nneedle\n")})
        done = self.run_in_tree("time", "--format=%M", "vfgrep", "--decompress", "-b", "needle", self.archive)
        self.assertEqual(done.stdout, b"a.gz:%d:needle\n" % ((150 << 20) + 1))
        self.assertLess(int(done.stderr), 80 << 10)

    def test_without_the_option_one_line_says_how_many_were_not_searched(self):
        content = b"".join(b"line %d\n" % number for number in range(300))
        self.pack({"plain.gz": b"line 299\n", "no-suffix": gzip.compress(content),
                   **{f"a.{suffix}": compress(program, content) for suffix, program in COMPRESSORS.items()}},
                  "--search-index")
        for options in [], ["-c"], ["-a"], ["--json"]:
            self.assertRegex(self.run_in_tree("vfgrep", *options, "line 299", self.archive).stderr,
                             rb"^vfgrep: 6 compressed files [^\n]* --decompress [^\n]*\n$")
        for options in ["-s"], ["-q"], ["--decompress"], ["--include=plain*"]:
            self.assertEqual(self.run_in_tree("vfgrep", *options, "absent", self.archive).stderr, b"")

    def test_older_compressors_are_read_and_unknown_ones_named(self):
        self.pack({"plain": b"a needle\n" * 2})
        for suffix, option in ("Z", "-Z"), ("lz", "--lzip"), ("lzma", "--lzma"):
            self.run_in_tree("bsdtar", "-cf", f"{suffix}.{suffix}", "--format=raw", option, "plain")
        files = {path.name: path.read_bytes() for path in self.tree.glob("*.*")} | {"b.br": b"\x1b\xff", "a.zip": b"PK"}
        (self.tree / "plain").unlink()
        for options, suffix in ([], True), (["--search-index"], True), (["--decompress"], False):
            self.pack(files, *options)
            done = self.run_in_tree("vfgrep", "--decompress", "-m1", "a needle$", self.archive)
            self.assertEqual(done.stdout.decode().splitlines(),
                             [f"{name}{f'.{name}' * suffix}:a needle" for name in ("Z", "lz", "lzma")])
            self.assertRegex(done.stderr, rb"^[^\n]*a.zip: searched only as bytes.*\n.*b.br: searched only as .*\n$")

    def test_printing_a_line_takes_less_than_twice_its_size(self):
        size = 48 << 20
        part = b"a" * (1 << 20)
        self.pack({"a": part * 48 + b" needle\nlast\n", "b.gz": gzip.compress(part) * 48 + gzip.compress(b" needle\n")})
        for words in (["needle", "a"], ["--json", "needle", "a"], ["--color=always", "needle", "a"], ["-v", "z", "a"],
                      ["-B1", "last", "a"], ["--decompress", "needle", "b.gz"]):
            done = self.run_in_tree("time", "--format=%M", "vfgrep", *words[:-1], self.archive, words[-1])
            self.assertIn(part * 48 + b" ", done.stdout)
            self.assertLess(int(done.stderr) << 10, 2 * size, words)

    def test_a_glob_with_a_slash_gets_a_warning(self):
        self.pack({"a": b"hit\n"})
        for option in "--include=dir/*.c", "--exclude=dir/a", "--exclude-dir=a/b":
            self.assertIn(b"matches nothing", self.run_in_tree("vfgrep", option, "hit", self.archive).stderr)
        for option in "--include=[^/]", "--exclude-dir=a/":
            self.assertEqual(self.run_in_tree("vfgrep", option, "hit", self.archive).stderr, b"")

    def test_a_truncated_file_is_searched_as_far_as_it_goes_and_reported(self):
        content = b"needle\n" + text(random.Random(1), 9000)
        self.pack({"a.gz": gzip.compress(content)[:-100], "b": b"needle\n"})
        done = self.run_in_tree("vfgrep", "--decompress", "needle", self.archive)
        self.assertEqual((done.returncode, done.stdout), (2, b"a.gz:needle\nb:needle\n"))
        self.assertRegex(done.stderr, rb"^vfgrep: [^:]*tree.vfa: a.gz: [^\n]*\n$")


class Encodings(Decoding):
    def test_a_file_with_a_mark_is_searched_as_grep_searches_it_in_utf8(self):
        for seed in seeds(1):
            rng = random.Random(seed)
            self.setUp()
            files = self.sample(rng)

            def encode(content):
                name = rng.choice([*MARKS])
                return MARKS[name] + content.decode().encode(name)

            self.pack_disguised(files, encode, "--search-index")
            for _ in range(30):
                words = [word for word in arguments(rng) if word != "-b"]
                with self.subTest(seed=seed):
                    self.expect_as_grep(["--encoding=auto"], words, files, rng.choice(["C", "C.UTF-8"]))

    def test_offsets_are_the_files_and_matches_index_the_text(self):
        before = "日本語 😀\r\n" * 20000
        for name, mark, options in [*((name, mark, []) for name, mark in MARKS.items()),
                                    ("gb18030", b"", ["--encoding=GB18030"])]:
            self.pack({"a": mark + f"{before}é😀 hit hit\r\n".encode(name)})
            offset = len(mark + before.encode(name))
            self.assertEqual(json.loads(self.output("vfgrep", *options, "--json", "hit", self.archive)),
                             {"type": "line", "path": "a", "line": 20001, "offset": offset, "text": "é😀 hit hit\r",
                              "matches": [{"begin": 7, "end": 10}, {"begin": 11, "end": 14}]})
            self.assertEqual(self.output("vfgrep", *options, "-hob", "hit", self.archive).decode().split(),
                             [f"{offset + len(start.encode(name))}:hit" for start in ("é😀 ", "é😀 hit ")])

    def test_an_encoding_may_be_named_and_a_mark_overrules_it(self):
        for option, name, line in [("Shift-JIS", "cp932", "C:\\表 エラー"), ("Latin-1", "latin-1", "café"),
                                   ("utf-16", "utf-16-le", "été"), ("ISO-2022-JP", "iso2022_jp", "a 日本語")]:
            self.pack({"a": f"x\n{line}\n".encode(name), "b": line.encode("utf-16"), "c": line.encode("utf-8-sig")})
            self.assertEqual(self.output("vfgrep", "--encoding", option, "-xF", line, self.archive).decode(),
                             f"a:{line}\nb:{line}\nc:{line}\n")
        done = self.run_in_tree("vfgrep", "--encoding=nothing", "a", self.archive)
        self.assertEqual((done.returncode, done.stderr.count(b"\n"), b"iconv -l" in done.stderr), (2, 1, True))

    def test_bytes_are_searched_on_request_and_by_the_queries(self):
        self.pack({"a": "hit\n".encode("utf-16"), "b": "hit\n".encode("utf-8-sig")})
        for words in ["-a", "h.i"], ["-ac", "hit"]:
            self.compare(words, ["a", "b"])
        self.compare(["-b", "hit"], ["b"], paths=["b"])
        self.assertEqual(self.output("vfgrep", "--encoding=none", "-l", "hit", self.archive), b"b\n")
        self.assertEqual(self.output("vfarch", "count", self.archive, "hit"), b"1\n")

    def test_what_is_no_character_is_replaced(self):
        self.pack({"a": codecs.BOM_UTF16_LE + b"a\0\0\xd8b\0\n\0c\0d"})
        self.assertEqual(self.output("vfgrep", "-hb", "", self.archive).decode(), "2:a\ufffdb\n10:c\ufffd\n")

    def test_a_mark_inside_a_compressed_file_counts(self):
        self.pack({"a.gz": gzip.compress("one\nhit\n".encode("utf-16"))})
        self.assertEqual(self.output("vfgrep", "--decompress", "-nb", "hit", self.archive), b"a.gz:2:10:hit\n")


if __name__ == "__main__":
    main()
