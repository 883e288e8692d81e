"""Puts the tables into the manual's pages, between their markers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from .comparisons import SECTIONS, comparisons
from .results import Results, write_whole
from .rows import Layout, Row, comparison, listing, markdown, ratios

MARKERS = re.compile(r"^<!-- table (\S+) -->\n.*?^<!-- end -->$", re.MULTILINE | re.DOTALL)


def missed(rows: Sequence[Row]) -> str:
    def score(kind: str, is_guard: bool) -> str:
        judged = [row.met for row in rows if row.met is not None and row.is_guard == is_guard]
        return f"{judged.count(True)} of {len(judged)} {kind}"

    lost = [replace(row, details={}) for row in rows if row.met is False]
    scores = f"{score('targets', False)} are met, and {score('guards against regressions', True)}."
    return f"{scores} These are not:\n\n{listing(lost)}" if lost else scores


def tables(results: Results, layouts: Mapping[str, Layout]) -> dict[str, str]:
    """The manual, which leaves out targets, may also ask for a table as NAME:ratios or NAME:comparison."""
    rows, names = results.rows(), results.tables()
    return {
        **{f"{name}:{layout.__name__}": layout([row for row in rows if row.table == name])
           for name in names for layout in (ratios, comparison)},
        **{name: layouts.get(name, listing)([row for row in rows if row.table == name]) for name in names},
        **comparisons(rows),
        "missed": missed(rows),
        "machine": markdown(["part", "measured with"], results.machine.items()),
        "origins": markdown(["section", "measured at"],
                            ([section, results.origin(*sources)] for section, sources in SECTIONS.items())),
    }


def all_results(results: Results, texts: Mapping[str, str]) -> str:
    """A page with every table."""
    parts = ["# Results", "`tests/bench/run` writes this page from [results.json](results.json). "
             "The [README](README.md) says how each figure is measured.", texts["machine"], "## Targets",
             texts["missed"]]
    for name in results.tables():
        parts += [f"## {name}", f"Measured at {results.origin(name)}.", texts[name]]
    return "\n\n".join(parts) + "\n"


def write_pages(manual: Path, output: Path, texts: Mapping[str, str]) -> None:
    """Writes to `output` each page of `manual` that has markers."""

    def fill(markers: re.Match[str]) -> str:
        return f"<!-- table {markers[1]} -->\n{texts.get(markers[1], 'Not measured.')}\n<!-- end -->"

    for page in sorted(manual.glob("*.md")):
        text, count = MARKERS.subn(fill, page.read_text(encoding="utf-8"))
        if count:
            write_whole(output / page.name, text)
