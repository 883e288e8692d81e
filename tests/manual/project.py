"""The checkout and its build, as the tests of the manual see them. VFARCH_BUILD names the build directory."""

import functools
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("VFARCH_BUILD", ROOT / "build")).resolve()
ENVIRONMENT = {"PATH": f"{BUILD}/bin:{os.environ['PATH']}", "LC_ALL": "C.UTF-8", "TZ": "UTC",
               "PYTHONPATH": f"{BUILD}/python", "PYTHONDONTWRITEBYTECODE": "1"}
KEY_OPTIONS = ["--identity", "--passphrase-file", "--passphrase-command", "--trust", "--signed-name", "--encrypt",
               "--no-encrypt", "--recipient", "--recipients-file", "--sign"]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def run(script: str, directory: Path = ROOT) -> str:
    """What a bash script prints on both streams. It must succeed."""
    done = subprocess.run(["bash", "-ec", script], cwd=directory, env=ENVIRONMENT, stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=120, check=False)
    output = os.fsdecode(done.stdout)
    if done.returncode != 0:
        raise AssertionError(f"status {done.returncode} from:\n{script}\n{output}")
    return output


def scratch(test: unittest.TestCase) -> Path:
    """A directory that lasts as long as the test."""
    directory = tempfile.TemporaryDirectory()
    test.addCleanup(directory.cleanup)
    return Path(directory.name)


def install_shared_files(prefix: Path) -> Path:
    """Runs the install rules of tools/packaging/share alone, and returns the folder that they fill."""
    run(f"cmake -DCMAKE_INSTALL_PREFIX='{prefix}' -P '{BUILD}/tools/packaging/share/cmake_install.cmake'")
    return prefix / "share"


def subcommands() -> list[str]:
    return re.findall(r"^(?:[A-Z]\w+:)? +([a-z]+)  ", run("vfarch --help-all"), re.M)


@functools.cache
def commands() -> list[str]:
    return ["vfpack", "vfgrep", "mount.vfarch", *(f"vfarch {name}" for name in subcommands())]


@functools.cache
def all_options(command: str) -> list[tuple[list[str], str]]:
    """The names and the placeholder of each option that --help-all lists."""
    rows = re.findall(r"^ +((?:-\w, )?--?[\w-]+)(?:\[=| )([A-Z:]*)", run(f"{command} --help-all"), re.M)
    return [(names.split(", "), value) for names, value in rows]


def options(command: str) -> list[tuple[list[str], str]]:
    """Without those that vfarch(1) explains for all programs."""
    return [row for row in all_options(command) if row[0][0] not in ("--help-all", "--cache-dir", *KEY_OPTIONS)]


def mount_options() -> set[str]:
    """Those for -o, each with its placeholder: uid=USER, or offline[=WHEN]."""
    rows = run("mount.vfarch --help-all").split("Options for -o:\n")[1].split("\n\n")[0]
    return {row.split()[0].replace("=[", "[=") for row in rows.splitlines()}
