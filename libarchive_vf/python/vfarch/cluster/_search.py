"""Searches in parts. The steps parse the command line of vfgrep or vfarch count, and print as those do."""

import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

from .._keys import READING, key_options
from .._library import Path
from .._jobs import Progress
from ._dask import ClientChoice, Cluster, connected
from ._steps import Field, Outcome, StepFailed, message, nameless_file, run_step, say

# More parts than threads even out their speeds.
_PARTS_PER_THREAD = 4


def _passed_on(outcome: Outcome, write: Callable[[bytes], object], tell: Callable[[bytes], None]) -> list[bytes]:
    write(outcome.output)
    if outcome.status != 0:
        raise StepFailed(outcome.status, outcome.said)
    if outcome.said:
        tell(outcome.said)
    return outcome.answer


def _descriptor(stream: BinaryIO) -> int | None:
    try:
        return stream.fileno()
    except (AttributeError, io.UnsupportedOperation):
        return None


class Search:
    """One command line of vfgrep or of vfarch count. Methods raise StepFailed."""

    def __init__(self, kind: str, arguments: Iterable[Path], out: BinaryIO,
                 tell: Callable[[bytes], None] = say) -> None:
        self._kind, self._out, self._tell = kind, out, tell
        out.flush()
        # The step looks at where the output goes, as the program would.
        checked = run_step(f"{kind}-check", message(map(os.fsencode, arguments)), is_local=True,
                           output=_descriptor(out))
        self._checked = self._answer(checked)

    def has_work(self) -> bool:
        """False if the command line only asked for help."""
        return bool(self._checked)

    def _write(self, data: bytes) -> None:
        self._out.write(data)
        self._out.flush()

    def _answer(self, outcome: Outcome) -> list[bytes]:
        return _passed_on(outcome, self._write, self._tell)

    def _plan(self, cluster: Cluster, *more: Field) -> list[bytes]:
        wanted = _PARTS_PER_THREAD * cluster.threads()
        return self._answer(cluster.run(f"{self._kind}-plan", message([self._checked[0], wanted, *more])))

    def _outcomes(self, cluster: Cluster, parts: Sequence[bytes], progress: Progress | None) -> Iterator[Outcome]:
        requests = (message([self._checked[0], part]) for part in parts)
        for done, outcome in enumerate(cluster.in_order(f"{self._kind}-one", requests), 1):
            yield outcome
            if progress:
                progress(done, len(parts))

    def _finish(self, numbers: Iterable[int]) -> int:
        return int(self._answer(run_step(f"{self._kind}-finish", message([self._checked[0], *numbers])))[0])

    def grep(self, cluster: Cluster, progress: Progress | None) -> int:
        """Returns the exit status."""
        is_quiet = self._checked[1] == b"1"
        plan = self._plan(cluster)
        # Whether a line was selected, whether there was trouble, and the number of compressed files.
        totals = [int(field) for field in plan[:3]]
        has_printed_group = False
        for outcome in self._outcomes(cluster, plan[3:], progress):
            if has_printed_group and outcome.answer:
                self._write(outcome.answer[4])
            answer = self._answer(outcome)
            totals = [total + int(field) for total, field in zip(totals, answer)]
            has_printed_group |= answer[3] == b"1"
            if is_quiet and totals[0]:
                break
        return self._finish(totals)

    def counts(self, cluster: Cluster, archives: Iterable[tuple[bool, Path]], progress: Progress | None) -> list[int]:
        """`archives` take the place of the command line's. Each comes with whether it is a glob."""
        fields: list[Field] = []
        for is_glob, name in archives:
            fields += [int(is_glob), os.fsencode(name)]
        totals = [0] * int(self._checked[1])
        for outcome in self._outcomes(cluster, self._plan(cluster, *fields), progress):
            totals = [total + int(field) for total, field in zip(totals, self._answer(outcome))]
        return totals

    def print_counts(self, counts: Iterable[int]) -> int:
        return self._finish(counts)


def grep(arguments: Iterable[Path], *, client: ClientChoice = None, out: BinaryIO | None = None,
         progress: Progress | None = None) -> int:
    """Does what vfgrep does with these arguments, and returns its exit status: 0, 1, or 2 for trouble.

    `client` is a distributed.Client or a scheduler's address. The lines go to `out`, by default standard output, and
    messages to standard error. `progress(done, total)` counts parts.
    """
    if isinstance(arguments, (str, bytes)):
        raise TypeError("give the arguments as a list")
    sys.stdout.flush()
    try:
        search = Search("grep", arguments, out or sys.stdout.buffer)
        if not search.has_work():
            return 0
        with connected(client) as cluster:
            return search.grep(cluster, progress)
    except StepFailed as failure:
        say(failure.said)
        return failure.status


@contextmanager
def _file_of(data: bytes) -> Iterator[str]:
    with nameless_file() as file:
        file.write(data)
        file.flush()
        yield f"/proc/{os.getpid()}/fd/{file.fileno()}"


def count(archives: Path | Iterable[Path], strings: Iterable[str | bytes], paths: Iterable[Path] = (), *,
          client: ClientChoice = None, progress: Progress | None = None, **keys: Any) -> list[int]:
    """How often each of `strings` occurs in an archive, or in several together, overlapping occurrences too.

    `paths` are files and directories in each archive. No string may hold a NUL. `keys` are those of vfarch.open().
    The rest is as for grep().
    """
    if isinstance(strings, (str, bytes)) or isinstance(paths, (str, bytes)):
        raise TypeError("give the strings and the paths as lists")
    names: list[Path] = [archives] if isinstance(archives, (str, bytes, os.PathLike)) else list(archives)
    encoded = [os.fsencode(string) for string in strings]
    if not names or not all(encoded) or any(0 in string for string in encoded):
        raise ValueError("there is no archive, or a string is empty or holds a NUL")
    with _file_of(b"".join(string + b"\0" for string in encoded)) as listed:
        search = Search("count", ["--null", "-f", listed, *key_options(keys, READING), "--", names[0], *paths],
                        io.BytesIO())
    with connected(client) as cluster:
        return search.counts(cluster, [(False, name) for name in names], progress)
