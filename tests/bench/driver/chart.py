"""The charts of size against the time of a read, and of packing, as SVG: a panel for each corpus."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from html import escape

from .rows import Row

WIDTH, HEIGHT = 480, 380  # Of a panel.
LEFT, RIGHT, TOP, BOTTOM = 56, 460, 36, 330  # Of its plot.
LINE_HEIGHT = 13
OURS, THEIRS = "#0b62c4", "#b4500f"


def text(x: float, y: float, words: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {more}>{escape(words)}</text>'


def line(x1: float, y1: float, x2: float, y2: float, style: str = 'stroke="#ddd"') -> str:
    return f'<line x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}" {style}/>'


def panel(rows: Sequence[Row], axis: str) -> Iterator[str]:
    """Each row has a time as its figure, a size among its details, and perhaps the FUSE limit as its peer."""
    limit = min(row.peer or row.figure for row in rows)
    sizes = [float(row.details["size_percent"]) for row in rows]
    low = math.log10(min(limit, *(row.figure for row in rows)) / 1.5)
    high = math.log10(max(row.figure for row in rows) * 2.5)
    step = next(step for step in (1, 2, 5, 10, 20, 50, max(sizes)) if max(sizes) < 6 * step)
    steps = math.ceil(max(sizes) * 1.05 / step)

    def x_of(time: float) -> float:
        return LEFT + (RIGHT - LEFT) * (math.log10(time) - low) / (high - low)

    def y_of(size: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * size / (steps * step)

    yield text((LEFT + RIGHT) / 2, 22, rows[0].corpus, more='font-size="14" font-weight="bold"')
    for size in (step * count for count in range(steps + 1)):
        yield line(LEFT, y_of(size), RIGHT, y_of(size)) + text(LEFT - 6, y_of(size) + 4, f"{size:g}", "end")
    for time in (digit * 10**power for power in range(-2, 7) for digit in (1, 2, 5)):
        if low <= math.log10(time) <= high:
            yield line(x_of(time), TOP, x_of(time), BOTTOM) + text(x_of(time), BOTTOM + 16, f"{time:,g}")
    yield text((LEFT + RIGHT) / 2, BOTTOM + 36, axis)
    yield text(-(TOP + BOTTOM) / 2, 18, "size, % of the input", more='transform="rotate(-90)"')
    if rows[0].peer is not None:
        yield line(x_of(limit), TOP, x_of(limit), BOTTOM, 'stroke="#555" stroke-dasharray="4 3"')
        yield text(x_of(limit) + 4, BOTTOM - 6, "FUSE limit", "start", 'fill="#555"')

    # A label moves down past the last one on its side of the panel.
    last_label = {"start": -math.inf, "end": -math.inf}
    for size, row in sorted(zip(sizes, rows), key=lambda point: -point[0]):
        x, y = x_of(row.figure), y_of(size)
        label = row.work.strip("`")
        fill = f'fill="{OURS if label.startswith("vfpack") else THEIRS}"'
        anchor = "end" if x > (LEFT + RIGHT) / 2 else "start"
        last_label[anchor] = max(y + 4, last_label[anchor] + LINE_HEIGHT)
        yield f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4" {fill}/>'
        yield text(x - 8 if anchor == "end" else x + 8, last_label[anchor], label, anchor, fill)


def chart(rows: Sequence[Row], axis: str) -> str:
    corpora = list(dict.fromkeys(row.corpus for row in rows))
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH * len(corpora)}" height="{HEIGHT}" '
             'font-family="sans-serif" font-size="11">',
             f"<title>Size against {axis}</title>", '<rect width="100%" height="100%" fill="white"/>']
    for place, corpus in enumerate(corpora):
        parts += [f'<g transform="translate({place * WIDTH})">',
                  *panel([row for row in rows if row.corpus == corpus], axis), "</g>"]
    return "\n".join([*parts, "</svg>\n"])


def reading_chart(rows: Sequence[Row]) -> str:
    return chart(rows, "µs for a random 4 KiB read through the mount")


def packing_chart(rows: Sequence[Row]) -> str:
    """For the two corpora on which most packers were both timed and sized."""
    sizes = {(row.work, row.corpus): row.figure for row in rows if row.table == "all-sizes"}
    points = [replace(row, details={"size_percent": sizes[row.work, row.corpus]})
              for row in rows if row.table == "all-times" and (row.work, row.corpus) in sizes]
    shown = dict(Counter(row.corpus for row in points).most_common(2))
    return chart([row for row in points if row.corpus in shown], "seconds to pack")
