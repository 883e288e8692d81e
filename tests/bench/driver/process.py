"""Runs and times other programs. Any status but 0 is a Failure."""

import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

Word = str | Path
Command = Sequence[Word]
Key = TypeVar("Key")

MIB = 1 << 20


class Failure(Exception):
    """A program failed, or a result was wrong."""


@dataclass(frozen=True)
class Outcome:
    seconds: float
    output: bytes


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mib: float


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def require(condition: bool, message: str) -> None:
    if not condition:
        raise Failure(message)


def quote(*words: Word) -> str:
    return shlex.join(str(word) for word in words)


def pipeline(*commands: Command) -> Command:
    """One command that pipes each of these into the next, and fails if any does."""
    return ["bash", "-o", "pipefail", "-c", " | ".join(quote(*command) for command in commands)]


def run(command: Command, cwd: Path | None = None, keep_output: bool = True) -> Outcome:
    """Without `keep_output` the output goes to /dev/null, which makes grep stop at its first match."""
    with tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        done = subprocess.run(command, cwd=cwd, stdin=subprocess.DEVNULL, stderr=errors,
                              stdout=subprocess.PIPE if keep_output else subprocess.DEVNULL)
        seconds = time.perf_counter() - start
        output = done.stdout or b""
        if done.returncode != 0:
            errors.seek(0)
            last_words = (output + errors.read())[-2000:].decode(errors="backslashreplace").rstrip()
            raise Failure(f"status {done.returncode} from: {quote(*command)}\n{last_words}")
    return Outcome(seconds, output)


def cost(command: Command, source: Command | None = None, sink: Command | None = None) -> Cost:
    """The wall time and peak resident memory of `command`, which reads from `source` and writes to `sink`."""
    # A child of this process would start with this process's peak. A child of GNU time starts near zero.
    with tempfile.NamedTemporaryFile("r") as report:
        watched: Command = ["time", "--format=%M", "--output", report.name, *command]
        stages = [stage for stage in (source, ["env", *watched], sink) if stage]
        seconds = run(pipeline(*stages) if source or sink else watched).seconds
        return Cost(seconds, int(report.read()) / 1024)


def require_same_output(command: Command, reference: Command) -> None:
    # Two nested pipes, since the shell would lose the status of a process substitution.
    comparison = f"exec 3<&0; {quote(*reference)} </dev/null | cmp /dev/fd/3 -"
    run(pipeline(command, ["bash", "-o", "pipefail", "-c", comparison]))


def medians(runs: int, trials: Mapping[Key, Callable[[], float]]) -> dict[Key, float]:
    """Calls each trial in turn, `runs` times over, so that a slow spell of the machine hits them all."""
    rounds = [{key: trial() for key, trial in trials.items()} for _ in range(runs)]
    return {key: statistics.median(figures[key] for figures in rounds) for key in trials}
