"""Runs the programs, and holds an archive to its model."""

import io
import json
import stat
import subprocess
import tarfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import model
from source import RARE_WORD, WORDS


class Programs:
    """Keeps each command, so that a failure can be followed by hand."""

    def __init__(self, folder: Path, work: Path) -> None:
        self.work = work
        self.history: list[str] = []
        self.environment = {"PATH": f"{folder}:/usr/bin:/bin", "LC_ALL": "C", "TZ": "UTC", "TMPDIR": str(work)}

    def attempt(self, *words: str, given: bytes = b"") -> subprocess.CompletedProcess[bytes]:
        self.history.append(" ".join(words))
        return subprocess.run(words, cwd=self.work, env=self.environment, input=given, capture_output=True,
                              timeout=120, check=False)

    def run(self, *words: str, given: bytes = b"", statuses: tuple[int, ...] = (0,)) -> bytes:
        done = self.attempt(*words, given=given)
        assert done.returncode in statuses, f"status {done.returncode}: {done.stderr.decode(errors='replace')}"
        return done.stdout

    def ask(self, *words: str, given: bytes = b"", statuses: tuple[int, ...] = (0,)) -> bytes:
        """The same, for a command that changes nothing, and so is kept only if it fails."""
        answer = self.run(*words, given=given, statuses=statuses)
        self.history.pop()
        return answer

    def json(self, *words: str) -> Any:
        return json.loads(self.ask(*words, "--json"))


def expect(what: str, found: object, wanted: object) -> None:
    assert found == wanted, f"{what}: {found!r:.600}, where the model has {wanted!r:.600}"


def verify_tree(programs: Programs, name: str, choice: list[str], tree: model.Tree) -> None:
    listed = {each["path"]: each for each in programs.json("vfarch", "ls", *choice, name)}
    expect(f"the paths of {choice}", sorted(listed), sorted(tree))
    with tarfile.open(fileobj=io.BytesIO(programs.ask("vfarch", "tar", *choice, name))) as tar:
        for path, wanted in tree.items():
            facts = listed[path]
            content = tar.extractfile(path) if facts["type"] == "file" else None
            found = model.Entry(facts["type"], content.read() if content else facts.get("target", "").encode())
            known = {key: facts[key] for key in ("mode", "mtime", "uid") if getattr(wanted, key) is not None}
            expect(f"the content of {path} in {choice}", found.data, wanted.data)
            expect(f"{path} in {choice}", replace(found, data=b"", **known), replace(wanted, data=b""))


def verify_searches(programs: Programs, name: str, choice: list[str], tree: model.Tree) -> None:
    words = [RARE_WORD, WORDS[1], b"seq=12"]
    for word in words[::2]:
        expect(f"the lines with {word!r} in {choice}",
               programs.ask("vfgrep", "-HnaF", *choice, word.decode(), name, statuses=(0, 1)),
               model.matching_lines(tree, word))
    since, until = "2024-03-01 10:00:25", "2024-03-01 10:02:00"
    expect(f"the lines of a window in {choice}",
           programs.ask("vfgrep", "-Hn", "--since", since, "--until", until, "--include=*.log", *choice, "", name,
                        statuses=(0, 1)),
           model.lines_between(tree, since.encode(), until.encode()))
    counts = [model.occurrences(tree, word) for word in words]
    expect(f"the count in {choice}", int(programs.ask("vfarch", "count", *choice, name, words[0].decode())), counts[0])
    listed = programs.ask("vfarch", "count", *choice, "-f", "-", name, given=b"\n".join(words))
    expect(f"the counts in {choice}", list(map(int, listed.split())), counts)


def verify(programs: Programs, name: str, archive: model.Archive, earlier: int) -> None:
    """All that the archive says of itself, and the trees of its newest generation and of number `earlier`."""
    trust = ["--trust", "signing.pub"] * archive.is_signed
    programs.ask("vfarch", "check", "-q", *trust, name)
    expect("the version of the format", (programs.work / name).read_bytes()[8], 2 if archive.is_encrypted else 1)
    info = programs.json("vfarch", "info", name)
    expect("the labels", [each["label"] for each in info["generations"]], [each.label for each in archive.generations])
    for found, wanted in zip(info["generations"], archive.generations):
        date = found["date"]
        is_right = date is None if wanted.dates is None else wanted.dates[0] <= (date or 0) <= wanted.dates[1]
        assert is_right, f"generation {found['number']} has the date {date}, where the model has {wanted.dates}"
    expect("the parity", info["parity_percent"], archive.parity)
    expect("the indexes", {each["name"] for each in info["indexes"] if each["in_use"]}, archive.indexes)
    if archive.mode is not None:
        expect("the archive's mode", stat.S_IMODE((programs.work / name).stat().st_mode), archive.mode)
    chosen = archive.generations[earlier - 1]
    named = chosen.label or f"latest~{len(archive.generations) - earlier}"
    for choice, tree in ((trust, archive.newest), (["--generation", named], chosen.tree)):
        verify_tree(programs, name, choice, tree)
        verify_searches(programs, name, choice, tree)
