"""The programs of the last release, which are a peer like any other: they run in turns with this build's."""

import shutil
from pathlib import Path

from .machine import ROOT
from .packers import Packer, vfpack
from .process import pipeline, require, run, say

COMMIT = "04f1e63"
LABEL = "the release"
PROGRAMS = ("vfpack", "vfarch", "vfgrep", "mount.vfarch")


class Released:
    """Takes the programs from `programs`, or else builds them in `work` when one is first asked for."""

    def __init__(self, programs: Path | None, work: Path) -> None:
        self._programs = programs
        self._work = work / f"release-{COMMIT}"
        self._packers: dict[Packer, Packer] = {}

    def program(self, name: str) -> str:
        self._programs = self._programs or self._build()
        require((self._programs / name).is_file(), f"{self._programs} has no {name}")
        return str(self._programs / name)

    def packer(self, ours: Packer) -> Packer:
        """The release's vfpack with the same options, and its mount."""
        if ours not in self._packers:
            self._packers[ours] = vfpack(f"released-{ours.name}", *ours.options, program=self.program("vfpack"),
                                         mounter=self.program("mount.vfarch"))
        return self._packers[ours]

    def _build(self) -> Path:
        source, build = self._work / "source", self._work / "build"
        if not all((build / "bin" / name).exists() for name in PROGRAMS):
            require((ROOT / ".git").exists() and bool(shutil.which("git")),
                    "the release is built from git's history, which is not here; name its programs with --released")
            say(f"  building the release, {COMMIT}")
            source.mkdir(parents=True, exist_ok=True)
            run(pipeline(["git", "-C", ROOT, "archive", COMMIT], ["tar", "-x", "-C", source]))
            run([source / "tools/build", build, "--", *PROGRAMS])
        return build / "bin"
