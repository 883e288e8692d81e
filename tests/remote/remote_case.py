# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""What the tests of URLs share. VFARCH_PROGRAMS names the folder of the programs."""

import atexit
import functools
import os
import random
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

PROGRAMS = Path(os.environ["VFARCH_PROGRAMS"]).resolve()
SECRET = "hush-4711"


@functools.cache
def sample() -> Path:
    """A folder with `tree` and its archive a.vfa, most of which lies outside the first reply."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    chance = random.Random(19)
    words = [chance.randbytes(4).hex() for _ in range(3000)]
    for number in range(60):
        file = folder / f"tree/d{number % 6}/f{number}.txt"
        file.parent.mkdir(parents=True, exist_ok=True)
        lines = (" ".join(chance.choices(words, k=8)) + "\n" for _ in range(400))
        file.write_text("".join(lines) + f"the end of number {number}.\n")
    (folder / "tree/noise").write_bytes(chance.randbytes(6 << 20))
    subprocess.run([PROGRAMS / "vfpack", "-q1", "tree", "-o", "a.vfa"], cwd=folder, check=True, timeout=240)
    return folder


def original(path):
    return (sample() / "tree" / path).read_bytes()


def archive():
    return (sample() / "a.vfa").read_bytes()


def require(is_there, reason):
    """Skips a test that lacks something, except in CI, where that must not go unnoticed."""
    if not is_there:
        raise (AssertionError if os.environ.get("CI") == "true" else unittest.SkipTest)(reason)


def can_mount():
    probe = ": <>/dev/fuse && if ((EUID == 0)); then unshare -m true; else test -u \"$(command -v fusermount3)\"; fi"
    return subprocess.run(["bash", "-c", probe], capture_output=True, check=False).returncode == 0


class RemoteCase(unittest.TestCase):
    """Commands run in a folder of the test's own, which is also their home. They inherit no proxy and no profile."""

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.environment = {"PATH": f"{PROGRAMS}:{os.environ['PATH']}", "HOME": str(self.folder), "LC_ALL": "C"}

    def start(self, *command, **variables):
        environment = {**self.environment, **variables}
        if any(str(word).startswith("s3://") for word in command):
            self.assertRegex(environment["AWS_ENDPOINT_URL"], r"^https?://127\.0\.0\.1:")
        process = self.enterContext(subprocess.Popen(command, cwd=self.folder, env=environment, stdin=subprocess.PIPE,
                                                     stdout=subprocess.PIPE, stderr=subprocess.PIPE))
        self.addCleanup(process.kill)
        return process

    def finish(self, process):
        """Its status, its output and its messages. Neither may show a secret."""
        output, messages = process.communicate(timeout=120)
        self.assertNotIn(SECRET.encode(), output + messages)
        return process.returncode, output, messages.decode()

    def output(self, *command, **variables):
        status, output, messages = self.finish(self.start(*command, **variables))
        self.assertEqual(status, 0, messages)
        return output

    def fails(self, pattern, *command, **variables):
        """The command must end with an error and one line that matches. Returns its output."""
        status, output, messages = self.finish(self.start(*command, **variables))
        self.assertGreater(status, 1 if command[0] == "vfgrep" else 0, messages)
        self.assertRegex(messages, pattern)
        self.assertEqual(messages.count("\n"), 1, messages)
        return output

    def reads(self, url, path="d1/f7.txt", **variables):
        self.assertTrue(self.output("vfarch", "cat", url, path, **variables) == original(path))

    def mount(self, url, *options, **variables):
        require(can_mount(), "this user cannot mount with FUSE here")
        point = Path(tempfile.mkdtemp(dir=self.folder))
        self.addCleanup(subprocess.run, ["fusermount3", "-uqz", point], timeout=60, check=False)
        self.output("mount.vfarch", url, point, *options, **variables)
        return point
