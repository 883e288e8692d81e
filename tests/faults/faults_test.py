"""Disturbs each call that a program makes on a file, one after the other, and looks at what is left."""

import functools
import io
import itertools
import os
import random
import re
import shutil
import signal
import subprocess
import tarfile
import tempfile
import unittest
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

PROGRAMS = Path(os.environ["VFARCH_PROGRAMS"])
INJECTOR = os.environ["VFARCH_INJECTOR"]
ENVIRONMENT = {"PATH": f"{PROGRAMS}:{os.environ['PATH']}", "LC_ALL": "C", "SOURCE_DATE_EPOCH": "1700000000"}
FAILURE, INCOMPLETE = 1, 3

# A failure of one of these must give an error. Of others, such as a close after a sync, the result must be right.
VITAL = {"read", "pread64", "readdir64", "readlinkat", "write", "pwrite64", "ftruncate64", "fsync", "fdatasync",
         "rename", "renameat", "renameat2", "linkat"}

Tree = dict[str, bytes]  # A directory is not listed. A symbolic link is an arrow and its target.


def text(size: int, seed: int) -> bytes:
    return b" ".join(random.Random(seed).choices([b"hay", b"needle", b"straw\n", b"%d" % seed], k=size))[:size]


OLD: Tree = {"a": text(3000, 1), "sub/b": text(2000, 2), "sub/link": b"-> b"}
NEW: Tree = {**OLD, "a": text(9000, 3), "sub/empty": b"", "sub/link": b"-> ../a", "sparse": b"x" + bytes(20000)}


def write_tree(root: Path, tree: Tree) -> None:
    for name, content in tree.items():
        path = root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if content.startswith(b"-> "):
            path.symlink_to(content[3:].decode())
        else:
            path.write_bytes(content.rstrip(b"\0"))
            os.truncate(path, len(content))


def read_tree(root: Path) -> Tree:
    return {str(path.relative_to(root)): b"-> " + os.readlink(bytes(path)) if path.is_symlink() else path.read_bytes()
            for path in root.rglob("*") if path.is_symlink() or not path.is_dir()}


@dataclass(frozen=True)
class Outcome:
    status: int
    call: str  # The one that was disturbed.
    errors: str


class Case(unittest.TestCase):
    """Commands read from the directory "in", and write to "out"."""

    def setUp(self) -> None:
        self.root = Path(tempfile.mkdtemp(prefix="vfarch-test-")).resolve()
        self.addCleanup(shutil.rmtree, self.root)
        write_tree(self.root / "in/old", OLD)
        write_tree(self.root / "in/new", NEW)
        self.old_archive = self.output("vfpack -q in/old -o -")
        self.files_of = functools.cache(self.read_archive)

    def output(self, command: str) -> bytes:
        done = subprocess.run(command.split(), cwd=self.root, env=ENVIRONMENT, capture_output=True, timeout=200)
        self.assertEqual(done.returncode, 0, f"{command}: {done.stderr!r}")
        return done.stdout

    def read_archive(self, archive: bytes, generation: int = 0) -> Tree:
        (self.root / "copy.vfa").write_bytes(archive)
        stream = self.output("vfarch tar copy.vfa" + (f" --generation {generation}" if generation else ""))
        with tarfile.open(fileobj=io.BytesIO(stream)) as tar:
            return {os.path.normpath(member.name): b"-> " + member.linkname.encode() if member.issym()
                    else (tar.extractfile(member) or io.BytesIO()).read() for member in tar if not member.isdir()}

    def disturbed(self, command: str, before: Tree, settings: dict[str, str]) -> Outcome:
        shutil.rmtree(self.root / "out", ignore_errors=True)
        (self.root / "out").mkdir()
        write_tree(self.root / "out", before)
        with open(self.root / "in/new/a", "rb") as source, open(self.root / "stdout", "wb") as sink:
            done = subprocess.run(command.split(), cwd=self.root, stdin=source, stdout=sink, stderr=subprocess.PIPE,
                                  env={**ENVIRONMENT, "LD_PRELOAD": INJECTOR, **settings}, text=True, timeout=200)
        fault = re.search(r"^fault: (.*)\n", done.stderr, re.MULTILINE)
        return Outcome(done.returncode, fault[1] if fault else "", done.stderr.replace(fault[0] if fault else "", ""))

    def may_be_ignored(self, call: str) -> bool:
        """A sample of a file that is read again, and the copy of standard output that only helps to find repeats."""
        name, _, path = call.partition(" ")
        is_sample = name == "pread64" and path.startswith(f"{self.root}/in/new/")
        return name not in VITAL or is_sample or (path.endswith("(deleted)") and not path.startswith(str(self.root)))

    def sweep(self, command: str, before: Tree, judge: Callable[[int, Tree], None], must_hit: str,
              faults: str = "error", plain_filesystem: bool = False) -> None:
        """`judge` gets each status, and what "out" then holds. `must_hit` names calls that must cause an error."""
        settings = {"FAULT_PLAIN_FILESYSTEM": "1"} if plain_filesystem else {}
        outcome = self.disturbed(command, before, {**settings, "FAULT": "short"})
        self.assertEqual((outcome.status, bool(outcome.call)), (0, True), outcome)
        judge(0, read_tree(self.root / "out"))
        hit = set()
        for fault in faults.split():
            struck = 0
            for number in itertools.count(1):
                outcome = self.disturbed(command, before, {**settings, "FAULT": fault, "FAULT_AT": str(number)})
                if not outcome.call:
                    break
                with self.subTest(command=command, fault=fault, number=number, outcome=outcome):
                    self.judge_outcome(fault, outcome)
                    left = read_tree(self.root / "out")
                    if fault != "error":  # Nothing could be cleaned up.
                        left = {name: left[name] for name in left if "/.vf" not in "/" + name}
                    judge(outcome.status, left)
                struck += outcome.status != 0
                if outcome.status > 0:
                    hit.add(outcome.call.split()[0])
            self.assertEqual((outcome.status, struck > 0), (0, True))
        self.assertEqual(set(must_hit.split()) - hit, set(), f"{command}: these never made it fail")

    def judge_outcome(self, fault: str, outcome: Outcome) -> None:
        if fault == "kill":
            self.assertEqual(outcome.status, -signal.SIGKILL)
        elif outcome.status == 0:
            self.assertTrue(self.may_be_ignored(outcome.call) or "the read is tried again" in outcome.errors)
        else:
            self.assertIn(outcome.status, (FAILURE, INCOMPLETE))
            cause = "Input/output error" if fault == "error" else "No space left on device"
            self.assertRegex(outcome.errors, f"(in|out|standard)[^:]*: .*{cause}")


