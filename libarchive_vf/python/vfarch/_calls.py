"""Calls that Ctrl-C can stop, and handles that survive a fork.

Python runs signal handlers on the main thread, and only between its own instructions. So that thread must not stay in
the library for long. Nor may the library call back on it, because ctypes drops a KeyboardInterrupt that is raised in a
callback. It therefore hands such a call to another thread, and waits. When the wait is interrupted, it raises that
thread's stop flag.
"""

import os
import threading
from collections.abc import Callable
from ctypes import byref, c_int32, c_void_p
from typing import Any, ClassVar, TypeVar

from ._library import lib

T = TypeVar("T")

# A signal that another thread receives does not wake the main one, so that never sleeps for longer than this.
POLL_SECONDS = 0.1


def interruptibly(work: Callable[[], T], patience: float | None = 0.5, ask: Callable[[], object] | None = None) -> T:
    """After an interruption, `work` has `patience` seconds to stop. Then it is left to end by itself.

    `ask` is called in place of raising the stop flag, for work that is to end in good order.
    """
    if threading.current_thread() is not threading.main_thread():
        return work()
    stop, done = c_int32(), threading.Event()
    results: list[T] = []
    failures: list[BaseException] = []

    def run() -> None:
        lib.vfarch_set_stop_flag(byref(stop))
        try:
            results.append(work())
        except BaseException as failure:
            failures.append(failure)
        finally:
            lib.vfarch_set_stop_flag(None)
            done.set()

    thread = threading.Thread(target=run, name="vfarch", daemon=True)
    try:
        thread.start()
        while not done.wait(POLL_SECONDS):
            pass
    except BaseException:
        if ask is None:
            stop.value = 1
        else:
            ask()
        if thread.ident is not None:
            done.wait(patience)
        raise
    if failures:
        raise failures.pop()
    return results.pop()


class Handle(c_void_p):
    """A pointer that is closed when its last reference goes, so no thread can close it under another's call.

    The child of a fork neither uses nor closes its parent's handles: a thread that it lacks may hold their locks.
    """

    forks: ClassVar[int] = 0
    close: ClassVar[Any]

    def __init__(self, keep: object = None) -> None:
        """`keep` is what the library may call for as long as the handle is open."""
        self.made_at = self.forks
        self.keep = keep

    def __del__(self) -> None:
        if self.value is not None and self.made_at == self.forks:
            self.close(self)


class ArchiveHandle(Handle):
    close = lib.vfarch_close


class FileHandle(Handle):
    close = lib.vfarch_close_file


def _count_fork() -> None:
    Handle.forks += 1


os.register_at_fork(after_in_child=_count_fork)
