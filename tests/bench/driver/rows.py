"""One measured figure, and the tables that figures make."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain


@dataclass(frozen=True)
class Row:
    """A target bounds the ratio where there is a peer, and otherwise the figure itself."""

    table: str  # In results.md, and in a page of docs/ between the lines "<!-- table NAME -->" and "<!-- end -->".
    work: str
    corpus: str
    figure: float
    unit: str
    beside: str = ""
    peer: float | None = None
    at_most: float | None = None
    at_least: float | None = None
    speedup: bool = False  # The ratio is the peer's time over ours.
    details: dict[str, float | str] = field(default_factory=dict)  # A listing gives each a column.
    is_guard: bool = False  # The bound is no target: it only holds what was once measured, against regressions.

    @property
    def key(self) -> tuple[str, str, str, str]:
        """A new measurement replaces the row with the same key."""
        return self.table, self.work, self.corpus, self.beside

    @property
    def ratio(self) -> float | None:
        if self.peer is None:
            return None
        return self.peer / self.figure if self.speedup else self.figure / self.peer

    @property
    def met(self) -> bool | None:
        value = self.figure if self.ratio is None else self.ratio
        if self.at_most is not None:
            return value <= self.at_most
        return None if self.at_least is None else value >= self.at_least


Layout = Callable[[Sequence[Row]], str]


def number(value: float, digits: int = 3) -> str:
    """At least `digits` significant digits, and no exponent."""
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{max(decimals, 0)}f}"


def markdown(head: Sequence[str], body: Iterable[Sequence[str]]) -> str:
    lines = [head, ["---"] * len(head), *body]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def cells(row: Row) -> dict[str, str]:
    bound = row.at_least if row.at_most is None else row.at_most
    ratio = target = ""
    if row.ratio is not None:
        # A ratio that would round to its bound gets another digit.
        is_close = bound is not None and abs(row.ratio - bound) < 0.005 * bound
        ratio = number(row.ratio, 4 if is_close else 3) + ("× as fast" if row.speedup else "×")
    if bound is not None:
        target = f"{'≥' if row.at_most is None else '≤'} {bound:g}{'×' if ratio else ' ' + row.unit}"
        target += " (guard)" * row.is_guard
    return {
        "work": row.work,
        "corpus": row.corpus,
        "figure": f"{number(row.figure)} {row.unit}",
        "beside": row.beside,
        "its figure": "" if row.peer is None else f"{number(row.peer)} {row.unit}",
        "ratio": ratio,
        "target": target,
        "met": {True: "yes", False: "**no**", None: ""}[row.met],
        **{name: value if isinstance(value, str) else number(value) for name, value in row.details.items()},
    }


def listing(rows: Sequence[Row]) -> str:
    """The usual layout: a line for each row, without the columns that none of them fills."""
    lines = [cells(row) for row in rows]
    head = [column for column in dict.fromkeys(chain(*lines)) if any(line.get(column) for line in lines)]
    return markdown(head, ([line.get(column, "") for column in head] for line in lines))


def grid(rows: Sequence[Row]) -> str:
    """Figures alone: a line for each work, and a column for each corpus."""
    figures = {(row.work, row.corpus): number(row.figure) for row in rows}
    # The fullest line gives the order of the columns.
    sizes = Counter(row.work for row in rows)
    corpora = list(dict.fromkeys(row.corpus for row in sorted(rows, key=lambda row: -sizes[row.work])))
    works = dict.fromkeys(row.work for row in rows)
    return markdown([rows[0].unit, *corpora],
                    ([work, *(figures.get((work, corpus), "") for corpus in corpora)] for work in works))


def ratios(rows: Sequence[Row]) -> str:
    """Ratios alone: a line for each kind of work, which is what stands before a colon, and a column for each corpus."""
    found = {(row.work.partition(":")[0], row.corpus): cells(row)["ratio"] for row in rows}
    corpora = list(dict.fromkeys(corpus for _, corpus in found))
    kinds = dict.fromkeys(kind for kind, _ in found)
    return markdown(["work", *corpora],
                    ([kind, *(found.get((kind, corpus), "") for corpus in corpora)] for kind in kinds))


def comparison(rows: Sequence[Row]) -> str:
    """The usual layout, without the targets."""
    return listing([replace(row, at_most=None, at_least=None) for row in rows])