class Pack(Case):
    def judge_archive(self, status: int, archive: bytes, expected: Tree) -> None:
        """An input that cannot be read is left out, and the status says so."""
        files = self.files_of(archive)
        self.assertLessEqual(files.items(), expected.items())
        self.assertTrue(files == expected or status not in (0, FAILURE))

    def pack(self, source: str, must_hit: str, expected: Tree = NEW, replaces: bool = False, faults: str = "error",
             plain_filesystem: bool = False) -> None:
        before = {"a.vfa": self.old_archive} if replaces else {}

        def judge(status: int, left: Tree) -> None:
            if left != before or status in (0, INCOMPLETE):
                self.assertEqual(list(left), ["a.vfa"])
                self.judge_archive(status, left["a.vfa"], expected)

        self.sweep(f"vfpack -q -j1 -1 {source} -o out/a.vfa {'-f' * replaces}", before, judge,
                   f"pwrite64 fsync {must_hit}", faults, plain_filesystem)

    def test_a_tree(self) -> None:
        self.pack("in/new --search-index --parity 5", "pread64 readdir64 readlinkat linkat", faults="error outage")

    def test_over_an_archive(self) -> None:
        self.pack("- --name a", "read linkat renameat2", {"a": NEW["a"]}, replaces=True, faults="error outage kill")

    def test_on_a_plain_filesystem(self) -> None:
        self.pack("- --name a", "rename", {"a": NEW["a"]}, faults="error kill", plain_filesystem=True)

    def test_a_tar(self) -> None:
        self.output("tar -cSzf in/new.tgz -C in/new .")
        self.pack("--from-tar in/new.tgz", "read")

    def test_another_archive(self) -> None:
        self.output("vfpack -q in/new -o in/new.vfa")
        self.pack("--from-archive in/new.vfa", "pread64")

    def test_to_standard_output(self) -> None:
        def judge(status: int, _: Tree) -> None:
            if status == 0:
                self.judge_archive(status, (self.root / "stdout").read_bytes(), {"a": NEW["a"]})

        self.sweep("vfpack -q -j1 -1 - --name a -o -", {}, judge, "write fsync")

    def test_the_programs_have_no_other_way_to_a_file(self) -> None:
        def symbols(*arguments: str | Path) -> set[str]:
            return set(re.findall(r" [UT] (\w+)", subprocess.check_output(["nm", "-D", *arguments], text=True)))

        used = symbols("--undefined-only", PROGRAMS / "vfpack", PROGRAMS / "vfarch")
        ways = re.compile(r"_*(p?(read|write)v?|f?(data)?sync|rename|link|f?truncate|(posix_)?fallocate|mmap|"
                          r"copy_file_range|sendfile|splice)(at)?2?(64)?(v2)?(_chk)?")
        self.assertIn("pwrite64", used)
        self.assertEqual(set(filter(ways.fullmatch, used)) - symbols("--defined-only", INJECTOR), set())


