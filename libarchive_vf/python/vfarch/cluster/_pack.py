"""A pack in shards. vfarch/tooling/shards.h explains the steps."""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from .._errors import ArchiveWarning, IncompleteError
from .._keys import key_options
from .._library import Path, encode_all, refuse_mapping
from .._jobs import Progress
from ._dask import ClientChoice, Cluster, connected
from ._steps import Outcome, StepFailed, message, run_step

# The options that name a file of keys.
KEY_FILES = ("identity", "passphrase-file", "recipients-file", "sign")


@dataclass(frozen=True)
class ClusterPackSummary:
    inodes: int
    input_bytes: int  # The size of the regular files.
    archive_bytes: int
    shards: int
    reused_shards: int  # Those that an earlier run had finished.
    problems: int  # Paths that are left out, or not packed whole.
    shard_seconds: float  # The processor time of packing the shards,
    serial_seconds: float  # and of the steps that do not divide among workers.


def _located(path: Path) -> bytes:
    """A worker has its own working directory."""
    name = os.fsencode(path)
    return name if re.match(rb"(?i)(s3|https?)://", name) else os.path.join(os.getcwdb(), name)


def _with_keys_located(options: Iterable[bytes | str]) -> Iterator[bytes]:
    words = map(os.fsencode, options)
    for word in words:
        name, has_value, value = word.partition(b"=")
        is_key_file = os.fsdecode(name) in (f"--{one}" for one in KEY_FILES)
        yield name + b"=" + _located(value if has_value else next(words, b"")) if is_key_file else word


class PackJob:
    def __init__(self, sources: Iterable[Path], output: Path, options: Iterable[bytes | str], shards: int,
                 folder: Path | None) -> None:
        """`options` are vfpack's. Raises StepFailed if they are wrong."""
        target = _located(output)
        self._job = message([_located(folder) if folder else target + b".shards", shards,
                             os.environ.get("SOURCE_DATE_EPOCH", ""), *_with_keys_located(options), "-o", target,
                             "--", *map(_located, sources)])
        checked = run_step("pack-check", message([1, self._job]))
        if checked.status != 0:
            raise StepFailed(checked.status, checked.said)
        self.name = checked.answer[0].decode()  # The output's, as it may be shown.

    def run(self, cluster: Cluster, tell: Callable[[bytes], None], progress: Progress | None) -> ClusterPackSummary:
        """`tell` gets the warnings of each step."""
        def numbers(outcome: Outcome) -> list[int]:
            answer = outcome.numbers()
            if outcome.said:
                tell(outcome.said)
            return answer

        show = progress or (lambda done, total: None)
        show(0, None)
        planned = cluster.run("pack-plan", message([self._job]), threads=0)
        problems, token, *sizes = numbers(planned)
        done = reused = 0
        seconds = 0.0
        show(0, total := sum(sizes))
        requests = (message([self._job, token, number]) for number in range(len(sizes)))
        for number, outcome in cluster.in_any_order("pack-one", requests, threads=1):
            more_problems, was_reused = numbers(outcome)
            problems += more_problems
            reused += was_reused
            seconds += outcome.processor_seconds
            done += sizes[number]
            show(done, total)
        joined = cluster.run("pack-join", message([self._job, token]), threads=0)
        more_problems, inodes, input_bytes, archive_bytes = numbers(joined)
        # The archive is whole by now, so a failure to tidy up is only told.
        tidied = cluster.run("pack-tidy", message([self._job]), threads=1)
        if tidied.said:
            tell(tidied.said)
        return ClusterPackSummary(inodes, input_bytes, archive_bytes, len(sizes), reused, problems + more_problems,
                                  seconds, sum(step.processor_seconds for step in (planned, joined, tidied)))


def pack(source: Path | Iterable[Path], output: Path, *, client: ClientChoice = None, level: int | None = None,
         overwrite: bool = False, exclude: Path | Iterable[Path] = (), options: Iterable[str] = (), shards: int = 0,
         folder: Path | None = None, progress: Progress | None = None, **keys: Any) -> ClusterPackSummary:
    """Packs a directory, or several paths, that every worker can read. `output` is a path or an s3:// URL.

    `client` is a distributed.Client or a scheduler's address. `options` are more of vfarch-cluster's, as in
    ["--search-index", "--parity=5"]. `shards` is their number, and `folder` where they wait to be joined: by default
    the output's name with ".shards". `progress(done, total)` gets bytes, with None for the total at first.
    `keys` are those of vfarch.pack(), and every worker must find their files at the same paths.

    If some paths cannot be read, the archive is written without them, and IncompleteError names them.
    """
    refuse_mapping(options)
    words: list[bytes | str] = [*options, *(b"--exclude=" + glob for glob in encode_all(exclude))]
    words += [f"--level={level}"] * (level is not None) + ["--force"] * overwrite
    words += key_options(keys)
    if not 0 <= shards < 1 << 32:
        raise ValueError(f"shards is out of range: {shards}")
    try:
        job = PackJob(encode_all(source), output, words, shards, folder)
    except StepFailed as failure:
        raise ValueError(str(failure)) from None
    said: list[str] = []
    with connected(client) as cluster:
        summary = job.run(cluster, lambda text: said.extend(os.fsdecode(text).splitlines()), progress)
    said = [line.removeprefix("vfarch-cluster: ").removeprefix("warning: ") for line in said]
    if summary.problems:
        error = IncompleteError(f"{os.fsdecode(output)}: is written, but not whole: {said[0]}")
        error.problems = said
        raise error
    for line in said:
        warnings.warn(line, ArchiveWarning)
    return summary
