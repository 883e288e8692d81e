"""The command line of tests/bench/run."""

import argparse
from collections.abc import Callable, Collection
from pathlib import Path

from . import corpora, machine
from .groups import GROUPS
from .packers import PACKERS, SQUASHFS, VFARCH

ABOUT = "Measures vfarch beside its peers, checks every result, and writes the figures to JSON, tables and a chart."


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


def existing_directory(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"'{text}' is not a directory")
    return directory(text)


def parse_arguments(words: list[str]) -> argparse.Namespace:
    """Afterwards `output` is None if the results go into the project's own pages."""
    optional = [packer.name for packer in PACKERS if packer not in (VFARCH, SQUASHFS)]
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=ABOUT, allow_abbrev=False,
                                     epilog="The status is 1 if a program fails or a result is wrong. "
                                            "A missed target is only reported.")
    add = parser.add_argument
    add("--quick", action="store_true", help="fewer groups, corpora, peers and runs")
    add("--only", type=names_among(GROUPS), metavar="GROUP,...", help=f"of {', '.join(GROUPS)}")
    add("--corpus", type=names_among(corpora.ALL), metavar="NAME,...", help=f"of {', '.join(corpora.ALL)}")
    add("--folder", type=existing_directory, metavar="DIR", action="append", default=[],
        help="measure this folder too, or without --corpus this alone; may be repeated")
    add("--skip", type=names_among(optional), metavar="PACKER,...", help=f"of {', '.join(optional)}")
    add("--runs", type=count, metavar="N", help="take each time as the median of N (default 5)")
    add("--pack-runs", type=count, metavar="N", help="the same for packing alone (default 3, or --runs)")
    add("--report", action="store_true", help="measure nothing: write the tables and chart from the JSON")
    add("--build", type=directory, metavar="DIR", default=machine.ROOT / "build-bench",
        help="the CMake build (default build-bench)")
    add("--no-build", action="store_true", help="use the build's programs as they are")
    add("--released", type=existing_directory, metavar="DIR",
        help="the programs of the last release (default: build them from git)")
    add("--first-release", type=existing_directory, metavar="DIR", help="the same for the first release")
    add("--work", type=directory, metavar="DIR", help="for images, kept between runs (default BUILD/work)")
    add("--keep-images", action="store_true", help="do not pack again just because vfpack has changed")
    add("--peer-images", type=directory, metavar="DIR",
        help="for the peers' images, which builds may share (default WORK/images)")
    add("--corpora", type=directory, metavar="DIR", help="where corpora are, or get built (default WORK/corpora)")
    add("--output", type=directory, metavar="DIR",
        help="for the results (default: tests/bench and docs; WORK/results with --quick, --folder or --keep-images)")
    arguments = parser.parse_args(words)
    arguments.work = arguments.work or arguments.build / "work"
    if arguments.quick or arguments.folder or arguments.keep_images:
        arguments.output = arguments.output or arguments.work / "results"
    return arguments
