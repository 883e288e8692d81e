"""The self-indexes: counts beside ripgrep, sizes beside the input, and one shard beside sdsl-lite's FM-index."""

import json
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from random import Random

from ..bench import Bench
from ..packers import CORES, VFARCH, vfpack
from ..process import Command, medians, require, run
from ..rows import Row

INDEXED = vfpack("vfarch-self-indexed", "--self-index")
RIPGREP = "`rg -cF` on the plain files"
FM_INDEX = "sdsl-lite's FM-index"
SHARD = 64_000_000

MOST_PERCENT = {"linux": 30, "english": 39, "dna": 39, "source": 39, "logs": 16, "json": 16}
LICENCE = " * This program is free software; you can redistribute it and/or modify"
IN_LINUX = ("e", "return", "int i;", "kvm_arch_vcpu_ioctl", "no such string in it", LICENCE, " " * 100)


def files_of(tree: Path) -> list[Path]:
    return sorted(path for path in tree.rglob("*") if path.is_file() and not path.is_symlink())


def index_bytes(archive: Path) -> int:
    return int(json.loads(run(["vfarch", "info", "--json", archive]).output)["indexes"][0]["bytes"])


def milliseconds(command: Command, expected: bytes | None = None) -> float:
    outcome = run(command)
    require(expected in (None, outcome.output), f"{command} differs from a scan")
    return 1000 * outcome.seconds


def passages(files: list[Path], count: int, size: int) -> bytes:
    """Each ends with a NUL, and every place in the files is about equally likely."""
    random, found = Random(1), list[bytes]()
    for path in random.choices(files, [path.stat().st_size for path in files], k=2 * count):
        with path.open("rb") as file:
            file.seek(random.randrange(path.stat().st_size))
            found.append(file.read(size))
    return b"\0".join([string for string in found if len(string) == size and b"\0" not in string][:count]) + b"\0"


def join(files: list[Path], size: int, path: Path) -> Path:
    """The files end to end, up to `size` bytes. NULs become spaces, because the FM-index cannot hold one."""
    with path.open("wb") as out:
        for file in files:
            with file.open("rb") as source:
                out.write(source.read(size - out.tell()).replace(b"\0", b" "))
    return path


def index(text: Path, method: str) -> tuple[Path, float]:
    """An archive of one file, and the seconds that one thread took to index it."""
    archive = text.with_suffix(f".{method}")
    run(["vfpack", "-q", text, "-o", archive])
    return archive, run(["vfarch", "index", "-q", "-j1", f"--self={method}", archive]).seconds


def counts_in_shard(bench: Bench, length: int, *files: Path) -> dict[str, float]:
    return dict(json.loads(run(["bench_self_index", f"--runs={bench.runs}", f"--length={length}", *files]).output))


def measure_self_linux(bench: Bench) -> Iterator[Row]:
    if not bench.has("linux"):
        return
    tree = bench.corpora.warm("linux")
    indexed, plain = bench.images.warm(INDEXED, "linux"), bench.images.warm(VFARCH, "linux")
    with bench.scratch() as scratch:
        (scratch / "strings").write_bytes(passages(files_of(tree), 10000, 50))
        questions: dict[str, Command] = {f"`{string[:24]}`, {len(string)} bytes": ["--", string] for string in IN_LINUX}
        questions[batch := "10,000 strings of 50 bytes"] = ["--null", "-f", scratch / "strings"]
        trials = {work: partial(milliseconds, ["vfarch", "count", indexed, *words],
                                run(["vfarch", "count", plain, *words]).output)
                  for work, words in questions.items()}
        # ripgrep is at its quickest with a rare string, so that is the peer of every row.
        trials[RIPGREP] = partial(milliseconds, ["rg", "-uuu", "-cF", "kvm_arch_vcpu_ioctl", tree])
        scan = batch + ", without an index"
        trials[scan] = partial(milliseconds, ["vfarch", "count", plain, *questions[batch]])
        times = medians(bench.runs, trials)
    for work in [*questions, scan]:
        yield Row("self-index-count", work, "linux", times[work], "ms", RIPGREP, times[RIPGREP],
                  at_most=None if work == scan else 10 if work == batch else 0.03)


