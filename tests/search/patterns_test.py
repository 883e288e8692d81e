# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Basic and Perl patterns, long lists of strings, and the corners of extended patterns, beside GNU grep.

It is run as vfgrep_test.py is.
"""

import random
import re
import string

from vfgrep_test import RARE, WORDS, Case, escaped, main, make_tree, regex, seeds, text


def some(rng, chances):
    return [option for option, percent in chances.items() if rng.randrange(100) < percent]


def basic(extended):
    """Swaps the characters that need a backslash to be special."""
    def swap(token):
        return token[0][1] if token[0][0] == "\\" else "\\" + token[0]

    return re.sub(r"\[\^?]?(?:\[:\w+:]|[^]])*]|\\.|.",
                  lambda token: swap(token) if re.fullmatch(r"\\?[(){}|+?]", token[0]) else token[0], extended)


def perl(rng, depth=0):
    def item():
        kind, word = rng.random(), rng.choice(WORDS + RARE)
        if kind < 0.5:
            atom = rng.choice([escaped(word)] * 3 + [f"\\Q{word}\\E"])
        elif kind < 0.7 or depth > 1:
            atom = rng.choice([".", " ", r"\d", r"\w", r"\s", r"\x61", r"\t", r"[\da-f]", "[^a-z ]", "[]x-]", r"[\]\\]",
                               "[[:alpha:]]", "[éσ]", r"\p{Lu}", r"\h", "k", "s", r"\141", "a{,2}", "a{x"])
        elif kind < 0.8:
            return rng.choice([r"\b", r"\B", "^", "$", "(?i)", "(?-i)", "(?x)", "(?#note)", f"(?<={escaped(word)})",
                               f"(?<!{escaped(word)})"] + [r"\K"] * (depth == 0))
        else:
            atom = f"({rng.choice(['', '?:', '?i:', '?-i:', '?=', '?!', '?>'])}{perl(rng, depth + 1)})"
        return atom + rng.choice([""] * 16 + ["*", "+", "?", "{2}", "{0}", "{1,3}", "{2,}", "*?", "++"])

    return "|".join("".join(item() for _ in range(rng.choice([1, 2, 2, 3]))) for _ in range(rng.choice([1, 1, 2])))


def anchored(rng, depth=0):
    def item():
        if rng.random() < 0.35:
            return rng.choice(["\\<", "\\>", "\\b", "\\B", "^", "$"])
        atom = f"({anchored(rng, depth + 1)})" if depth < 2 and rng.random() < 0.5 else rng.choice(["i", "[s-]", "."])
        return atom + rng.choice(["", "", "?", "+", "*", "{2}", "{1,2}"])

    return "|".join("".join(item() for _ in range(rng.choice([1, 2, 3]))) for _ in range(rng.choice([1, 2])))


class Generated(Case):
    def compare_on_trees(self, count, arguments):
        for seed in seeds(2):
            rng = random.Random(seed)
            self.setUp()
            files = [name for name in make_tree(rng, self.tree) if name not in ("repeat", "long")]
            self.pack({}, "--exclude=repeat", "--exclude=long", f"--segment-size={[300, 5000][seed % 2]}",
                      "--search-index")
            statuses = set()
            for _ in range(count):
                words = arguments(rng) + some(rng, {"-i": 25, "-v": 10, "-n": 50, "-b": 20, "-c": 15, "-x": 5, "-l": 5})
                with self.subTest(seed=seed):
                    statuses.add(self.compare(words, files, rng.choice(["C", "C.UTF-8"])).returncode)
            self.assertIn(0, statuses)

    def test_basic_patterns(self):
        self.compare_on_trees(25, lambda rng: ["-G", "-e", basic(regex(rng)), *some(rng, {"-o": 30})])

    def test_perl_patterns(self):
        self.compare_on_trees(50, lambda rng: ["-P", "-e", perl(rng), *some(rng, {"-o": 40, "-w": 10, "-z": 5})])

    def test_long_lists_of_strings(self):
        def arguments(rng):
            sample, size = text(rng, 3000, (" ",)).decode(), rng.choice([1, 3, 7, 12])
            strings = [sample[start:start + size + rng.randrange(4)] for start in rng.sample(range(2900), 60)]
            # With -w and -o together, grep 3.8 errs.
            return ["-F", "-e", "\n".join(strings + RARE), *rng.choice([[], ["-o"], ["-w"], ["-z"]])]

        self.compare_on_trees(25, arguments)

    def test_assertions_inside_repeated_groups(self):
        self.pack({"a": b"is.\nab\n\n-\ns-i\nii s\n i-s.\nsis\n--\n.i\n"})
        rng = random.Random(seeds(1)[0])
        for pattern in [r"(\<[s-]|i?){2}", r"(\<[s-]|i){2}", *(anchored(rng) for _ in range(120))]:
            with self.subTest():
                self.compare([rng.choice(["-n", "-n", "-nv", "-nx", "-nw"]), "-e", pattern], ["a"], paths=["a"])


class Chosen(Case):
    def test_ranges_that_ignore_case(self):
        self.pack({"a": "".join(f"{each}\n" for each in string.printable[:95] + "éÉſıİ").encode()})
        for members in ["A-z", "^A-z", "0-a", "@-`", "a-~", "!-~", "h-t", "Z-a", "_-z", "X-b", "[-a", "^a-{"]:
            for locale in "C", "C.UTF-8":
                for option in "-i", "-iob":
                    with self.subTest():
                        self.compare([option, f"[{members}]"], ["a"], locale, paths=["a"])
        self.compare(["-i", "[a-Z]"], ["a"], "C.UTF-8", paths=["a"])

    def test_basic_patterns_take_operators_for_themselves_where_grep_does(self):
        self.pack({"a": b"a\n*a\naa\na{1}\n{1}a\n^a\na$\na^b\na$b\n+a\n?a\na|b\n(a)\n\\\n]\n"})
        for pattern in ["*a", r"\(*a\)", "^*a", r"x\|*a", r"\{1\}a", r"\+a", r"\?a", r"a\{1", r"a\{x\}", r"a\{,1\}b",
                        r"a\)", r"\(a", r"\(^a\)", "a^b", "a$b", r"\(a$\)", r"a$\|x", "^^a", "a$$", "a{1}", "(a)",
                        "a|b", r"a\{2\}", r"\(a\)\1", r"[\(]", "[]*]", "[[:alpha:](]a", "a\\", "[", r"a\+"]:
            with self.subTest():
                self.compare(["-G", "-ob", "-e", pattern], ["a"], paths=["a"])

    def test_perl_patterns_keep_their_meaning_through_the_index(self):
        self.pack({"a": "user=alice id=42\nKELVIN\n\u212aelvin\nfoobar\nfoo bar\nabcdefgh\n".encode() + b"bad \xff1\n"},
                  "--search-index")
        for pattern in [r"(?<=user=)\w+", r"id=\K\d+", "(?i)kelvin", "(?i:foo)BAR|(?i)FOOBAR", "(?x) foo bar",
                        "foo(*ACCEPT)nothing", "abcde(?#)?fgh", r"abcd\QeX\E?fgh", "(?=abcdefgh)abc", r"bad.*\d", "(",
                        r"(o)\1bar", "(?!nothing)foobar", r"(*UCP)^\w+$"]:
            with self.subTest():
                self.compare(["-P", "-aon", "-e", pattern], ["a"], "C.UTF-8", paths=["a"])

    def test_perl_patterns_may_be_several_and_their_classes_match_any_character(self):
        self.pack({"a": "é\n7\n-\n".encode()})
        self.assertEqual(self.output("vfgrep", "-hP", r"^\D$", self.archive, locale="C.UTF-8"), "é\n-\n".encode())
        self.assertEqual(self.output("vfgrep", "-hP", "-e", r"\d", "-e", "-", self.archive), b"7\n-\n")

    def test_a_perl_pattern_that_gives_up_is_an_error_of_that_file(self):
        self.pack({"a": b"a" * 60 + b"!ab\n", "b": b"ab\n"})
        done = self.run_in_tree("vfgrep", "-P", "^(a|aa)+b", self.archive)
        self.assertEqual((done.returncode, done.stdout), (2, b"b:ab\n"))
        self.assertIn(b"a: PCRE2 gave up", done.stderr)

    def test_pcre2_is_loaded_only_for_a_perl_pattern(self):
        self.pack({"a": b"a\n"})
        for option in "-E", "-P":
            done = self.run_in_tree("vfgrep", option, "a", self.archive, variables={"LD_DEBUG": "files"})
            self.assertEqual(b"libpcre2" in done.stderr, option == "-P")

    def test_the_index_serves_every_syntax(self):
        rng = random.Random(5)
        noise = rng.randbytes(60000)
        self.pack({"a": b"a needle_in_the_haystack 42\n", "b": noise}, "--search-index", "--segment-size=4096")
        image = bytearray(self.archive.read_bytes())
        image[image.index(noise[30000:30020])] ^= 1  # Only a search that reads it notices.
        self.archive.write_bytes(image)
        for words in ["-P", r"(?i)NEEDLE_IN_THE_HAYSTACK\s\d+"], ["-G", r"needle_in_the_haystack [0-9]\+"]:
            self.assertEqual(self.output("vfgrep", *words, self.archive), b"a:a needle_in_the_haystack 42\n")
        self.assertEqual(self.run_in_tree("vfgrep", "-P", r"\d\d$", self.archive).returncode, 2)

    def test_perl_syntax_without_the_option_gets_one_warning(self):
        self.pack({"a": b"ERROR 503\n"})
        for words, count in [([r"ERROR \d{3}"], 1), (["(?i)error"], 1), (["(?:a|b)"], 1), ([r"[\d.]+"], 1),
                             (["-G", r"\d"], 1), (["(?<=a)b"], 1), (["-e", r"\d", "-e", r"\t"], 1), ([r"\\d"], 0),
                             ([r"\(?:"], 0), (["[(?:]"], 0), ([r"\w\s"], 0), (["-F", r"\d"], 0), (["-P", r"\d"], 0)]:
            errors = self.run_in_tree("vfgrep", *words, self.archive).stderr
            self.assertEqual(errors.count(b"only with -P"), count, words)


if __name__ == "__main__":
    main()
