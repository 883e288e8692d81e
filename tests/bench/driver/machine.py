"""Makes this machine ready to measure, and describes it."""

import os
import platform
import re
import shutil
import subprocess
from pathlib import Path

from .packers import CORES
from .process import require, run, say

ROOT = Path(__file__).resolve().parents[3]


def cmake_setting(directory: Path, name: str) -> str:
    found = re.search(rf"^{name}:\w+=(.*)$", (directory / "CMakeCache.txt").read_text(), re.MULTILINE)
    return found[1] if found else ""


def build(directory: Path) -> None:
    say(f"building in {directory}")
    run([ROOT / "tools/build", directory, "-DVFARCH_BENCH=ON", "--", "bench"])


def fix_conditions(build_directory: Path) -> None:
    """Every program that is started inherits these."""
    is_optimised = cmake_setting(build_directory, "CMAKE_BUILD_TYPE") in ("Release", "RelWithDebInfo")
    require(is_optimised and not cmake_setting(build_directory, "VFARCH_SANITIZE"),
            f"{build_directory} is a debugging build, whose times would mean nothing; name another with --build")
    cores = sorted(os.sched_getaffinity(0))
    require(len(cores) >= CORES, f"the benchmark needs {CORES} cores, and may use only {len(cores)}")
    os.sched_setaffinity(0, cores[:CORES])
    os.environ["PATH"] = f"{build_directory / 'bin'}{os.pathsep}{os.environ['PATH']}"
    os.environ["LC_ALL"] = "C"
    for name in ("SOURCE_DATE_EPOCH", "VFARCH_KERNEL", "ZSTD_CLEVEL"):
        os.environ.pop(name, None)


def version(package: str) -> str:
    if not shutil.which("dpkg-query"):
        return "unknown"
    return subprocess.run(["dpkg-query", "-Wf", "${Version}", package], capture_output=True, text=True).stdout


def commit() -> str:
    """The checkout's, if git can tell."""
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        return "unknown"
    return run(["git", "-C", ROOT, "rev-parse", "--short", "HEAD"]).output.decode().strip()


def describe(build_directory: Path) -> dict[str, str]:
    cpu = dict(re.findall(r"^(.+?)\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE))
    model = f" (family {cpu['cpu family']}, model {cpu['model']})" if "cpu family" in cpu else ""
    virtual = ", in a virtual machine" if "hypervisor" in cpu.get("flags", "") else ""
    compiler = run([cmake_setting(build_directory, "CMAKE_CXX_COMPILER"), "--version"]).output.decode()
    peers = [f"{package} {version(package)}" for package in ("squashfs-tools", "squashfuse", "erofs-utils", "zstd")]
    return {
        "processor": f"{CORES} cores of {cpu.get('model name', platform.machine())}{model}{virtual}",
        "memory": f"{os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / 2**30:.0f} GiB",
        "system": f"{platform.freedesktop_os_release()['PRETTY_NAME']}, Linux {platform.release().split('-')[0]}",
        "compiler": compiler.splitlines()[0],
        "peers": ", ".join(peers) + ("; DwarFS" if shutil.which("mkdwarfs") else "; DwarFS is not installed"),
    }
