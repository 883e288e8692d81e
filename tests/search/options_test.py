# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""The rest of GNU grep's options, beside it. It is run as vfgrep_test.py is."""

import os
import random
import re

from vfgrep_test import Case, arguments, main, make_tree, seeds, text

LINES = {"a": b"".join(b"line %d%s\n" % (number, b" hit" * (number % 30 == 0)) for number in range(1, 99)),
         "d/b": b"hit it, hit\r\n\nmiss\r\nHIT\n", "d/binary": b"hit\0\n"}
FILES = ["a", "d/b", "d/binary"]


class Options(Case):
    def test_every_option_in_greps_help_is_taken(self):
        def named(*command):
            return set(re.findall(r"(?:^ +|, )(--[\w-]+|-\w\b)", self.output(*command).decode(), re.M))

        self.assertEqual(named("grep", "--help") - named("vfgrep", "--help-all"), {"--help", "--version"})

    def test_each_does_what_it_does_in_grep(self):
        self.pack(LINES)
        for options in ["-2", "-12", "-1 -2", "-1n2", "-n3", "-3 -C1", "-C1 -3", "-2 -A1", "-0", "-T", "-Tn", "-Tnb -1",
                        "-2 --no-group-separator", "-1 --group-separator=::", "-1 --group-separator=", "-Tob", "-Th",
                        "--group-separator=x", "-TZ", "-Tvn", "--line-buffered", "--silent", "-y", "-U", "--label=x",
                        "-i --no-ignore-case", "-m -1", "-D skip", "--colour=always", "--color=yes", "--col=always",
                        "--color=none", "--binary-files=text", "--binary-files=without-match", "-z", "-zc", "-G -P",
                        "-a --binary-files=binary", "--binary-files=what", "-F -G", "-F -F"]:
            with self.subTest():
                self.compare([*options.split(), "hit"], FILES)
        self.assertRegex(self.output("vfgrep", "-V"), rb"^vfgrep \d")

    def test_directories_may_be_skipped_or_refused(self):
        self.pack(LINES)
        for options in "-d skip", "-d read", "-d skip -r", "-d recurse":
            with self.subTest():
                self.compare([*options.split(), "-l", "hit"], ["a", "d"], paths=["a", "d"], any_order=True)

    def test_colors_come_from_the_environment(self):
        self.pack(LINES)
        for colors in ["mt=4", "ms=1:mc=2:sl=3:cx=4:fn=5:ln=6:bn=7:se=8", "sl=1:cx=2:rv", "ne:sl=1", "mt=:sl=1",
                       "fn=:se=", "ms=4:fn=oops:ln=5", "new=1:ms=4"]:
            for options in "-nb1", "-v1", "-ob", "-c", "-l":
                with self.subTest(colors):
                    self.compare(["--color=always", options, "hit"], FILES, variables={"GREP_COLORS": colors})

    def test_excludes_may_come_from_a_file(self):
        self.pack({"a.c": b"x\n", "a.h": b"x\n", "d/b.c": b"x\n", "d/b.o": b"x\n"})
        for globs in b"*.c\n", b"", b"*.o\r\n\r\na*  ":
            (self.tree.parent / "globs").write_bytes(globs)
            for more in [], ["--include=a.c"]:
                with self.subTest(globs):
                    self.compare(["-r", "--exclude-from=../globs", *more, "x"], [], any_order=True)

    def test_links_are_followed_on_request(self):
        (self.tree / "d/e").mkdir(parents=True)
        for name, target in {"to-file": "d/b", "to-link": "to-file", "to-d": "d", "d/e/up": "..", "d/e/root": "../..",
                             "d/e/far": "../../to-d/./b", "d/broken": "b/c", "self": "self"}.items():
            os.symlink(target, self.tree / name)
        self.pack(LINES)
        for paths in [], ["d"], ["to-d/e"]:
            for more in [], ["--exclude=broken", "--exclude=self"], ["--exclude-dir=e"]:
                with self.subTest():
                    ours = self.compare(["-R", "-c", *more, "hit"], paths, paths=paths, any_order=True)
                    theirs = self.run_in_tree("grep", "-R", *more, "hit", *paths)
                    self.assertEqual(*(done.stderr.count(b"recursive directory loop") for done in (ours, theirs)))
        self.assertEqual(self.run_in_tree("vfgrep", "-Rsc", "hit", self.archive).stderr, b"")

    def test_a_nul_may_end_the_lines(self):
        for seed in seeds(2):
            rng = random.Random(seed)
            self.setUp()
            files = [name for name in make_tree(rng, self.tree) if name not in ("repeat", "sparse")]
            records = {"x": text(rng, 9000, (" ",) * 6 + ("\n", "\0", "\0\0")), "y": b"a foo\0b\n\0" * 600}
            self.pack(records, "--exclude=repeat", "--exclude=sparse", "--segment-size=1500", "--search-index")
            for _ in range(30):
                with self.subTest(seed=seed):
                    self.compare(["-z", *arguments(rng)], [*files, *records], rng.choice(["C", "C.UTF-8"]))

    def test_a_hole_is_empty_lines_if_a_nul_ends_them(self):
        with open(self.tree / "a", "wb") as sparse:
            sparse.write(b"one")
            sparse.seek(20000)
            sparse.write(b"two")
        self.pack()
        for words in ["-zn", "two"], ["-znbv", "one"], ["-zc", "^$"], ["-zn", "-B2", "two"], ["-zn", "-m5000", "^$"]:
            self.compare(words, ["a"], paths=["a"])


if __name__ == "__main__":
    main()
