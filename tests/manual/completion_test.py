# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Completion: what the programs offer, and what a Tab does in a real bash and a real zsh."""

import os
import pty
import re
import select
import shlex
import signal
import tempfile
import unittest
from pathlib import Path

from project import (ENVIRONMENT, ROOT, all_options, commands, install_shared_files, mount_options, run, scratch,
                     subcommands)

AWKWARD = ["1 space", "2'quote", '3"quote', "4$(touch ran)", "5`touch ran`", "6*?[a]", "7\\slash", "8:a=b,c", "9\nline",
           "a\ttab", "bé日本", "c\udcff\udce9", "d\033[0m", "e!&;|<>#~{}", "f$HOME"]

# What is typed, and the words that the line must then have. A word after the last Tab shows that a space was added.
TYPED = {
    "vfarch ext\tx": "vfarch extract x",
    "vfarch help ext\t": "vfarch help extract",
    "vfarch cat --off\t1": "vfarch cat --offset 1",
    "vfarch ls da\t": "vfarch ls data.vfa",
    "vfarch ls ne\t\t": "vfarch ls nested/my\\ copy.vfa",
    "vfarch ls pl\t": "vfarch ls plain",
    "vfarch cat data.vfa de\t\t\tx": "vfarch cat data.vfa deep/er\\ still/file x",
    "vfarch cat data.vfa ./deep/e\t": "vfarch cat data.vfa './deep/er still/'",
    "vfarch cat data.vfa 'deep/er s\tf\t": "vfarch cat data.vfa 'deep/er still/file'",
    'vfarch cat data.vfa "odd/1 s\t': "vfarch cat data.vfa 'odd/1 space'",
    "vfarch cat data.vfa odd/8:a=\t": "vfarch cat data.vfa odd/8:a=b,c",
    "vfarch cat 'nested/my copy.vfa' --offset 5 ne\t": "vfarch cat nested/my\\ copy.vfa --offset 5 new",
    "vfarch cat ~/data.vfa ne\t": "vfarch cat HOME/data.vfa new",
    "vfarch cat $HOME/data.vfa ne\t": "vfarch cat HOME/data.vfa new",
    "vfarch cat --generation=1 data.vfa ne\t": "vfarch cat --generation=1 data.vfa ne",
    "vfarch cat data.vfa -- -\t": "vfarch cat data.vfa -- -dash",
    "vfarch cat data.txt ne\t": "vfarch cat data.txt ne",
    "vfarch distance data.vfa new ne\t": "vfarch distance data.vfa new new",
    "vfarch count data.vfa ne\t ne\t": "vfarch count data.vfa ne new",
    "vfarch extract data.vfa -C n\t": "vfarch extract data.vfa -C nested/",
    "vfarch compare data.vfa ne\t": "vfarch compare data.vfa nested/",
    "vfarch compare data.vfa no\t": "vfarch compare data.vfa notes",
    "vfarch repair da\t-o data.t\t": "vfarch repair data.vfa -o data.txt",
    "vfgrep da\t da\tne\t": "vfgrep da data.vfa new",
    "vfgrep -ie x da\tne\t": "vfgrep -ie x data.vfa new",
    "vfgrep --color=al\t": "vfgrep --color=always",
    "vfpack data.t\t--method lt\t": "vfpack data.txt --method lt-repair",
    "vfpack --from-archive=da\t--owner roo\t": "vfpack --from-archive=data.vfa --owner root",
    "vfpack --files-from=data.t\t": "vfpack --files-from=data.txt",
    "mount.vfarch da\tn\t -o ro,allow_o\t": "mount.vfarch data.vfa nested/ -o ro,allow_other",
    "mount.vfarch data.vfa m -o nofail,sub\tde\t": "mount.vfarch data.vfa m -o nofail,subdir=deep/",
    "mount.vfarch data.vfa m -o gid=roo\t": "mount.vfarch data.vfa m -o gid=root",
}


def offered(line, directory=ROOT):
    return run(line.replace(" ", " --complete ", 1), directory).split("\0")[2:-1:2]


def make_archives(work):
    for name in ["deep/er still/file", "-dash", *(f"odd/{name}" for name in AWKWARD)]:
        (work / "tree" / name).parent.mkdir(parents=True, exist_ok=True)
        (work / "tree" / name).touch()
    run("""vfpack -q tree -o data.vfa; touch tree/new; vfpack -q --append tree -o data.vfa; rm -r tree
           mkdir nested; cp data.vfa 'nested/my copy.vfa'; cp data.vfa plain; echo text | tee data.txt >notes""", work)


