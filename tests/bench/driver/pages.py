"""Puts the tables into the manual's pages, between their markers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from .results import write_whole
from .rows import Layout, Row, comparison, listing, markdown, ratios

MARKERS = re.compile(r"^<!-- table (\S+) -->\n.*?^<!-- end -->$", re.MULTILINE | re.DOTALL)


def missed(rows: Sequence[Row]) -> str:
    judged = [row for row in rows if row.met is not None]
    lost = [replace(row, details={}) for row in judged if not row.met]
    score = f"{len(judged) - len(lost)} of {len(judged)} targets are met."
    return f"{score} These are not:\n\n{listing(lost)}" if lost else score


def tables(rows: Sequence[Row], layouts: Mapping[str, Layout], machine: Mapping[str, str]) -> dict[str, str]:
    """The manual, which leaves out targets, may also ask for a table as NAME:ratios or NAME:comparison."""
    names = dict.fromkeys(row.table for row in rows)
    return {
        **{f"{name}:{layout.__name__}": layout([row for row in rows if row.table == name])
           for name in names for layout in (ratios, comparison)},
        **{name: layouts.get(name, listing)([row for row in rows if row.table == name]) for name in names},
        "missed": missed(rows),
        "machine": markdown(["part", "measured with"], machine.items()),
    }


def all_results(texts: Mapping[str, str], origins: Mapping[str, str]) -> str:
    """A page with every table that `origins` says something of."""
    parts = ["# Results", "`tests/bench/run` writes this page from [results.json](results.json). "
             "The [README](README.md) says how each figure is measured.", texts["machine"], "## Targets",
             texts["missed"]]
    for name, origin in origins.items():
        parts += [f"## {name}", origin, texts[name]]
    return "\n\n".join(parts) + "\n"


def write_pages(manual: Path, output: Path, texts: Mapping[str, str]) -> None:
    """Writes to `output` each page of `manual` that has markers."""

    def fill(markers: re.Match[str]) -> str:
        return f"<!-- table {markers[1]} -->\n{texts.get(markers[1], 'Not measured.')}\n<!-- end -->"

    for page in sorted(manual.glob("*.md")):
        text, count = MARKERS.subn(fill, page.read_text(encoding="utf-8"))
        if count:
            write_whole(output / page.name, text)
