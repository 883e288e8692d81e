"""vfarch_run(): the work of a command, with its progress, its problems and the records that it gives."""

import dataclasses
import os
import typing
from collections.abc import Callable
from ctypes import byref
from functools import partial
from itertools import takewhile
from typing import Any, TypeVar

from ._errors import DamagedError, Error
from ._library import CObserver, ProblemCallback, ProgressCallback, RecordCallback, Settings, lib

T = TypeVar("T")
Progress = Callable[[int, int | None], object]
Fields = list[tuple[str, str]]


class Results:
    """What a job gave, by kind."""

    def __init__(self) -> None:
        self.fields: dict[str, list[Fields]] = {}

    def all(self, kind: str, model: type[T]) -> list[T]:
        """Each as the dataclass `model`, whose annotations say how a field is read."""
        types = {field.name: field.type for field in dataclasses.fields(typing.cast(Any, model))}
        return [model(**{name: _value(one, [text for key, text in fields if key == name])
                         for name, one in types.items()}) for fields in self.fields.get(kind, [])]

    def summary(self) -> dict[str, int]:
        return {name: int(text) for fields in self.fields.get("summary", []) for name, text in fields}


def _value(kind: Any, texts: list[str]) -> object:
    if inner := typing.get_args(kind):
        values = tuple(_value(inner[0], [text]) for text in texts)
        return values if typing.get_origin(kind) is tuple else values[0] if values else None
    return texts[0] == "1" if kind is bool else kind(texts[0])


def run(command: str, archive: object, settings: Settings, progress: Progress | None = None) -> Results:
    return observe(partial(lib.vfarch_run, command.encode(), archive, settings), progress)


def observe(call: Callable[..., object], progress: Progress | None = None) -> Results:
    """`call` takes the last three arguments of vfarch_run(). It must not be on the main thread, because the library
    calls back."""
    records = Results()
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

    def on_record(context: None, kind: bytes, fields: Any) -> int:
        try:
            parts = (os.fsdecode(field).partition("=") for field in takewhile(bool, fields))
            records.fields.setdefault(kind.decode(), []).append([(name, text) for name, _, text in parts])
        except BaseException as failure:
            failures.append(failure)
        return len(failures)

    observer = CObserver(problem=ProblemCallback(on_problem))
    if progress is not None:
        observer.progress = ProgressCallback(on_progress)
    try:
        call(byref(observer), RecordCallback(on_record), None)
    except Error as error:
        if failures:
            raise failures[0] from None
        error.problems = problems
        if isinstance(error, DamagedError):
            error.paths = list(paths)
        raise
    # The library reports at intervals, and so may miss the end.
    done, total = latest
    end = total or max(done, records.summary().get("input_bytes", 0))
    if progress is not None and not done == total == end:
        progress(end, end)
    return records