class Append(Case):
    def append(self, command: str, must_hit: str, expected: Tree = NEW, tail: bytes = b"",
               faults: str = "error") -> None:
        @functools.cache
        def takes_another(archive: bytes) -> None:
            (self.root / "next.vfa").write_bytes(archive)
            self.output("vfpack -q -1 --append in/old --prefix next -o next.vfa")
            added = {f"next/{name}": content for name, content in OLD.items()}
            self.assertEqual(self.files_of((self.root / "next.vfa").read_bytes()), self.files_of(archive) | added)

        def judge(status: int, left: Tree) -> None:
            self.assertEqual(list(left), ["a.vfa"])
            archive = left["a.vfa"]
            self.assertTrue(archive.startswith(self.old_archive))
            self.assertEqual(self.files_of(archive, 1), OLD)
            files = self.files_of(archive)
            if status == INCOMPLETE:  # What could not be read keeps its earlier version.
                self.assertLessEqual(OLD.keys(), files.keys())
                self.assertLessEqual(files.items(), OLD.items() | expected.items())
            else:
                self.assertIn(files, [expected] if status == 0 else [OLD, expected])
            takes_another(archive)

        self.sweep(command, {"a.vfa": self.old_archive + tail}, judge, f"pwrite64 fsync {must_hit}", faults)

    def test_a_snapshot(self) -> None:
        self.append("vfpack -q -j1 -1 --append --delete --checksum in/new -o out/a.vfa", "pread64 readdir64 flock",
                    faults="error outage kill")

    def test_an_index(self) -> None:
        self.append("vfarch index -q -j1 out/a.vfa", "pread64", OLD)

    def test_after_an_unfinished_append(self) -> None:
        (self.root / "longer.vfa").write_bytes(self.old_archive)
        self.output("vfpack -q --append in/new -o longer.vfa")
        tail = (self.root / "longer.vfa").read_bytes()[len(self.old_archive):-101].rstrip(b"\0")
        self.append("vfpack -q -j1 -1 --append - --name a -o out/a.vfa", "ftruncate64", OLD | {"a": NEW["a"]}, tail,
                    "outage")


class Extract(Case):
    def extract(self, before: Tree, must_hit: str, faults: str, plain_filesystem: bool = False) -> None:
        os.link(self.root / "in/new/a", self.root / "in/new/sub/same")
        self.output("vfpack -q in/new -o in/new.vfa")
        expected = before | NEW | {"sub/same": NEW["a"]}

        def judge(status: int, left: Tree) -> None:
            self.assertLessEqual(before.keys(), left.keys())
            self.assertLessEqual(left.items(), expected.items() | (before.items() if status != 0 else set()))
            self.assertTrue(status != 0 or left == expected)

        self.sweep(f"vfarch extract -q -j1 in/new.vfa -C out {'-f' * bool(before)}", before, judge,
                   f"pwrite64 linkat symlinkat {must_hit}", faults, plain_filesystem)

    def test_into_an_empty_directory(self) -> None:
        self.extract({}, "mkdirat", "outage kill")

    def test_over_other_files(self) -> None:
        self.extract(OLD | {"other": b"mine"}, "pread64 renameat fchmod futimens", "error outage kill")

    def test_on_a_plain_filesystem(self) -> None:
        self.extract(OLD, "renameat close", "error kill", plain_filesystem=True)


class Repair(Case):
    def may_be_ignored(self, call: str) -> bool:
        """What cannot be read is damage like any other."""
        return call.startswith("pread64 ") or super().may_be_ignored(call)

    def repair(self, options: str, damage: Callable[[bytes], bytes], faults: str) -> None:
        sound = self.output(f"vfpack -q in/old {options} -o -")
        (self.root / "in/bad.vfa").write_bytes(damage(sound))
        before = {"a.vfa": b"mine"}

        def judge(status: int, left: Tree) -> None:
            self.assertIn(left, [{"a.vfa": sound}] if status == 0 else [before, {"a.vfa": sound}])

        self.sweep("vfarch repair -qf -j1 in/bad.vfa -o out/a.vfa", before, judge, "pwrite64 fsync renameat2", faults)

    def test_from_parity(self) -> None:
        self.repair("--parity 5", lambda sound: bytes(100) + sound[100:], "error kill")

    def test_from_frames(self) -> None:
        self.repair("", lambda sound: sound[:-50], "outage")


if __name__ == "__main__":
    unittest.main()