class Offers(unittest.TestCase):
    def test_are_the_commands_and_options_that_the_help_lists(self):
        self.assertCountEqual(offered("vfarch ''"), [*subcommands(), "--help", "--version"])
        for command in commands():
            with self.subTest(command):
                listed = {name for names, _ in all_options(command) for name in names}
                self.assertEqual(set(offered(f"{command} -")),
                                 listed | {"-h", "--help", "--help-all", "--version"})
        self.assertCountEqual(offered("mount.vfarch -o ''"), [re.sub(r"\[?=.*", "=", name) for name in mount_options()])

    def test_are_values_that_the_programs_take(self):
        work = scratch(self)
        make_archives(work)
        for line, count in [("vfpack -qf notes -o x --method", 4), ("vfpack -qf notes -o x --level", 9),
                            ("vfarch ls data.vfa --generation", 2), ("vfgrep text x --color=", 3)]:
            gap = "" if line.endswith("=") else " "
            values = offered(f"{line}{gap}''", work)
            self.assertEqual(len(values), count, line)
            for value in values:
                run(f"{line}{gap}{value}", work)

    def test_change_nothing(self):
        work = scratch(self)
        offered("vfpack /usr/share/common-licenses -o new.vfa ''", work)
        self.assertEqual(os.listdir(work), [])


class Terminal:
    """An interactive shell on a pseudo-terminal."""

    def __init__(self, command, home):
        self.home = home
        self.lines = 0
        self.process, self.descriptor = pty.fork()
        if self.process == 0:
            os.chdir(home)
            os.execvpe(command[0], command, ENVIRONMENT | {"HOME": str(home), "TERM": "xterm", "INPUTRC": "/dev/null"})

    def close(self):
        os.kill(self.process, signal.SIGKILL)
        os.waitpid(self.process, 0)
        os.close(self.descriptor)

    def type(self, keys, until):
        os.write(self.descriptor, os.fsencode(keys))
        screen = b""
        while until not in screen:
            if not select.select([self.descriptor], [], [], 60)[0]:
                raise TimeoutError(f"no {until} after {keys!r}: {screen}")
            screen += os.read(self.descriptor, 65536)
        return screen

    def words_after(self, keys):
        """Types a line, and has the shell give its words to a function in place of running it."""
        self.lines += 1
        self.type(f"{keys} \x01keep \n", f"<ready {self.lines}>".encode())
        return os.fsdecode((self.home / ".words").read_bytes()).split("\0")[:-1]


class InAShell:
    @classmethod
    def setUpClass(cls):
        directory = tempfile.TemporaryDirectory()
        cls.addClassCleanup(directory.cleanup)
        share = install_shared_files(Path(directory.name))
        cls.work = share.parent / "home"
        make_archives(cls.work)
        # The prompt counts the lines, so that it shows when the shell is ready for the next.
        (cls.work / cls.startup).write_text(
            "PS1='<ready> '; keep() { printf '%s\\0' \"$@\" >~/.words; PS1=\"<ready $((++count))> \"; }\n"
            + cls.script.format(share=share))
        cls.terminal = Terminal(cls.command, cls.work)
        cls.addClassCleanup(cls.terminal.close)
        cls.terminal.type("", b"<ready>")

    def test_a_tab_completes_commands_options_values_and_paths(self):
        for keys, line in TYPED.items():
            self.assertEqual(self.terminal.words_after(keys), shlex.split(line.replace("HOME", str(self.work))), keys)

    def test_an_awkward_name_in_an_archive_comes_out_as_one_exact_word(self):
        for name in AWKWARD:
            self.assertEqual(self.terminal.words_after(f"vfarch cat data.vfa odd/{name[0]}\t")[3:], [f"odd/{name}"])
        for quote in "'\"":
            for name in AWKWARD[1:4] + AWKWARD[-2:]:
                words = self.terminal.words_after(f"vfarch cat data.vfa {quote}odd/{name[0]}\t")
                self.assertEqual(words[3:], [f"odd/{name}"])
        self.assertFalse((self.work / "ran").exists())

    def test_a_tab_runs_nothing_that_is_on_the_line(self):
        self.terminal.words_after("vfarch cat $(touch ran) `touch ran` ne\t\x05\x15")
        self.assertFalse((self.work / "ran").exists())

    def test_several_candidates_are_listed(self):
        self.assertIn(b"--from-archive", self.terminal.type("vfpack --from-\t\t", b"--from-tar"))
        self.terminal.words_after("\x15")


class Bash(InAShell, unittest.TestCase):
    command = ["bash", "--noprofile", "--rcfile", ".bashrc", "-i"]
    startup = ".bashrc"
    script = "BASH_COMPLETION_USER_DIR={share}/bash-completion; . /usr/share/bash-completion/bash_completion"


class Zsh(InAShell, unittest.TestCase):
    command = ["zsh", "--no-globalrcs", "-i"]
    startup = ".zshrc"
    script = ("fpath=({share}/zsh/site-functions $fpath); autoload compinit; compinit -uD; bindkey -e\n"
              "unsetopt auto_remove_slash")
