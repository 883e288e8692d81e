"""Every abbreviation of a long option that a release accepted, tried on today's programs."""

import re
import subprocess
import unittest
from collections import defaultdict

from project import ENVIRONMENT, ROOT, all_options, commands, run

RECORD = ROOT / "tools/programs/cli/abbreviations.cpp"


def record() -> list[tuple[str, str, list[str]]]:
    """The release, the command and the added names of each row, oldest first."""
    rows = re.findall(r'\{"([\d.]+)",\s*"([\w. ]+)",((?:\s*"[\w -]+")+)\}', RECORD.read_text())
    return [(release, command, "".join(re.findall(r'"(.*)"', names)).split()) for release, command, names in rows]


def accepted() -> dict[tuple[str, str], str]:
    """What each command took each word for, by getopt's rule, in the first release that accepted the word."""
    known: dict[str, list[str]] = defaultdict(list)
    meanings: dict[tuple[str, str], str] = {}
    for _, command, added in record():
        known[command] += added
        for name in added:
            for word in (name[:length] for length in range(1, len(name) + 1)):
                if word == name or sum(other.startswith(word) for other in known[command]) == 1:
                    meanings.setdefault((command, word), name)
    return meanings


def meaning(command: str, word: str) -> str:
    """The option that the command names when `word` lacks its value or has a bad one, or else the last message."""
    for argument, complaint in [(f"--{word}", " needs a value"), (f"--{word}=?", "(?: takes no value|: )")]:
        message = subprocess.run([*command.split(), argument], env=ENVIRONMENT, stdin=subprocess.DEVNULL,
                                 capture_output=True, text=True, timeout=60, check=False).stderr
        if named := re.match(rf"\S+: --([\w-]+){complaint}", message):
            return named[1]
    return message


class Abbreviations(unittest.TestCase):
    maxDiff = None

    def test_each_keeps_its_meaning(self) -> None:
        expected = accepted()
        self.assertEqual((expected["vfgrep", "col"], expected["vfpack", "excl"]), ("color", "exclude"))
        changed = {key: f"{found}, not {name}" for key, name in expected.items() if (found := meaning(*key)) != name}
        self.assertEqual(changed, {})

    def test_one_that_was_never_clear_is_refused(self) -> None:
        self.assertIn("spell it out", meaning("vfpack", "from"))

    def test_the_options_of_this_version_are_on_record(self) -> None:
        version = run("vfarch --version").split()[1]
        rows = ""
        for command in commands():
            known = [name for _, each, names in record() if each == command for name in names]
            today = [name[2:] for names, _ in all_options(command) for name in names if name.startswith("--")]
            if added := [name for name in dict.fromkeys([*today, "help", "help-all", "version"]) if name not in known]:
                rows += f'    {{"{version}", "{command}", "{" ".join(added)}"}},\n'
        # Options that are added after a release wait for the next one.
        is_recorded = any(release == version for release, _, _ in record())
        self.assertTrue(is_recorded or not rows, f"add to {RECORD}:\n{rows}")
