"""Runs the programs in the folder that VFARCH_PROGRAMS names."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

SPEC = Path(__file__).resolve().parents[2] / "spec"
SECONDS = 20


class ProgramTest(unittest.TestCase):
    def setUp(self) -> None:
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.directory = Path(directory.name)
        self.archive = self.directory / "archive.vfa"

    def attempt(self, program: str, *arguments: str | bytes | Path, kernel: str | None = None,
                memory: int | None = None) -> subprocess.CompletedProcess[bytes]:
        environment = {**os.environ, **({"VFARCH_KERNEL": kernel} if kernel else {})}
        cap = ["prlimit", f"--as={memory}"] if memory else []
        return subprocess.run([*cap, Path(os.environ["VFARCH_PROGRAMS"], program), *arguments], env=environment,
                              capture_output=True, timeout=SECONDS)

    def output(self, program: str, *arguments: str | bytes | Path, kernel: str | None = None) -> bytes:
        result = self.attempt(program, *arguments, kernel=kernel)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result.stdout
