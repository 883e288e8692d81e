"""Measures vfarch beside its peers, checks every result, and writes the figures to JSON, tables and a chart."""

import argparse
import signal
import sys
import time
from collections.abc import Callable, Collection
from pathlib import Path

from . import corpora, machine, pages
from .bench import Bench
from .chart import chart
from .groups import GROUPS, LAYOUTS
from .images import Images
from .packers import PACKERS, SQUASHFS, VFARCH
from .process import Failure, say
from .results import Results, write_whole
from .rows import cells

MANUAL = machine.ROOT / "docs"
QUICK_CORPORA = ["english", "source", "logs", "json", "random"]
QUICK_GROUPS = ("pack", "size", "library", "mount", "streams", "append")
QUICK_SKIP = ["vfarch-9", "squashfs-4k", "erofs", "dwarfs"]


def names_among(known: Collection[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        names = text.split(",")
        for name in names:
            if name not in known:
                raise argparse.ArgumentTypeError(f"'{name}' is not one of {', '.join(known)}")
        return names

    return parse


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number from 1 up")
    return int(text)


def directory(text: str) -> Path:
    return Path(text).resolve()


def parse_arguments() -> argparse.Namespace:
    optional = [packer.name for packer in PACKERS if packer not in (VFARCH, SQUASHFS)]
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=__doc__, allow_abbrev=False,
                                     epilog="The status is 1 if a program fails or a result is wrong. "
                                            "A missed target is only reported.")
    add = parser.add_argument
    add("--quick", action="store_true", help="fewer groups, corpora, peers and runs; leaves docs/ alone")
    add("--only", type=names_among(GROUPS), metavar="GROUP,...", help=f"of {', '.join(GROUPS)}")
    add("--corpus", type=names_among(corpora.ALL), metavar="NAME,...", help=f"of {', '.join(corpora.ALL)}")
    add("--skip", type=names_among(optional), metavar="PACKER,...", help=f"of {', '.join(optional)}")
    add("--runs", type=count, metavar="N", help="take each time as the median of N (default 5)")
    add("--pack-runs", type=count, metavar="N", help="the same for packing alone (default 3, or --runs)")
    add("--report", action="store_true", help="measure nothing: write the tables and chart from the JSON")
    add("--build", type=directory, metavar="DIR", default=machine.ROOT / "build-bench",
        help="the CMake build (default build-bench)")
    add("--work", type=directory, metavar="DIR", help="for images, kept between runs (default BUILD/work)")
    add("--corpora", type=directory, metavar="DIR", help="where corpora are, or get built (default WORK/corpora)")
    add("--output", type=directory, metavar="DIR", help="for the results (default docs, or WORK/quick)")
    arguments = parser.parse_args()
    arguments.work = arguments.work or arguments.build / "work"
    arguments.output = arguments.output or (arguments.work / "quick" if arguments.quick else MANUAL)
    if arguments.quick and arguments.output == MANUAL:
        parser.error("the figures of --quick are not for docs/; give another --output")
    return arguments


def make_bench(arguments: argparse.Namespace) -> Bench:
    quick, work = arguments.quick, arguments.work
    data = corpora.Corpora(arguments.corpora or work / "corpora", work)
    return Bench(corpora=data, images=Images(work / "images", data), work=work, quick=quick,
                 runs=arguments.runs or (3 if quick else 5),
                 pack_runs=arguments.pack_runs or arguments.runs or (1 if quick else 3),
                 chosen_corpora=frozenset(arguments.corpus or (QUICK_CORPORA if quick else corpora.ALL)),
                 skipped_packers=frozenset(arguments.skip or (QUICK_SKIP if quick else [])))


def measure(name: str, bench: Bench, results: Results) -> bool:
    """Rows are saved as they come, so a failure loses only what follows it in its group."""
    say(f"{name}:")
    start = time.monotonic()
    rows = []
    try:
        for row in GROUPS[name](bench):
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


def report(results: Results, output: Path) -> None:
    rows = results.rows()
    pages.write_pages(MANUAL, output, pages.tables(rows, LAYOUTS, results.machine))
    if points := [row for row in rows if row.table == "formats"]:
        write_whole(output / "benchmarks.svg", chart(points))
    say(f"{pages.missed(rows).split('.')[0]}; the results are in {output}")


def main() -> int:
    arguments = parse_arguments()
    # As an exception, so that mounts are undone.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    results = Results(arguments.output / "benchmarks.json")
    failed = []
    try:
        if not arguments.report:
            machine.build(arguments.build)
            machine.fix_conditions(arguments.build)
            results.measure_on(machine.describe(arguments.build))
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
