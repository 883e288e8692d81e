"""Builds the Python package for pip, by the hooks of PEP 517.

The package has no extension module: a wheel is its sources, with the binaries beside them. So this needs only
Python's own modules and CMake, and works offline in an empty virtual environment.

The config setting `build`, or else VFARCH_BUILD, names a finished build to take the library from. Otherwise the library
is compiled, with CMAKE_BUILD_TYPE from the environment, or optimised.

Run as a program, it writes the package less the library into the folder given, for tools/package.
"""

import base64
import hashlib
import io
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path
from typing import Any

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
VERSION = re.findall(r"project\(vfarch VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0]
STEM = f"vfarch-{VERSION}"
SOURCES = ["pyproject.toml", "CMakeLists.txt", "README.md", "format", "libarchive_vf", "tools/install-packages",
           "tools/programs", "tools/packaging/python", "tools/packaging/print-copyright",
           "tools/packaging/debian/copyright"]


def metadata() -> bytes:
    lines = ["Metadata-Version: 2.1", "Name: vfarch", f"Version: {VERSION}", f"Summary: {PROJECT['description']}",
             f"Requires-Python: {PROJECT['requires-python']}"]
    for extra, requirements in PROJECT["optional-dependencies"].items():
        lines += [f"Provides-Extra: {extra}", *(f"Requires-Dist: {one}; extra == '{extra}'" for one in requirements)]
    return "".join(f"{line}\n" for line in lines).encode()


def entry_points() -> bytes:
    groups = {"console_scripts": PROJECT.get("scripts", {}), **PROJECT["entry-points"]}
    return "".join(f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in points.items())
                   for group, points in groups.items() if points).encode()


def python_files() -> dict[str, bytes]:
    folder = ROOT / "libarchive_vf/python"
    sources = [*sorted(folder.glob("vfarch/**/*.py")), folder / "vfarch/py.typed"]
    return {**{str(file.relative_to(folder)): file.read_bytes() for file in sources},
            f"{STEM}.dist-info/METADATA": metadata(), f"{STEM}.dist-info/entry_points.txt": entry_points()}


def compile_library(build: Path) -> None:
    advice = "vfarch needs CMake, a C++20 compiler and some libraries: tools/install-packages lists them under 'build'"
    configure = ["cmake", "-S", str(HERE), "-B", str(build), *(["-G", "Ninja"] if shutil.which("ninja") else []),
                 f"-DCMAKE_BUILD_TYPE={os.environ.get('CMAKE_BUILD_TYPE', 'Release')}"]
    if shutil.which("cmake") is None or subprocess.run(configure, check=False).returncode != 0:
        sys.exit(advice)
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", str(len(os.sched_getaffinity(0))))
    subprocess.run(["cmake", "--build", build, "--parallel", jobs, "--target", "vfarch_forwarders", "worker"],
                   check=True)


def binaries(finished_build: str | None) -> dict[str, bytes]:
    """The library, the cluster's worker, and the module for URLs if it was built. They find that in their folder."""
    with tempfile.TemporaryDirectory() as work:
        build, prefix = Path(finished_build or f"{work}/build"), Path(work, "prefix")
        if not finished_build:
            compile_library(build)
        for component in ("library", "python"):
            subprocess.run(["cmake", "--install", build, "--component", component, "--strip", "--prefix", "/"],
                           check=True, stdout=subprocess.DEVNULL, env={**os.environ, "DESTDIR": str(prefix)})
        *forwarders, _ = sorted(prefix.rglob("libarchive_vf.so.*"), key=lambda file: int(file.suffix[1:]))
        return {f"vfarch/{file.name}": file.read_bytes() for file in sorted(prefix.rglob("*"))
                if file.is_file() and not file.is_symlink() and file not in forwarders}


def record(name: str, data: bytes) -> str:
    return f"{name},sha256={base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip('=')},{len(data)}\n"


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: Any = None) -> str:
    files = {name: data for name, data in python_files().items() if name.startswith(STEM)}
    write_files(Path(metadata_directory), files)
    return f"{STEM}.dist-info"


def build_wheel(wheel_directory: str, config_settings: Any = None, metadata_directory: str | None = None) -> str:
    tag = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())
    info = f"{STEM}.dist-info"
    files = {**binaries((config_settings or {}).get("build") or os.environ.get("VFARCH_BUILD")), **python_files()}
    files[f"{info}/copyright"] = copyright_notice()
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: vfarch\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    files[f"{info}/RECORD"] = ("".join(record(*file) for file in files.items()) + f"{info}/RECORD,,\n").encode()
    with zipfile.ZipFile(Path(wheel_directory, f"{STEM}-{tag}.whl"), "w") as wheel:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if "vfarch-worker" in name else 0o100644) << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return f"{STEM}-{tag}.whl"


def copyright_notice() -> bytes:
    return subprocess.run([HERE.parent / "print-copyright"], check=True, stdout=subprocess.PIPE).stdout


def build_sdist(sdist_directory: str, config_settings: Any = None) -> str:
    def clean(member: tarfile.TarInfo) -> tarfile.TarInfo | None:
        member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
        return None if "__pycache__" in member.name else member

    with tarfile.open(Path(sdist_directory, f"{STEM}.tar.gz"), "w:gz") as sdist:
        for source in SOURCES:
            sdist.add(ROOT / source, f"{STEM}/{source}", filter=clean)
        member = tarfile.TarInfo(f"{STEM}/PKG-INFO")
        member.size = len(metadata())
        sdist.addfile(member, io.BytesIO(metadata()))
    return f"{STEM}.tar.gz"


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


if __name__ == "__main__":
    write_files(Path(sys.argv[1]), python_files())
