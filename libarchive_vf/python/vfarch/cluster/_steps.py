"""Running one step of a job, here. A step is a run of the worker program, whose source is tools/programs/worker.

A process for each step keeps its memory out of Dask's accounts, and a crash away from Dask's worker.
"""

import os
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from typing import IO, TypeAlias

from .. import __version__
from .._errors import Error
from .._library import lib

Field: TypeAlias = bytes | str | int
_SIZE = struct.Struct("<Q")


def message(fields: Iterable[Field]) -> bytes:
    texts = (os.fsencode(str(field) if isinstance(field, int) else field) for field in fields)
    return b"".join(_SIZE.pack(len(text)) + text for text in texts)


def _fields(data: bytes) -> list[bytes]:
    fields, at = [], 0
    while at < len(data):
        start = at + _SIZE.size
        at = start + _SIZE.unpack_from(data, at)[0]
        fields.append(data[start:at])
    return fields


class StepFailed(Error):
    """`status` is what a command should end with, and `said` what the step wrote to standard error."""

    def __init__(self, status: int, said: bytes) -> None:
        super().__init__(status, said)
        self.status, self.said = status, said

    def __str__(self) -> str:
        return os.fsdecode(self.said).strip()


@dataclass(frozen=True)
class Outcome:
    status: int
    answer: list[bytes]  # Empty if the step failed.
    output: bytes
    said: bytes
    processor_seconds: float

    def numbers(self) -> list[int]:
        if self.status != 0:
            raise StepFailed(self.status, self.said)
        return [int(field) for field in self.answer]


def _program() -> str:
    """It is beside the library in a wheel, below it in Debian's package, and in lib/vfarch in a build."""
    folder = os.path.dirname(os.path.realpath(lib._name))
    for place in (".", "vfarch", "../lib/vfarch"):
        if os.access(path := os.path.join(folder, place, f"vfarch-worker-{__version__}"), os.X_OK):
            return path
    raise Error(f"vfarch-worker-{__version__} is missing near {folder}; the package is not installed whole")


def nameless_file() -> IO[bytes]:
    """In memory, if this Python was built with memfd_create(). conda's may not be."""
    if hasattr(os, "memfd_create"):
        return open(os.memfd_create("vfarch"), "w+b")
    return tempfile.TemporaryFile()


def _wait(process: "subprocess.Popen[bytes]") -> float:
    """Returns its processor time."""
    try:
        _, status, usage = os.wait4(process.pid, 0)
    except BaseException:
        process.terminate()
        process.wait()
        raise
    process.returncode = os.waitstatus_to_exitcode(status)
    return float(usage.ru_utime + usage.ru_stime)


def key_variables() -> dict[str, str]:
    """This process's variables that name files of keys. A worker that lacked them would write a plain archive."""
    names = ("VFARCH_IDENTITY", "VFARCH_PASSPHRASE_FILE", "VFARCH_SIGN_PASSPHRASE_FILE")
    return {name: os.path.join(os.getcwd(), os.environ[name]) for name in names if os.environ.get(name)}


def run_step(step: str, request: bytes, version: str = __version__, is_local: bool = False,
             output: int | None = None, variables: dict[str, str] | None = None) -> Outcome:
    """A step that `is_local` has the user's standard input. `output` is a descriptor for it to print to."""
    if version != __version__:
        raise Error(f"a worker has vfarch {__version__}, and the client {version}; install the same everywhere")
    files = [nameless_file() for _ in range(4)]
    with files[0] as asked, files[1] as answered, files[2] as printed, files[3] as said:
        asked.write(request)
        asked.flush()
        descriptors = [asked.fileno(), answered.fileno()]
        process = subprocess.Popen([_program(), step, *(f"/proc/self/fd/{number}" for number in descriptors)],
                                   stdin=None if is_local else subprocess.DEVNULL, pass_fds=descriptors,
                                   stdout=printed if output is None else output, stderr=said,
                                   env={**os.environ, **variables} if variables else None)
        seconds = _wait(process)
        status = process.returncode
        if status < 0:
            said.write(f"vfarch-cluster: the step {step} was ended by signal {-status}\n".encode())
        for file in files:
            file.seek(0)
        return Outcome(status, _fields(answered.read()), printed.read(), said.read(), seconds)


def say(said: bytes) -> None:
    """Passes on what a step wrote to standard error."""
    sys.stderr.write(said.decode(errors="backslashreplace"))
    sys.stderr.flush()
