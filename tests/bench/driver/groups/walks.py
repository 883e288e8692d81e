"""Work on a tree of small files through a fresh mount: walks, several readers, scattered files, and a cold archive."""

import os
import random
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..mounts import (FIRST, OURS, PLAIN, SQUASHFUSE, Daemon, Work, beside_peers, command_work, median_spent,
                      sorted_lines, trials)
from ..packers import SQUASHFS, VFARCH, Packer
from ..process import Command, medians, pipeline, quote, require, run
from ..rows import Row
from .mount import cat

WORD = "kmalloc_array"
# A folder of the user's need not hold the word, and grep's status is then 1.
NO_MATCH_IS_FINE = ["sh", "-c", '"$@"; [ $? -le 1 ]', "sh"]
GREP = [*NO_MATCH_IS_FINE, "grep", "-r", WORD, "."]
RIPGREP = [*NO_MATCH_IS_FINE, "rg", "-uuu", WORD, "."]
# Into a pipe, because tar reads no file when it writes to /dev/null.
TAR = pipeline(["tar", "-c", "."], ["wc", "-c"])
READERS = 8
SCATTERED_FILES = 100
CACHE_MIB = 256


def files_in(tree: Path, *tests: str) -> list[str]:
    found = run(["find", ".", "-type", "f", "-size", "+0", *tests, "-print0"], cwd=tree).output
    return [os.fsdecode(name) for name in sorted(found.split(b"\0")[:-1])]


def whole_tree(work: Work, tree: Path) -> Work:
    """For work that reads all and prints little. Its first mount is compared with the tree."""
    unchecked = [tree]

    def check(root: Path) -> None:
        if unchecked:
            run(["diff", "-rq", "--no-dereference", unchecked.pop(), root])

    return replace(work, check=check)


def measure(bench: Bench) -> Iterator[Row]:
    for corpus in bench.chosen_and_folders("source"):
        tree = bench.corpora.warm(corpus)
        for name, work, targets in (
                ("`grep -r`", command_work(GREP, tree, sorted_lines), {PLAIN: 2, SQUASHFUSE: 0.5}),
                ("`tar c | wc -c`", whole_tree(command_work(TAR, tree), tree), {PLAIN: 2.0}),
                ("`rg`", command_work(RIPGREP, tree, sorted_lines), {SQUASHFUSE: 0.4})):
            spent = median_spent(bench.runs, trials(bench, corpus, work, PLAIN, SQUASHFUSE, FIRST))
            yield from beside_peers("walks", name, corpus, spent, targets)


def measure_readers(bench: Bench) -> Iterator[Row]:
    """Each reader is a `cat` of an eighth of the files, by their names: small files in source, large ones in dna."""
    for corpus in bench.chosen_and_folders("source", "dna"):
        tree = bench.corpora.warm(corpus)
        files = files_in(tree)
        with bench.scratch() as scratch:
            for reader in range(READERS):
                part = files[len(files) * reader // READERS:len(files) * (reader + 1) // READERS]
                (scratch / str(reader)).write_bytes(b"".join(os.fsencode(name) + b"\0" for name in part))
            script = f"seq 0 {READERS - 1} | xargs -P {READERS} -I @ xargs -r0a {quote(scratch)}/@ cat >/dev/null"
            work = whole_tree(command_work(["sh", "-c", script], tree), tree)
            spent = median_spent(bench.runs, trials(bench, corpus, work, SQUASHFUSE, FIRST))
        yield from beside_peers("walks", "eight readers of different files", corpus, spent, {SQUASHFUSE: 0.35})


def measure_scattered(bench: Bench) -> Iterator[Row]:
    """A reader who does not walk must not pay for what speeds up walks, even where the directories were listed."""
    for corpus in bench.chosen_and_folders("linux"):
        tree = bench.corpora.path(corpus)
        files = files_in(tree, "-size", "-32k")
        chosen = random.Random(0).sample(files, min(len(files), SCATTERED_FILES))
        reading: Command = ["cat", "/dev/null", *chosen]
        listing = quote("ls", ".", *sorted({os.path.dirname(name) for name in chosen}))
        both: Command = ["sh", "-c", f"{listing} >/dev/null; {quote(*reading)}"]
        for name, command in (("", reading), (", after `ls`", both)):
            work = f"{SCATTERED_FILES} scattered small files{name}"
            spent = median_spent(bench.runs, trials(bench, corpus, command_work(command, tree), FIRST))
            yield from beside_peers("walks", work, corpus, spent, {FIRST: 1.1})
            yield Row("walks", f"{work}: fetched", corpus, spent[OURS].fetched_bytes / 1024, "KiB", FIRST,
                      spent[FIRST].fetched_bytes / 1024, at_most=1.1)


def measure_uncached(bench: Bench) -> Iterator[Row]:
    """The image is dropped from the page cache before each mount."""
    def rows(name: str, corpus: str, work: Work) -> Iterator[Row]:
        spent = median_spent(bench.runs, trials(bench, corpus, work, SQUASHFUSE, FIRST, cached=False))
        return beside_peers("uncached", f"{name}, the archive not cached", corpus, spent, {SQUASHFUSE: 0.7})

    for corpus in bench.chosen("english", "logs"):
        yield from rows("`cat`", corpus, cat(bench.corpora.only_file(corpus)))
    for corpus in bench.chosen_and_folders("source"):
        yield from rows("`grep -r`", corpus, command_work(GREP, bench.corpora.path(corpus), sorted_lines))


def kept_by_both(listing: bytes) -> object:
    """From `find -ls`: mode, owner, group, name, and the size of all but directories."""
    entries = (line.split(None, 10) for line in listing.splitlines())
    return sorted((mode, user, group, b"" if mode.startswith(b"d") else size, name)
                  for _, _, mode, _, user, group, size, _, _, _, name in entries)


def first_file(bench: Bench, corpus: str) -> Row:
    tree = bench.corpora.path(corpus)
    files = files_in(tree)
    name = files[len(files) // 2]

    def once(packer: Packer, image: Path) -> float:
        start = time.perf_counter()
        with bench.mount(packer.mounter, image) as point:
            content = run(["cat", point / name]).output
            seconds = time.perf_counter() - start
        require(content == (tree / name).read_bytes(), f"{name} is wrong in {image}")
        return 1000 * seconds

    times = medians(bench.runs, {packer: partial(once, packer, bench.images.warm(packer, corpus))
                                 for packer in (VFARCH, SQUASHFS)})
    return Row("catalog", "mount and read one file", corpus, times[VFARCH], "ms", SQUASHFUSE, times[SQUASHFS], 1.5)


def measure_catalog(bench: Bench) -> Iterator[Row]:
    """Trees of very many files."""
    for corpus in bench.chosen("versions"):
        work = command_work(["find", "-ls"], bench.corpora.path(corpus), kept_by_both)
        yield from beside_peers("catalog", "`find -ls`", corpus,
                                median_spent(bench.runs, trials(bench, corpus, work, SQUASHFUSE)), {SQUASHFUSE: 0.4})
        yield first_file(bench, corpus)
    for corpus in bench.chosen("linux"):
        with bench.mount(VFARCH.mounter, bench.images.warm(VFARCH, corpus), "-o", f"cache_size={CACHE_MIB}M") as point:
            run(["diff", "-rq", "--no-dereference", bench.corpora.path(corpus), point])
            peak = Daemon(point).peak_mib()
        yield Row("catalog", f"daemon's peak memory, all read, {CACHE_MIB} MiB cache", corpus, peak, "MiB",
                  at_most=CACHE_MIB + 64)
