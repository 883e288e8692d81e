"""The programs of a release, which are a peer like any other: they run in turns with this build's."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from .machine import ROOT
from .packers import Packer, vfpack
from .process import pipeline, require, run, say

PROGRAMS = ("vfpack", "vfarch", "vfgrep", "mount.vfarch")


@dataclass(frozen=True)
class Release:
    commit: str
    label: str


# A target that is set beside a release stays beside that one.
FIRST = Release("04f1e63", "release 0.1")
LAST = Release("212c0f0", "release 0.2")


class Released:
    """Takes the programs from `programs`, or else builds them in `work` when one is first asked for."""

    def __init__(self, release: Release, programs: Path | None, work: Path) -> None:
        self.label = release.label
        self._commit = release.commit
        self._programs = programs
        self._work = work / f"release-{self._commit}"
        self._packers: dict[Packer, Packer] = {}

    def program(self, name: str) -> str:
        self._programs = self._programs or self._build()
        require((self._programs / name).is_file(), f"{self._programs} has no {name}")
        return str(self._programs / name)

    def packer(self, ours: Packer) -> Packer:
        """The release's vfpack with the same options, and its mount."""
        if ours not in self._packers:
            self._packers[ours] = vfpack(f"{self._commit}-{ours.name}", *ours.options, program=self.program("vfpack"),
                                         mounter=self.program("mount.vfarch"))
        return self._packers[ours]

    def _build(self) -> Path:
        source, build = self._work / "source", self._work / "build"
        if not all((build / "bin" / name).exists() for name in PROGRAMS):
            require((ROOT / ".git").exists() and bool(shutil.which("git")),
                    f"{self.label} is built from git's history, which is not here; see --help to name its programs")
            say(f"  building {self.label}, {self._commit}")
            source.mkdir(parents=True, exist_ok=True)
            run(pipeline(["git", "-C", ROOT, "archive", self._commit], ["tar", "-x", "-C", source]))
            run([source / "tools/build", build, "--", *PROGRAMS])
        return build / "bin"
