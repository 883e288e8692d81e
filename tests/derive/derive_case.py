# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""What the tests of pruning share. Each file is run with the folder of the programs as its first argument."""

import json
import os
import pathlib
import subprocess
import sys
import tempfile
import unittest


class Case(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.work = pathlib.Path(scratch.name)
        (self.work / "d").mkdir()
        self.zone = "UTC"

    def run_script(self, script):
        environment = {"PATH": os.environ["PATH"], "TZ": self.zone, "LC_ALL": "C", "HOME": str(self.work)}
        return subprocess.run(["bash", "-eo", "pipefail", "-c", "umask 022; " + script], cwd=self.work, env=environment,
                              stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=240, check=False)

    def sh(self, script):
        done = self.run_script(script)
        self.assertEqual(done.returncode, 0, script + "\n" + done.stderr)
        return done.stdout

    def json(self, script):
        return json.loads(self.sh(script))

    def refuses(self, script, words, status=1):
        """The command fails with these words, and leaves a.vfa as it is."""
        before = (self.work / "a.vfa").read_bytes()
        done = self.run_script(script)
        self.assertEqual(done.returncode, status, script + "\n" + done.stderr)
        self.assertIn(words, done.stderr)
        self.assertEqual((self.work / "a.vfa").read_bytes(), before)

    def size(self, name):
        return (self.work / name).stat().st_size

    def labels(self, name="a.vfa"):
        return [one["label"] for one in self.json(f"vfarch prune -qn --purge --json {name}")["generations"]]


def main():
    os.environ["PATH"] = os.path.abspath(sys.argv.pop(1)) + os.pathsep + os.environ["PATH"]
    unittest.main()
