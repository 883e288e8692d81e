"""Runs the chosen groups, and writes the results."""

import argparse
import signal
import sys
import time
from dataclasses import replace
from pathlib import Path

from . import corpora, machine, pages
from .arguments import parse_arguments
from .bench import Bench
from .chart import packing_chart, reading_chart
from .groups import GROUPS, LAYOUTS
from .images import Images
from .packers import FOR_SIZE
from .process import Failure, say
from .released import FIRST, LAST, Released
from .results import Results, write_whole
from .rows import cells

MANUAL = machine.ROOT / "docs"
RECORDED = machine.ROOT / "tests/bench"
QUICK_CORPORA = ["english", "source", "logs", "json", "random"]
QUICK_GROUPS = ("pack", "size", "library", "mount", "cat", "walks", "streams", "append")
QUICK_SKIP = ["vfarch-7", "vfarch-9", "squashfs-4k", "erofs", "dwarfs", *(packer.name for packer in FOR_SIZE)]


def make_bench(arguments: argparse.Namespace) -> Bench:
    quick, work = arguments.quick, arguments.work
    data = corpora.Corpora(arguments.corpora or work / "corpora", work, arguments.folder)
    usual = [] if arguments.folder else QUICK_CORPORA if quick else corpora.ALL
    return Bench(corpora=data, images=Images(work / "images", data, arguments.peer_images, arguments.keep_images),
                 released=Released(LAST, arguments.released, work),
                 first_release=Released(FIRST, arguments.first_release, work), work=work, quick=quick,
                 runs=arguments.runs or (3 if quick else 5),
                 pack_runs=arguments.pack_runs or arguments.runs or (1 if quick else 3),
                 chosen_corpora=frozenset(arguments.corpus or usual),
                 skipped_packers=frozenset(arguments.skip or (QUICK_SKIP if quick else [])))


def measure(name: str, bench: Bench, results: Results) -> bool:
    """Rows are saved as they come, so a failure loses only what follows it in its group."""
    say(f"{name}:")
    start = time.monotonic()
    rows = []
    try:
        for row in GROUPS[name](bench):
            if row.corpus in bench.corpora.folders:
                row = replace(row, at_most=None, at_least=None)  # The targets were set for the project's corpora.
            rows.append(row)
            results.add(name, row, bench)
            print(" | ".join(cell for cell in cells(row).values() if cell), flush=True)
    except (Failure, OSError) as failure:
        say(f"{name} failed: {failure}")
        return False
    if bench.has(*corpora.ALL) and not bench.skipped_packers:
        results.keep_only(name, rows)
    say(f"{name} took {time.monotonic() - start:.0f} s")
    return True


def report(results: Results, output: Path | None) -> None:
    rows = results.rows()
    tables = pages.tables(results, LAYOUTS)
    write_whole((output or RECORDED) / "results.md", pages.all_results(results, tables))
    pages.write_pages(MANUAL, output or MANUAL, tables)
    if points := [row for row in rows if row.table == "formats"]:
        write_whole((output or MANUAL) / "benchmarks.svg", reading_chart(points))
    if any(row.table == "all-times" for row in rows):
        write_whole((output or MANUAL) / "packing.svg", packing_chart(rows))
    say(f"{pages.missed(rows).split('.')[0]}; the results are in {output or RECORDED}")


def main() -> int:
    arguments = parse_arguments(sys.argv[1:])
    # As an exception, so that mounts are undone.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    results = Results((arguments.output or RECORDED) / "results.json")
    failed = []
    try:
        if not arguments.report:
            if not arguments.no_build:
                machine.build(arguments.build)
            machine.fix_conditions(arguments.build)
            results.measure_on(machine.describe(arguments.build), machine.commit())
            bench = make_bench(arguments)
            chosen = arguments.only or (QUICK_GROUPS if arguments.quick else GROUPS)
            failed = [name for name in GROUPS if name in chosen and not measure(name, bench, results)]
        report(results, arguments.output)
    except (Failure, OSError) as failure:
        sys.exit(f"tests/bench/run: {failure}")
    except KeyboardInterrupt:
        sys.exit("tests/bench/run: interrupted; --report writes the tables of the rows so far")
    if failed:
        say(f"these groups failed: {', '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
