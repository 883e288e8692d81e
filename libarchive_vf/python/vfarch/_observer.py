"""Progress and problems of a pack, an extraction or a check."""

import os
from collections.abc import Callable
from ctypes import byref
from typing import Any

from ._errors import DamagedError, Error
from ._library import CObserver, ProblemCallback, ProgressCallback

Progress = Callable[[int, int | None], object]


def observed(work: Callable[[Any], int], progress: Progress | None) -> None:
    """Calls `work` with a vfarch_observer. It must not be on the main thread.

    The library reports at intervals, and so may miss the end. Where it gave no total, `work` may return one.
    """
    problems: list[str] = []
    paths: dict[str, None] = {}
    failures: list[BaseException] = []
    latest = [0, 0]

    def on_progress(context: None, done: int, total: int) -> int:
        latest[:] = done, total
        try:
            if progress is not None and not failures:
                progress(done, total or None)
        except BaseException as failure:
            failures.append(failure)
        return len(failures)

    def on_problem(context: None, path: bytes | None, message: bytes) -> None:
        problems.append(os.fsdecode(message))
        if path is not None:
            paths[os.fsdecode(path)] = None

    observer = CObserver(problem=ProblemCallback(on_problem))
    if progress is not None:
        observer.progress = ProgressCallback(on_progress)
    try:
        size = work(byref(observer))
    except Error as error:
        if failures:
            raise failures[0] from None
        error.problems = problems
        if isinstance(error, DamagedError):
            error.paths = list(paths)
        raise
    done, total = latest
    end = total or max(done, size)
    if progress is not None and not done == total == end:
        progress(end, end)
