# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""vfgrep beside GNU grep, on generated trees, patterns and options.

Usage: vfgrep_test.py BIN_DIRECTORY [TEST...]. VFGREP_SEEDS=FIRST:LAST tries other seeds.
"""

import base64
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

WORDS = ("a b ab abc the then other error Error ERROR err_no foo bar foobar foo_bar x86 0 42 2024 kiss KISS "
         "mississippi int interrupt a.b (x) [y] {z} a+b * - -- é É été naïve ſ ı İ straße Σ σ ς 日本語 😀").split()
RARE = ["quixotic", "Zanzibar_9", "a_very_long_identifier_that_is_longer_than_the_window_of_the_automaton_by_far"]


def text(rng, size, separators=(" ",) * 8 + ("\n", "\n", "", "\t", ", ", "\r\n", "\n\n")):
    parts = []
    while size > 0:
        parts.append(rng.choice(RARE if rng.random() < 0.002 else WORDS) + rng.choice(separators))
        size -= len(parts[-1])
    return "".join(parts).encode()


def make_tree(rng, root):
    """Files that share passages, repeat themselves, and end in the middle of a word."""
    start, middle, end = text(rng, 1000), text(rng, 8000), text(rng, 9)
    passage = start + middle + end
    files = {f"{rng.choice(['', 'd/', 'd/e/', 'f/'])}{number}.{rng.choice('ch')}": text(rng, rng.choice([5, 90, 900]))
             for number in range(12)}
    files |= {
        "empty": b"", "newline": b"\n", "half.c": b"quix", "half.h": b"otic", "d/copy.c": passage, "f/copy.c": passage,
        "shared": text(rng, 700) + b"quixo" + passage + b"tic " + text(rng, 3000) + middle + b"foo",
        "long": text(rng, 6000, (" ",)) + b"\n" + text(rng, 50),
        "repeat": text(rng, 99) + b"tic foo\nbar quixo" * 1500 + b"ab" * 9000 + text(rng, 99),
        "binary": text(rng, 500) + b"\0" + text(rng, 500) + b"foo\0bar\0\0",
        "noise": rng.randbytes(1500).replace(b"\0", b"\n").decode("latin-1").encode("ascii", "ignore"),
    }
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    (root / "link").symlink_to("shared")
    with open(root / "sparse", "wb") as sparse:
        sparse.write(b"foo\nbar quix")
        sparse.seek(70000)
        sparse.write(b"otic the\nend")
    return sorted([*files, "sparse"], key=lambda name: name.split("/"))


def escaped(word):
    return "".join("\\" + character if character in "\\.[]()|*+?{}^$" else character for character in word)


def regex(rng, depth=0):
    def item():
        kind = rng.random()
        if kind < 0.45:
            atom = escaped(rng.choice(WORDS + RARE))
        elif kind < 0.8 or depth > 1:
            atom = rng.choice([".", " ", "[a-f]", "[^a-z ]", "[0-9]", "[[:alpha:]]", "[[:upper:]]", "[^[:space:]]",
                               "\\w", "\\W", "\\s", "\\S", "[]x-]", "[éσ]", "[^é]", "[Aa]", "s", "i"])
        else:
            atom = f"({regex(rng, depth + 1)})"
        return atom + rng.choice([""] * 12 + ["*", "+", "?", "{2}", "{1,3}", "{,2}", "{2,}"])

    def branch():
        # The C library, and so grep, errs about anchors inside repeated groups.
        starts, ends = (["^", "\\b", "\\<", "\\B"], ["$", "\\b", "\\>"]) if depth == 0 else ([], [])
        return (rng.choice(starts + [""] * 12) + "".join(item() for _ in range(rng.choice([1, 1, 2, 3]))) +
                rng.choice(ends + [""] * 12))

    return "|".join(branch() for _ in range(rng.choice([1, 1, 1, 2, 3])))


def arguments(rng):
    kind = rng.random()
    if kind < 0.2:
        words = ["-F", "-e", rng.choice(RARE)]
    elif kind < 0.4:
        words = ["-F", "-e", "\n".join(rng.sample(WORDS + RARE, rng.choice([1, 1, 2, 9])))]
    else:
        words = ["-E", "-e", regex(rng)] + (["-e", regex(rng)] if rng.random() < 0.1 else [])
    chances = {"-i": 25, "-w": 12, "-x": 5, "-v": 12, "-n": 50, "-b": 30, "-o": 20, "-c": 12, "-l": 5, "-L": 5, "-q": 3,
               "-m2": 10, "-h": 10, "-H": 5, "-A1": 8, "-B2": 8, "-C1": 5, "-C0": 2, "-a": 20, "-I": 10, "-Z": 5,
               "--color=always": 12}
    options = [option for option, percent in chances.items() if rng.randrange(100) < percent]
    if "-w" in options and (words[0] == "-E" or "\n" in words[2]):
        # After a line's first match, grep 3.8 loses some whole words and invents others.
        options = [option for option in options if option not in ("-o", "--color=always")]
    return words + options


def seeds(count):
    first, last = map(int, os.environ.get("VFGREP_SEEDS", f"1:{count}").split(":"))
    return range(first, last + 1)


class Case(unittest.TestCase):
    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.tree = Path(directory.name, "tree")
        self.tree.mkdir()
        self.archive = Path(directory.name, "tree.vfa")

    def run_in_tree(self, *command, locale="C", variables=None, **more):
        return subprocess.run(command, cwd=self.tree, capture_output=True, timeout=100,
                              env={"PATH": os.environ["PATH"], "LC_ALL": locale, **(variables or {})}, **more)

    def output(self, *command, **more):
        done = self.run_in_tree(*command, **more)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def pack(self, files=None, *options):
        for name, content in (files or {}).items():
            (self.tree / name).parent.mkdir(parents=True, exist_ok=True)
            (self.tree / name).write_bytes(content)
        self.output("vfpack", "-qf", "-o", self.archive, ".", *options)

    def compare(self, words, files, locale="C", paths=(), any_order=False, **more):
        """`files` are grep's operands, and `paths` are vfgrep's."""
        ours = self.run_in_tree("vfgrep", *words, self.archive, *paths, locale=locale, **more)
        theirs = self.run_in_tree("grep", *([] if {"-F", "-G", "-P"} & {*words} else ["-E"]), *words, *files,
                                  locale=locale, **more)

        def essence(done):
            lines = done.stdout.split(b"\n")
            binary = [line.split(b": ")[1] for line in done.stderr.splitlines() if line.endswith(b"file matches")]
            return done.returncode, *(sorted(each) if any_order else each for each in (binary, lines))

        if essence(ours) != essence(theirs):
            lines = zip(essence(ours)[2] + [b"(end)"], essence(theirs)[2] + [b"(end)"])
            first = next(((a[:300], b[:300]) for a, b in lines if a != b), None)
            self.fail(f"LC_ALL={locale} {words}: {essence(ours)[:2]} for {essence(theirs)[:2]}, first {first}, "
                      f"{ours.stderr[:300]}")
        return ours


class Generated(Case):
    def test_output_and_status_equal_greps(self):
        for seed in seeds(3):
            rng = random.Random(seed)
            self.setUp()
            files = make_tree(rng, self.tree)
            index = [["--self-index=esp"], ["--search-index"], [], ["--self-index"]][seed % 4]
            self.pack({}, f"--segment-size={[300, 1500, 20000][seed % 3]}", *index)
            statuses = set()
            for _ in range(90):
                words, locale = arguments(rng), rng.choice(["C", "C.UTF-8"])
                with self.subTest(seed=seed):
                    statuses.add(self.compare(words, files, locale).returncode)
            self.assertIn(0, statuses)


class Chosen(Case):
    def test_odd_patterns_mean_what_they_mean_to_grep(self):
        self.pack({"a": "aa ab abab\n*a\na{1\n{x}\na)\n\nA\nxA\nxa\n\\\n]\nd\néa\néb\nöé\n-b\n".encode(),
                   "b": b"a" * 1500 + b"\n"})
        for pattern in ["", "()", "a|", "(|a)b", "*a", "a{1", "a{x}", "a{,}", "a)", "\\d", "[\\]", "[]]", "[^]]", "a**",
                        "(a)\\1", "(a|b)(.)\\1\\2", "\\<a*\\>", "\\`a", "b\\'", "^$", "$^", "a^", "a|[Aa]", "xa|x[Aa]",
                        "éa|éb", "[[.a.]-c]", "[[=a=]]", "a{1200}", "(a{40}){30}", "a\n\nb", "\\B", "x{0}", "-?"]:
            for option, locale in zip(["-n", "-ob", "-ob", "-cw", "-cw", "-cxv"], ["C", "C.UTF-8"] * 3):
                with self.subTest():
                    self.compare([option, "-e", pattern], ["a", "b"], locale)

    def test_each_whole_word_is_found_wherever_it_stands_in_its_line(self):
        self.pack({"a": b"aaaaaaa ab-cd 0+\n"})
        self.assertEqual(self.output("vfgrep", "-ohw", "a+|ab(-c)?", self.archive), b"aaaaaaa\nab\n")
        self.assertEqual(self.output("vfgrep", "-ohwF", "0\n+", self.archive), b"0\n")

    def test_malformed_patterns_are_refused_as_by_grep(self):
        self.pack({"a": b"a\n"})
        for pattern in ["(", "[", "[a", "[[:alpha:]", "[[:nope:]]", "[:space:]", "[z-a]", "[a-c-e]", "a\\", "a{2,1}",
                        "a{}", "a{99999}", "\\1", "(a)\\2", "[[.ab.]]"]:
            with self.subTest():
                done = self.compare(["-e", pattern], ["a"])
                self.assertEqual((done.returncode, done.stderr.count(b"\n")), (2, 1))

    def test_what_has_no_sure_meaning_is_refused(self):
        self.pack({"a": b"a\n"})
        for pattern, cause in [(b"^*", b"repeats an anchor"), (b"\xff", b"not UTF-8"), (b"(" * 9999, b"too deeply"),
                               (b"a" + b"?" * 9999, b"too deeply")]:
            done = self.run_in_tree("vfgrep", pattern, self.archive, locale="C.UTF-8")
            self.assertEqual((done.returncode, done.stdout), (2, b""))
            self.assertIn(cause, done.stderr)

    def test_paths_and_globs_choose_the_files(self):
        self.pack({"a.c": b"x\n", "a.h": b"x\n", "d/b.c": b"x\n", "d/e/c.h": b"x\n"})
        for globs in [[], ["--include=*.c"], ["--exclude=a*"], ["--include=*.c", "--exclude=b*"], ["--exclude-dir=e"],
                      ["--exclude=a*", "--include=*.h"]]:
            for paths in [], ["d"], ["a.c"], ["d/e", "a.h"], ["missing", "a.c"]:
                with self.subTest():
                    self.compare(["-r", *globs, "x"], paths, paths=paths, any_order=True)

    def test_pattern_files_may_be_empty_long_or_hold_nuls(self):
        rng = random.Random(1)
        self.pack({"a": text(rng, 3000) + b"a\0b\n", "b": b"\n"})
        many = b"".join(b"w%dx\n" % number for number in range(3000)) + b"foobar\n"
        for patterns in b"", b"\n", b"foo\nbar", b"a\0b\n", many:
            (self.tree.parent / "patterns").write_bytes(patterns)
            for option in "-c", "-cv", "-ao", "-L":
                with self.subTest():
                    self.compare([option, "-f", "../patterns"], ["a", "b"])

    def test_binary_files_are_noticed_when_grep_notices(self):
        self.pack({"late": b"foo\n" + b"some filler\n" * 30000 + b"\0foo\n", "latin": b"foo\nfoo \xe9\nfoo.\n"})
        for locale in "C", "C.UTF-8":
            for option in "-n", "-I", "-c", "-Ic", "-Il", "-a", "-o":
                with self.subTest():
                    self.compare([option, "foo.?"], ["late", "latin"], locale)

    def test_a_line_of_many_megabytes(self):
        line = text(random.Random(2), 30000, (" ",)).replace(b"quixotic", b"")
        self.pack({"a": b"first\n" + line * 100 + b"quixotic" + line * 20 + b"\nlast"}, "-1")
        for words in ["-nb", "quixo"], ["-ob", "quix.tic"], ["-c", "quixotic$"], ["-nv", "quixo"], ["-B1", "last"]:
            self.compare(words, ["a"], paths=["a"])

    def test_a_terabyte_hole_takes_no_time(self):
        with open(self.tree / "a", "wb") as sparse:
            sparse.seek(1 << 40)
            sparse.write(b"\nneedle\n")
        self.pack()
        self.assertEqual(self.output("vfgrep", "-anb", "needle", self.archive), b"a:2:%d:needle\n" % (2**40 + 1))
        self.assertEqual(self.output("vfgrep", "-c", "^$", self.archive), b"a:%d\n" % (2**40 + 1))
        self.assertEqual(self.output("vfarch", "rank", self.archive, "a", "\\0", "2T"), b"%d\n" % 2**40)
        self.assertEqual(self.output("vfarch", "qgrams", self.archive, "2", "--top=1"),
                         b"%d\t\\x00\\x00\n" % (2**40 - 1))
        done = self.run_in_tree("vfgrep", "-av", "needle", self.archive)
        self.assertEqual(done.returncode, 2)
        self.assertIn(b"a: a line is longer than 4 GiB", done.stderr)

    def test_json_has_the_exact_bytes(self):
        self.pack({"a": b"one\nt\xffo two\n", "b": b"o\0"})
        done = self.output("vfgrep", "--json", "-B1", "-e", "tw?o", "-e", "^o$", self.archive)
        context, line, binary = map(json.loads, done.splitlines())
        self.assertEqual(context,
                         {"type": "context", "path": "a", "line": 1, "offset": 0, "text": "one", "matches": []})
        self.assertEqual((base64.b64decode(line["text_base64"]), line["matches"]),
                         (b"t\xffo two", [{"begin": 4, "end": 7}]))
        self.assertEqual(binary, {"type": "binary", "path": "b"})

    def test_a_closed_pipe_ends_it_quietly(self):
        self.pack({"a": b"line\n" * 400000})
        command = ["vfgrep", "line", self.archive]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
            self.assertEqual(child.stdout.readline(), b"a:line\n")
            child.stdout.close()
            self.assertEqual((child.stderr.read(), child.wait(60)), (b"", -signal.SIGPIPE))

    def test_damage_costs_only_the_files_that_it_is_in(self):
        noise = random.Random(3).randbytes(60000)
        self.pack({"a": b"needle\n", "b": noise, "c": b"needle too\n"})
        image = bytearray(self.archive.read_bytes())
        image[image.index(noise[30000:30020])] ^= 1
        self.archive.write_bytes(image)
        done = self.run_in_tree("vfgrep", "needle", self.archive)
        self.assertEqual((done.returncode, done.stdout), (2, b"a:needle\nc:needle too\n"))
        self.assertIn(b"tree.vfa: b: damaged archive", done.stderr)

    def test_with_an_index_files_are_found_from_their_segments(self):
        rng = random.Random(6)
        files = {f"{number % 7}/{number % 3}/{number}": b"%d filler\n" % number for number in range(2300)}
        start = text(rng, 20000).replace(b"quixotic", b"")
        files |= {"1/late": start + b"quixotic", "2/1/shared": b"a" + start + b"quixotic\n", "top": b"quixotic\n",
                  "3/repeat": b"tic\nquixo" * 900, "4/2/copy": b"quixotic\n"}
        self.pack(files | {"5/wide": "quixotic".encode("utf-16")}, "--search-index", "--segment-size=1000")
        (self.tree / "5/wide").write_bytes(b"quixotic")
        for words in ["-n", "quixotic"], ["-li", "QUIXOTIC"], ["2299 filler"], ["--exclude-dir=1", "quixotic"]:
            self.compare(["-r", *words], [], any_order=True)
        self.assertEqual(self.output("vfgrep", "-l", "quixotic", self.archive).split(),
                         [b"1/late", b"2/1/shared", b"3/repeat", b"4/2/copy", b"5/wide", b"top"])

    def test_a_self_index_spares_the_segments_without_the_word(self):
        noise = random.Random(5).randbytes(60000).replace(b"\0", b"\n")
        self.pack({"a": b"x\na Quixotic word\n", "b": noise, "c": noise[::-1] + b"\nquiXotic words\n"},
                  "--self-index", "--segment-size=4000")
        image = bytearray(self.archive.read_bytes())
        image[image.index(noise[30000:30020])] ^= 1
        self.archive.write_bytes(image)
        self.assertEqual(self.output("vfgrep", "-in", "quixotic.word$", self.archive), b"a:2:a Quixotic word\n")
        self.assertEqual(self.output("vfgrep", "-c", "qui[xX]otic", self.archive), b"a:0\nb:0\nc:1\n")
        self.assertEqual(self.run_in_tree("vfgrep", "-cv", "quixotic", self.archive).returncode, 2)

    def test_an_index_written_to_a_pipe_is_the_same(self):
        self.pack({"a": text(random.Random(4), 9000)}, "--search-index")
        self.assertEqual(self.output("vfpack", "-q", "--search-index", "-o", "-", "."), self.archive.read_bytes())
        self.assertIn(b"up to date", self.run_in_tree("vfarch", "index", self.archive).stderr)

    def test_the_query_commands_print_their_answers(self):
        self.pack({"a": b"aaa\nb\nlast", "b": b"aa"})
        for command, expected in [
            ("count aa", b"3\n"), ("count aa b --json", b'{"count":1}\n'), ("locate aa", b"a:0\na:1\nb:0\n"),
            ("rank a a 2", b"2\n"), ("rank a 0x0a 99", b"2\n"), ("select a \\n 2", b"5\n"),
            ("qgrams 2 --top 2", b"3\taa\n1\t\\nb\n"), ("cat a --lines 2:2", b"b\n"), ("cat a --lines 2:", b"b\nlast"),
            ("cat a b --lines :1", b"aaa\naa"), ("cat a --lines 3", b"last"), ("cat a --lines 4:9", b""),
        ]:
            name, *rest = command.split()
            self.assertEqual(self.output("vfarch", name, self.archive, *rest).replace(b": ", b":"), expected, command)
        self.assertEqual(json.loads(self.output("vfarch", "locate", self.archive, "b", "--json")),
                         [{"path": "a", "offset": 4}])
        for command, status in [("select a b 2", 1), ("rank a ab 1", 2), ("qgrams 0", 2), ("cat a --lines 3:2", 2)]:
            name, *rest = command.split()
            self.assertEqual(self.run_in_tree("vfarch", name, self.archive, *rest).returncode, status, command)


def main():
    os.environ["PATH"] = os.path.abspath(sys.argv.pop(1)) + os.pathsep + os.environ["PATH"]
    unittest.main()


if __name__ == "__main__":
    main()
