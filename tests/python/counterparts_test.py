# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Every command and option of the programs has a counterpart in Python and in C, or a reason here why not.

The programs' own help gives the lists. An option's counterpart is the keyword of the same name, unless KEYWORDS names
another. Python calls nothing but the C interface, so what Python can do, C can.
"""

import inspect
import os
import re
import subprocess
from pathlib import Path

import vfarch
from vfarch import Archive, keys
from vfarch._keys import READING, WRITING

# What does each command's work. A text is the reason why nothing does.
RESEARCH = "It serves the study of the papers' methods, and no job. C++ has rank, select and q-grams."
COMMANDS = {
    "vfpack": [vfarch.pack],
    "vfgrep": [Archive.search, vfarch.open],
    "mount.vfarch": "A mount is a process of its own, for programs that cannot call the library.",
    "cat": [Archive.read_bytes, Archive.lines, Archive.records, Archive.follow, vfarch.open],
    "check": [vfarch.check],
    "compare": [Archive.compare, vfarch.open],
    "count": [Archive.count_many, vfarch.open],
    "diff": [Archive.diff, vfarch.open],
    "extract": [Archive.extract, vfarch.open],
    "index": [vfarch.index],
    "info": [Archive.info, Archive.generations, vfarch.open],
    "key": [keys.new, keys.holders, keys.change, keys.export, keys.restore],
    "locate": [Archive.locate, vfarch.open],
    "log": [Archive.log, vfarch.open],
    "ls": [Archive.scandir, Archive.stat, vfarch.open],
    "merge": [vfarch.merge],
    "prune": [vfarch.prune],
    "repair": [vfarch.repair],
    "sign": [vfarch.sign],
    "sync": [vfarch.sync],
    "tar": [Archive.tar, vfarch.open],
    "train": [vfarch.train],
    **dict.fromkeys(["rank", "select", "qgrams", "distance", "runs"], RESEARCH),
}

# An option alone stands for that of every command.
KEYWORDS = {
    "force": "overwrite", "recipient": "recipients", "no-encrypt": "encrypt",
    "vfpack files-from": "kind", "vfpack from-tar": "kind", "vfpack from-archive": "kind",
    "vfpack from-command": "kind",
    "vfgrep regexp": "pattern", "vfgrep fixed-strings": "fixed", "vfgrep perl-regexp": "perl",
    "vfgrep basic-regexp": "basic", "vfgrep extended-regexp": "basic", "vfgrep no-ignore-case": "ignore_case",
    "vfgrep word-regexp": "whole_words", "vfgrep line-regexp": "whole_lines", "vfgrep invert-match": "invert",
    "vfgrep only-matching": "spans", "vfgrep after-context": "after", "vfgrep before-context": "before",
    "vfgrep context": "before", "vfgrep text": "skip_binary", "vfgrep I": "skip_binary",
    "vfgrep binary-files": "skip_binary", "vfgrep dereference-recursive": "follow_symlinks",
    "cat length": "size", "cat lines": "first", "cat follow": "timeout", "index self": "self_index",
}

REASONS = {
    "It shapes what is printed, and the library returns values.": [
        "json", "quiet", "help-all", "stats", "ls long", "ls null", "vfgrep V", "vfgrep silent", "vfgrep no-messages",
        "vfgrep line-number", "vfgrep byte-offset", "vfgrep with-filename", "vfgrep no-filename", "vfgrep null",
        "vfgrep group-separator", "vfgrep no-group-separator", "vfgrep initial-tab", "vfgrep line-buffered",
        "vfgrep color", "vfgrep colour"],
    "It follows from the lines that a search gives.": [
        "vfgrep count", "vfgrep count-by", "vfgrep files-with-matches", "vfgrep files-without-match"],
    "It reads a list from a file, and the library takes the list.": [
        "exclude-from", "vfpack null", "vfgrep file", "count file", "count null"],
    "It is accepted for grep's sake. A search always descends, and reads only regular files, as bytes.": [
        "vfgrep recursive", "vfgrep directories", "vfgrep devices", "vfgrep label", "vfgrep binary"],
    "It asks on the terminal. The library takes a file.": ["key new-passphrase"],
    "Every command takes it, but this one opens no archive.": [f"train {name.replace('_', '-')}" for name in READING],
    "It is a loop over archives.": ["vfgrep archive", "vfgrep archives"],
    "It sets a variable of the environment, which the library reads.": ["cache-dir"],
    "It caps the whole process, which is not the library's to do. `threads` bounds the memory.": ["index memory"],
}


def help_of(*command):
    return subprocess.check_output([f"{os.environ['VFARCH_BUILD']}/bin/{command[0]}", *command[1:], "--help-all"],
                                   text=True)


def options_of(command):
    text = help_of(command) if command.startswith("vf") else help_of("vfarch", command)
    return re.findall(r"^ +(?:-\w, )?--?([\w-]+)(?:\[=| )", text, re.M)


def keywords_of(functions):
    names = set()
    for function in functions:
        names.update(parameters := inspect.signature(function).parameters)
        if "keys" in parameters:
            names.update(READING if function is vfarch.open else WRITING)
    return names


def test_every_command_has_a_counterpart_or_a_reason():
    subcommands = re.findall(r"^(?:[A-Z]\w+:)? +([a-z]+)  ", help_of("vfarch"), re.M)
    assert set(COMMANDS) == {"vfpack", "vfgrep", "mount.vfarch", *subcommands}


def test_every_option_has_a_counterpart_or_a_reason():
    excused = {option for options in REASONS.values() for option in options}
    lacking, seen = [], set()
    for command, functions in COMMANDS.items():
        for option in [] if isinstance(functions, str) else options_of(command):
            names = {option, f"{command} {option}"}
            seen |= names
            keyword = next((KEYWORDS[name] for name in names if name in KEYWORDS), option.replace("-", "_"))
            if keyword not in keywords_of(functions) and not names & excused:
                lacking.append(f"{command} --{option}")
    assert lacking == [], "give each a keyword in Python and a setting in libarchive_vf/c, or a reason in this file"
    assert (excused | KEYWORDS.keys()) - seen == set(), "no program has these"


def test_c_takes_every_keyword_that_python_passes_on():
    """These functions hand their keywords over as settings, unread."""
    source = "".join(file.read_text() for file in (Path(__file__).parents[2] / "libarchive_vf/c").glob("*.cpp"))
    taken = set(re.findall(r'\b(?:take|get|required)(?:<[^(]*>)?\("([\w-]+)"', source))
    own = {"source", "archive", "archives", "kind", "progress", "keys", "overwrite", "no_parity", "recipients"}
    passed = keywords_of([vfarch.pack, vfarch.merge, vfarch.prune, vfarch.repair, vfarch.sync, vfarch.train]) - own
    assert {keyword.replace("_", "-") for keyword in passed} - taken == set()
