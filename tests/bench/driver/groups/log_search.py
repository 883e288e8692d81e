"""Searches that logs call for: long lists of strings, and all of an archive's history."""

import random
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..packers import CORES, VFARCH
from ..process import medians, require, run
from ..rows import Row
from .search import KERNEL, KINDS, PLAIN, timer, times

STRINGS = 10_000
SNAPSHOTS = 100


def string_lists(log: Path) -> dict[str, list[bytes]]:
    """The first two are made up, so each gets a hundred strings that the log does hold."""
    generator = random.Random(1)
    lines = [line for line in log.read_bytes().splitlines() if len(line) >= 60 and line.isascii()]
    present = [line[:36] for line in generator.sample(lines, STRINGS)]
    made_up = range(STRINGS - 100)
    return {
        "addresses": [b"%d.%d.%d.%d" % tuple(generator.randbytes(4)) for _ in made_up] + present[:100],
        "request ids": [generator.randbytes(16).hex().encode() for _ in made_up] + present[:100],
        "starts of its lines": present,
    }


def measure_strings(bench: Bench) -> Iterator[Row]:
    if not bench.has("logs"):
        return
    with bench.scratch() as scratch:
        for kind, strings in string_lists(bench.corpora.only_file("logs")).items():
            (scratch / "strings").write_bytes(b"\n".join(strings))
            figures = times(bench, "logs", VFARCH, ["-F", "-f", str(scratch / "strings")], False)
            yield Row("search-strings", f"{STRINGS:,} {kind}", "logs", figures["vfgrep"], "ms", PLAIN, figures[PLAIN],
                      at_most=1.0)


def change_files(tree: Path, generator: random.Random, mark: str) -> None:
    """Puts a line into one file in a hundred, at a line's start, so that no file only grows."""
    files = sorted(path for path in tree.rglob("*") if path.is_file() and not path.is_symlink() and path.stat().st_size)
    for file in generator.sample(files, len(files) // 100):
        lines = file.read_bytes().splitlines(keepends=True)
        lines.insert(generator.randrange(len(lines)), f"/* {mark} */\n".encode())
        file.write_bytes(b"".join(lines))


def snapshots(bench: Bench, scratch: Path, count: int) -> tuple[Path, Path, Path]:
    """Of `source`: the last tree, the archive of the first snapshot, and that of them all."""
    tree, first, history = scratch / "tree", scratch / "first.vfa", scratch / "history.vfa"
    shutil.copytree(bench.corpora.path("source"), tree, symlinks=True)
    run(["vfpack", "-q", f"-j{CORES}", "--append", tree, "-o", first])
    shutil.copy(first, history)
    generator = random.Random(1)
    for snapshot in range(2, count + 1):
        change_files(tree, generator, f"snapshot {snapshot}")
        run(["vfpack", "-q", f"-j{CORES}", "--append", "--delete", tree, "-o", history])
    return tree, first, history


def measure_history(bench: Bench) -> Iterator[Row]:
    if not bench.has("source"):
        return
    with bench.scratch() as scratch:
        _, first, history = snapshots(bench, scratch, SNAPSHOTS)
        for kind, words in zip(KINDS[:-1], KERNEL):
            commands = {"all": ["vfgrep", "--all-generations", *words, str(history)],
                        "one": ["vfgrep", *words, str(first)]}
            outputs = {name: sorted(run(command).output.splitlines()) for name, command in commands.items()}
            oldest = sorted(line.partition(b":")[2] for line in outputs["all"] if line.startswith(b"1-"))
            require(oldest == outputs["one"], f"{commands['all']} disagrees with a search of the first generation")
            figures = medians(bench.runs,
                              {name: partial(timer, commands[name], scratch, outputs[name]) for name in commands})
            yield Row("search-history", f"{kind}: `{' '.join(words)}`", f"{SNAPSHOTS} snapshots of source",
                      figures["all"], "ms", "one snapshot", figures["one"], at_most=3.0)
