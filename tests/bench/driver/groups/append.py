"""What a new generation costs."""

import json
import random
import shutil
import statistics
from collections.abc import Iterator
from pathlib import Path

from ..bench import Bench
from ..packers import CORES, VFARCH
from ..process import MIB, Word, require, require_same_output, run
from ..rows import Row

KIB = 1024


def append(archive: Path, *arguments: Word) -> tuple[int, float]:
    """The bytes that the archive grew by, and the seconds that it took."""
    before = archive.stat().st_size if archive.exists() else 0
    seconds = run(["vfpack", "-q", f"-j{CORES}", "--append", *arguments, "-o", archive]).seconds
    return archive.stat().st_size - before, seconds


def synced_copy(archive: Path, copy: Path) -> Path:
    """An append syncs the archive, and should not pay for the copying."""
    shutil.copyfile(archive, copy)
    run(["sync", copy])
    return copy


def require_file(archive: Path, file: Path, *options: str) -> None:
    require_same_output(["vfarch", "cat", *options, archive, file.name], ["cat", file])


def one_small_file(bench: Bench, scratch: Path) -> Iterator[Row]:
    packing = bench.images.cost(VFARCH, "linux").seconds
    note = scratch / "note.txt"
    note.write_text(random.Random(1).randbytes(KIB // 2).hex())
    trials = []
    for _ in range(bench.runs):
        archive = synced_copy(bench.images.path(VFARCH, "linux"), scratch / "note.vfa")
        trials.append(append(archive, note))
        require_file(archive, note)
    growths, times = zip(*trials)
    yield Row("append", "growth by one 1 KiB file", "linux", max(growths) / KIB, "KiB", at_most=64)
    yield Row("append", "time to append it", "linux", statistics.median(times), "s", "packing", packing, at_most=0.02)


def unchanged_snapshot(bench: Bench, scratch: Path) -> Row:
    tree = bench.corpora.path("linux")
    archive = synced_copy(bench.images.path(VFARCH, "linux"), scratch / "snapshot.vfa")
    growth, _ = append(archive, "--delete", tree)
    run(["vfarch", "compare", archive, tree])
    return Row("append", "growth by a snapshot with no change", "linux", growth / KIB, "KiB", at_most=64)


def tree_by_tree(bench: Bench, scratch: Path) -> Row:
    """Each tree goes under its own name, so that the last generation holds what one pack of all does."""
    archive = scratch / "versions.vfa"
    corpus = bench.corpora.path("versions")
    for tree in sorted(corpus.iterdir()):
        append(archive, "--prefix", tree.name, tree)
    with bench.mount(VFARCH.mounter, archive) as point:
        run(["diff", "-rq", "--no-dereference", corpus, point])
    return Row("append", "size, appended tree by tree", "versions", archive.stat().st_size / MIB, "MiB",
               "one pack of all", bench.images.size(VFARCH, "versions") / MIB, at_most=1.5)


def grown_log(bench: Bench, scratch: Path) -> Row:
    whole = bench.corpora.only_file("logs")
    archive, log = scratch / "log.vfa", scratch / whole.name
    shutil.copyfile(whole, log)
    with open(log, "r+b") as file:
        file.truncate(round(whole.stat().st_size / 1.01))
    before, _ = append(archive, log)
    growth, _ = append(archive, whole)
    require_file(archive, log, "--generation=1")
    require_file(archive, whole)
    return Row("append", "growth by a log that grew by 1%", "logs", 100 * growth / before, "%", at_most=2)


def many_generations(bench: Bench, scratch: Path) -> Row:
    """Each generation replaces one file of a small tree, so that only the history grows."""
    count = 100 if bench.quick else 1000
    tree, archive = scratch / "tree", scratch / "many.vfa"
    tree.mkdir()
    files = [tree / f"file-{number}" for number in range(100)]
    for file in files:
        file.write_text(f"{file.name} in generation 1\n")
    append(archive, tree)
    first = synced_copy(archive, scratch / "first.vfa")
    for generation in range(2, count + 1):
        file = files[generation % len(files)]
        file.write_text(f"{file.name} in generation {generation}\n")
        append(archive, "--checksum", file)
    for file in files:
        require_file(archive, file)
    found = json.loads(run(["bench_open", files[0].name, archive, first]).output)["archives"]
    require([each["generation"] for each in found] == [count, 1], f"{archive} lacks generations")
    return Row("append", f"opening generation {count:,}", "100 small files", found[0]["open_us"], "µs", "the first",
               found[1]["open_us"], at_most=2)


def measure(bench: Bench) -> Iterator[Row]:
    with bench.scratch() as scratch:
        if bench.has("linux"):
            yield from one_small_file(bench, scratch)
            yield unchanged_snapshot(bench, scratch)
        if bench.has("versions"):
            yield tree_by_tree(bench, scratch)
        if bench.has("logs"):
            yield grown_log(bench, scratch)
        yield many_generations(bench, scratch)
