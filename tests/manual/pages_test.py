# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Runs the commands in the README and the manual, and follows their links.

A page's blocks run in order, in one shell and a directory of their own. In a block marked `sh` each line is a command.
In one marked `console` a command follows `$ `, and must print the lines below it, where `...` stands for any text.
Every command must succeed. A block marked `bash` is saved as a program, under the name that its `Usage:` line gives.
"""

import os
import re
import shlex
import subprocess
import unittest

from project import PAGES, ROOT, run, scratch

# The commands that are not run, and why.
EXCLUDED = {
    r"sudo ": "it installs into the system",
    r"tools/(install-packages|build|package|quickstart)": "it installs packages, or builds in the checkout",
    r"tests/run|\.ci/run": "it would run this test again",
    r"cmake -B build ": "it builds the checkout, as has been done for this test",
    r"tests/(bench/run|fuzz/run|aarch64)": "it takes minutes",
    r".* '?(s3://|https://example\.org/)": "it needs a server, as the tests in tests/remote have",
    r"c\+\+ ": "it needs the installed library, as the package's test has",
}
LOOKS_LIKE_A_COMMAND = r"(?m)^(\$ |vf(pack|arch|arch-cluster|grep) |mount|sudo |cmake |c\+\+ |tests/|tools/)"


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.M | re.S)


def examples(page):
    """Each command, with what it prints or None."""
    for language, text in blocks(page):
        if language == "sh":
            yield from ((command, None) for command in re.findall(r"^(?!#)(?:.*\\\n)*.+", text, re.M))
        elif language == "bash":
            name = re.search(r"Usage: (\S+)", text)[1]
            yield f"printf %s {shlex.quote(text)} >{name} && chmod +x {name}", None
        elif language == "console":
            yield from re.findall(r"^\$ ((?:.*\\\n)*.+)\n((?:(?!\$ ).*\n)*)", text, re.M)


def exclusion(command):
    return next((pattern for pattern in EXCLUDED if re.match(pattern, command)), None)


def can_mount():
    probe = ": <>/dev/fuse && if ((EUID == 0)); then unshare -m true; else test -u \"$(command -v fusermount3)\"; fi"
    return subprocess.run(["bash", "-c", probe], capture_output=True, check=False).returncode == 0


def anchors(page):
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
            for title in re.findall(r"^#+ (.*)", page.read_text(), re.M)}


class Pages(unittest.TestCase):
    def test_commands_succeed_and_print_what_the_page_says(self):
        for page in PAGES:
            steps = [step for step in examples(page) if not exclusion(step[0])]
            with self.subTest(str(page.relative_to(ROOT))):
                if any("mount.vfarch " in command for command, _ in steps) and not can_mount():
                    give_up = self.fail if os.environ.get("CI") == "true" else self.skipTest
                    give_up("this user cannot mount with FUSE here")
                self.check_steps(steps)

    def check_steps(self, steps):
        work = scratch(self)
        self.addCleanup(run, f"findmnt -lno TARGET | grep -F {work}/ | xargs -rn 1 fusermount3 -uz")
        script = "".join(f"{command}\nprintf '\\0%s\\0' $?\n" for command, _ in steps)
        results = run(f"set +e\n{script}", work).split("\0")[:-1]
        for (command, expected), output, status in zip(steps, results[::2], results[1::2], strict=True):
            self.assertEqual(status, "0", f"{command}\n{output}")
            if expected is not None:
                self.assertRegex(output, "(?s)\\A" + ".*".join(map(re.escape, expected.split("..."))) + "\\Z", command)

    def test_no_command_hides_in_a_block_that_is_not_run(self):
        for page in PAGES:
            for language, text in blocks(page):
                if language not in ("sh", "console", "bash") and not re.search(r"\b(ARCHIVE|ARGUMENT|SOURCE)\b", text):
                    self.assertNotRegex(text, LOOKS_LIKE_A_COMMAND, page.name)

    def test_every_exclusion_is_needed(self):
        used = {exclusion(command) for page in PAGES for command, _ in examples(page)}
        self.assertEqual(used, {None, *EXCLUDED})

    def test_every_link_leads_somewhere(self):
        for page in [*PAGES, *ROOT.glob("spec/*.md")]:
            for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
                with self.subTest(page=page.name, path=path, anchor=anchor):
                    target = page.parent / path if path else page
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors(target))

    def test_the_contents_link_every_page(self):
        contents = ROOT / "docs/README.md"
        linked = {(contents.parent / path).resolve() for path in re.findall(r"\]\(([^)#]*)\)", contents.read_text())}
        self.assertEqual(set(PAGES) - linked, {ROOT / "README.md", contents})

    def test_the_manual_stays_short(self):
        words = {page: len(page.read_text().split()) for page in PAGES if page.name != "CONTRIBUTING.md"}
        self.assertLessEqual(words[ROOT / "README.md"], 900)
        self.assertLessEqual(sum(words.values()), 34000)