def measure_self_size(bench: Bench) -> Iterator[Row]:
    for corpus in bench.chosen_and_folders(*MOST_PERCENT):
        yield Row("self-index-size", "SLP-index, of the input", corpus,
                  100 * index_bytes(bench.images.path(INDEXED, corpus)) / bench.corpora.size(corpus), "%",
                  at_most=MOST_PERCENT.get(corpus))


def measure_self_memory(bench: Bench) -> Iterator[Row]:
    for corpus in bench.chosen("linux"):
        spent, row = bench.images.cost(INDEXED, corpus), partial(Row, table="self-index-size", corpus=corpus)
        yield row(work="packing with it: memory for a thread", figure=spent.peak_mib * 2**20 / 1e9 / CORES, unit="GB",
                  at_most=1.2)
        yield row(work="packing with it: time", figure=spent.seconds, unit="s")


def measure_self_shard(bench: Bench) -> Iterator[Row]:
    for corpus in bench.chosen("english", "dna", "source", "logs", "json"):
        with bench.scratch() as scratch:
            text = join(files_of(bench.corpora.path(corpus)), SHARD, scratch / "text")
            archive, seconds = index(text, "slp")
            ours, peer = counts_in_shard(bench, 100, text, archive), counts_in_shard(bench, 100, text)
            require(ours["occurrences"] == peer["occurrences"], f"the SLP-index and the FM-index of {corpus} disagree")
            row = partial(Row, table="self-index-shard", corpus=corpus, beside=FM_INDEX)
            yield row(work="size", figure=index_bytes(archive) / 1e6, unit="MB", peer=peer["bytes"] / 1e6, at_most=1)
            yield row(work="build", figure=seconds, unit="s", peer=peer["build_s"], at_most=0.8)
            yield row(work="count of 100 bytes", figure=ours["count_us"], unit="µs", peer=peer["count_us"], at_most=1)


def measure_self_growth(bench: Bench) -> Iterator[Row]:
    for corpus in bench.chosen("source"):
        with bench.scratch() as scratch:
            files = files_of(bench.corpora.path(corpus))
            archives = [index(join(files, size, scratch / str(size)), "slp")[0] for size in (SHARD // 10, SHARD)]
            for string in "return", LICENCE:
                times = medians(bench.runs, {archive: partial(milliseconds, ["vfarch", "count", archive, string])
                                             for archive in archives})
                yield Row("self-index-count", f"{len(string)} bytes in 64 MB", corpus, times[archives[1]], "ms",
                          "in a tenth of it", times[archives[0]], at_most=2)


def measure_self_esp(bench: Bench) -> Iterator[Row]:
    """The text is one file, in which all releases of a header follow each other. In a tree of them, the archive itself
    would merge the equal ones, and leave ESP no near-copies to gain from."""
    for corpus in bench.chosen("versions"):
        tree = bench.corpora.path(corpus)
        with bench.scratch() as scratch:
            files = sorted(files_of(tree), key=lambda path: os.path.join(*path.relative_to(tree).parts[1:]))
            text = join(files, SHARD, scratch / "text")
            esp, slp = index(text, "esp")[0], index(text, "slp")[0]
            ours, peer = counts_in_shard(bench, 1000, text, esp), counts_in_shard(bench, 1000, text, slp)
            require(ours["occurrences"] == peer["occurrences"], "the ESP-index and the SLP-index disagree")
            row = partial(Row, table="self-index-shard", corpus=corpus, beside="the SLP-index", at_most=1)
            yield row(work="ESP: size", figure=index_bytes(esp) / 1e6, unit="MB", peer=index_bytes(slp) / 1e6)
            yield row(work="ESP: count of 1,000 bytes", figure=ours["count_us"], unit="µs", peer=peer["count_us"])
