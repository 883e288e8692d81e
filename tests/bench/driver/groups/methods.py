"""The papers' methods and experiments. All but the reads take seconds each, and are run once."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..bench import Bench
from ..packers import VFARCH, vfpack
from ..process import MIB, cost, quote, require, run
from ..rows import Row, markdown, number

CORPORA = ("english", "dna", "proteins")
PERCENT = "% of the input"

# What the papers report on the Pizza & Chili texts of the same names. docs/methods.md cites them.
PAPER_METHODS: dict[str, dict[str, str]] = {
    "blocked": {"english": "30.66%, 3.4 MB/s"},
    "repair": {"english": "30.53%, 3.3 MB/s", "dna": "28.43%", "proteins": "46.27%, 3.0 MB/s"},
    "lt-repair": {},
    "esp": {"english": "47.25%, 4.3 MB/s", "dna": "40.69%", "proteins": "50.34%, 4.4 MB/s"},
}
PAPER_INDEXES = {  # Size with the index less size without, in the order of CORPORA.
    "rrr": ("RRR", (8.07, 12.62, 7.90)),
    "sdarray": ("SDARRAY", (15.01, 32.43, 16.12)),
    "dense": ("dense", (17.09, 19.40, 17.51)),
}
PAPER_REPLACEMENT = {"offline": "25.20 s, 1,520 MB", "semi-online": "25.78 s, 22 MB"}
PAPER_COMPRESSORS = {"gzip": "36.01%, 11 MB/s", "bzip2": "27.05%, 11 MB/s"}

# Block size in MiB, width, eighths shared, whether rules are left-tall, and the paper's figure.
WIDE_SETTINGS = (
    (128, 20, 4, False, "30.66%, 3.4 MB/s"),
    (128, 18, 0, False, "31.06%, 3.5 MB/s"),
    (128, 18, 0, True, ""),
    (8, 17, 4, False, ""),
    (8, 17, 0, False, ""),
)
SEGMENT_SIZES = ("16K", "64K", "256K", "1M", "4M")
REPLACED_BYTES = 100_000_000


def columns(rows: Sequence[Row]) -> str:
    """A line for each row, and after its figure a column for each of its details."""
    def cell(value: float | str) -> str:
        return value if isinstance(value, str) else number(value)

    return markdown(["", "corpus", rows[0].unit, *rows[0].details],
                    ([row.work, row.corpus, number(row.figure, 4), *map(cell, row.details.values())] for row in rows))


def pack(bench: Bench, corpus: str, archive: Path, *options: str) -> tuple[float, dict[str, float | str]]:
    """The size in percent, and what packing on one core cost."""
    tree, whole = bench.corpora.warm(corpus), bench.corpora.size(corpus)
    spent = cost(vfpack("methods", "--force", *options, threads=1).command(tree, archive))
    run(["vfarch", "compare", archive, tree])
    return 100 * archive.stat().st_size / whole, {"MB/s": whole / 1e6 / spent.seconds, "peak MiB": spent.peak_mib}


def builders(bench: Bench, archive: Path) -> Iterator[Row]:
    for method, paper in PAPER_METHODS.items():
        for corpus in bench.chosen(*CORPORA):
            size, spent = pack(bench, corpus, archive, f"--method={method}")
            yield Row("methods", f"`{method}`", corpus, size, PERCENT,
                      details={**spent, "paper": paper.get(corpus, "")})
    # A shared dictionary leaves few rules to find, so only this shows what the rounds give away.
    for corpus in bench.chosen("english"):
        for method in ("blocked", "repair"):
            size, spent = pack(bench, corpus, archive, f"--method={method}", "--dictionary-size=0", "--width=16")
            yield Row("methods", f"`{method}`, no dictionary, 16 bits", corpus, size, PERCENT,
                      details={**spent, "paper": ""})


def indexes(bench: Bench, archive: Path) -> Iterator[Row]:
    for corpus in bench.chosen(*CORPORA):
        pack(bench, corpus, archive, "--index-stride=1")
        found, every = (json.loads(run(["bench_methods_index", "--runs", str(bench.runs), each]).output)
                        for each in (bench.images.warm(VFARCH, corpus), archive))
        lines = [("vfarch", found["own"], ""), ("`--index-stride 1`", every["own"], "")]
        lines += [(label, found[name], f"{sizes[CORPORA.index(corpus)]:.2f}%")
                  for name, (label, sizes) in PAPER_INDEXES.items()]
        for label, index, paper in lines:
            yield Row("indexes", label, corpus, 100 * index["bytes"] / found["content_bytes"], PERCENT,
                      details={"10 bytes, µs": index["read_10_us"], "1,000 bytes, µs": index["read_1000_us"],
                               "paper": paper})
        for work, key, scale, unit, target in (("boundary index's size", "bytes", MIB, "MiB", 1.0),
                                               ("1,000 bytes by the boundary index", "read_1000_us", 1, "µs", 1.1)):
            yield Row("index-targets", work, corpus, found["own"][key] / scale, unit, "the best of the three",
                      min(found[name][key] for name in PAPER_INDEXES) / scale, at_most=target)


def dictionary_gain(bench: Bench, archive: Path) -> Iterator[Row]:
    for size in SEGMENT_SIZES:
        shared, _ = pack(bench, "english", archive, f"--segment-size={size}")
        alone, _ = pack(bench, "english", archive, f"--segment-size={size}", "--dictionary-size=0")
        yield Row("dictionary-gain", f"`--segment-size {size}`", "english", shared, PERCENT,
                  details={"without a dictionary": number(alone, 4), "gain": f"{1 - shared / alone:.1%}"})


def wide(bench: Bench) -> Iterator[Row]:
    text, whole = bench.corpora.only_file("english"), bench.corpora.size("english")

    def row(work: str, size: int, seconds: float, paper: str) -> Row:
        return Row("wide", work, "english", 100 * size / whole, PERCENT,
                   details={"MB/s": whole / 1e6 / seconds, "paper": paper})

    for block, width, shared, left_tall, paper in WIDE_SETTINGS:
        found = json.loads(run(["bench_methods_wide", f"--block-size={block}M", f"--width={width}",
                                f"--shared={shared}", *["--left-tall"] * left_tall, text]).output)
        work = f"{block} MiB blocks, {width} bits, {shared}/8 shared{', left-tall' * left_tall}"
        yield row(work, found["bytes"], found["seconds"], paper)
    for program, paper in PAPER_COMPRESSORS.items():
        outcome = run([program, "-9", "-c", text])
        yield row(f"`{program} -9`", len(outcome.output), outcome.seconds, paper)


def replacement(bench: Bench, scratch: Path) -> Iterator[Row]:
    genomes = b"".join(file.read_bytes() for file in sorted(bench.corpora.path("dna").iterdir()))
    text, report = scratch / "dna", scratch / "report"
    text.write_bytes((genomes * (REPLACED_BYTES // len(genomes) + 1))[:REPLACED_BYTES])
    outputs = set()
    for way, paper in PAPER_REPLACEMENT.items():
        option = "--offline" if way == "offline" else ""
        spent = cost(["sh", "-c", f"exec bench_methods_replace {option} <{quote(text)} >{quote(report)}"])
        found = json.loads(report.read_text())
        outputs.add((found["symbols"], found["checksum"]))
        require(len(outputs) == 1, "semi-online and offline replacement gave different symbols")
        yield Row("replacement", way, "dna", found["seconds"], "seconds",
                  details={"peak MiB": spent.peak_mib, "paper": paper})


def measure(bench: Bench) -> Iterator[Row]:
    with bench.scratch() as scratch:
        archive = scratch / "methods.vfa"
        yield from builders(bench, archive)
        yield from indexes(bench, archive)
        if bench.has("english") and not bench.quick:
            yield from dictionary_gain(bench, archive)
            yield from wide(bench)
        if bench.has("dna"):
            yield from replacement(bench, scratch)


LAYOUTS = dict.fromkeys(("methods", "indexes", "dictionary-gain", "wide", "replacement"), columns)
