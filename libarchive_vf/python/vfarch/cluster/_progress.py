"""A line of progress on the terminal."""

import os
import sys
import time

from ._steps import say

_BAR_WIDTH = 20


def human_size(size: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024 or unit == "TiB":
            break
        size /= 1024
    return f"{size:.0f} B" if unit == "B" else f"{size:.1f} {unit}"


class ProgressLine:
    """It shows only on a terminal. Messages go through tell(), so that they do not land in the middle of it."""

    def __init__(self, is_wanted: bool, counts_bytes: bool) -> None:
        self._is_shown = is_wanted and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._counts_bytes = counts_bytes
        self._start = time.monotonic()

    def seconds(self) -> float:
        return time.monotonic() - self._start

    def _draw(self, text: str) -> None:
        if self._is_shown:
            print(f"\r\033[K{text}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        self._draw("")

    def tell(self, said: bytes) -> None:
        self.clear()
        say(said)

    def update(self, done: int, total: int | None) -> None:
        if total is None:
            self._draw("listing the sources, and training")
            return
        share = done / total if total else 1.0
        amounts = f"{human_size(done)} of {human_size(total)}" if self._counts_bytes else f"{done} of {total} parts"
        rest = "  merging" if done == total and self._counts_bytes else ""
        if 0 < share < 1:
            minutes, seconds = divmod(round(self.seconds() / share - self.seconds()), 60)
            rest = f"  {minutes}:{seconds:02} left"
        self._draw(f"[{'#' * int(share * _BAR_WIDTH):.<{_BAR_WIDTH}}] {int(share * 100):3}%  {amounts}{rest}")
