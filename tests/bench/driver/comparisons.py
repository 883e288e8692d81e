"""The tables of docs/benchmarks.md: the same rows as in the full results, side by side and without targets."""

from collections.abc import Callable, Sequence

from .mounts import LIMIT, PLAIN, SQUASHFUSE
from .rows import Row, markdown, number


def distinct(values: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(values))


def with_processor(figure: float, processor: float | str | None) -> str:
    return number(figure) + ("" if processor is None else f" ({number(float(processor))})")


def random_reads(rows: Sequence[Row]) -> str:
    def figures(row: Row | None) -> list[str]:
        if row is None:
            return ["", ""]
        fetched = row.details.get("KiB fetched")
        return [with_processor(row.figure, row.details.get("processor")), number(float(fetched), 2) if fetched else ""]

    corpora = distinct([row.corpus for row in rows])
    found = {(row.work, row.corpus): row for row in rows}
    limits = {row.corpus: number(row.peer or 0) for row in rows}
    body = [[work, *(cell for corpus in corpora for cell in figures(found.get((work, corpus))))]
            for work in distinct([row.work for row in rows])]
    return markdown(["packed by", *(cell for corpus in corpora for cell in (f"{corpus}, µs", "KiB fetched"))],
                    [*body, [LIMIT, *(cell for corpus in corpora for cell in (limits[corpus], ""))]])


def side_by_side(rows: Sequence[Row], columns: dict[str, Sequence[str]]) -> str:
    """A line for each work and corpus. Each column takes the first of its peers that was measured."""
    lines = []
    for work, corpus in dict.fromkeys((row.work, row.corpus) for row in rows):
        found = {row.beside: row for row in rows if (row.work, row.corpus) == (work, corpus)}
        beside = [next((found[peer] for peer in peers if peer in found), None) for peers in columns.values()]
        if ours := next(filter(None, beside), None):
            lines.append([work, corpus, with_processor(ours.figure, ours.details.get("processor")),
                          *(with_processor(row.peer or 0, row.details.get("its processor")) if row else ""
                            for row in beside)])
    return markdown(["work", "corpus", "vfarch", *columns], lines)


def mounts(rows: Sequence[Row]) -> str:
    return side_by_side([row for row in rows if row.unit == "ms"],
                        {SQUASHFUSE: [SQUASHFUSE], "without compression": [PLAIN, LIMIT]})


def extraction(rows: Sequence[Row]) -> str:
    return side_by_side(rows, {row.beside: [row.beside] for row in rows})


def smaller_peers(rows: Sequence[Row]) -> str:
    """For each peer, the corpora on which it is smaller than the default level, and than the best."""
    sizes = {(row.work, row.corpus): row.figure for row in rows}
    levels = ["`vfpack`", "`vfpack -9`"]

    def wins(peer: str, level: str) -> str:
        return ", ".join(corpus for (work, corpus), size in sizes.items()
                         if work == peer and size < sizes.get((level, corpus), 0)) or "none"

    peers = [work for work in distinct([row.work for row in rows]) if not work.startswith("`vfpack")]
    lines = [[peer, *(wins(peer, level) for level in levels)] for peer in peers]
    return markdown(["peer", *(f"smaller than {level} on" for level in levels)],
                    [line for line in lines if set(line[1:]) != {"none"}])


# The page's sections, each with the tables that its rows come from.
SECTIONS = {"Size": ("all-sizes",), "Packing": ("all-times",), "Random reads": ("formats",),
            "Reading through a mount": ("mount", "walks", "uncached"), "Extracting": ("extract",),
            "Searching": ("search",)}

# For each, the tables that its rows come from, and its layout.
COMPARISONS: dict[str, tuple[tuple[str, ...], Callable[[Sequence[Row]], str]]] = {
    "smaller-peers": (("all-sizes",), smaller_peers),
    "random-reads": (("formats",), random_reads),
    "mounts": (SECTIONS["Reading through a mount"], mounts),
    "extraction": (("extract",), extraction),
}


def comparisons(rows: Sequence[Row]) -> dict[str, str]:
    return {name: layout(chosen) for name, (tables, layout) in COMPARISONS.items()
            if (chosen := [row for row in rows if row.table in tables])}
