"""A group is a module whose measure(bench) yields rows. Groups run in this order: packing first, for its images."""

from collections.abc import Callable, Iterator

from ..bench import Bench
from ..rows import Layout, Row, grid
from . import append, library, methods, mount, pack, scaling, search, size, streams

GROUPS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "pack": pack.measure,
    "size": size.measure,
    "library": library.measure,
    "mount": mount.measure,
    "search": search.measure,
    "streams": streams.measure,
    "endless": streams.measure_endless,
    "append": append.measure,
    "scaling": scaling.measure,
    "methods": methods.measure,
}

# The tables that are not plain listings.
LAYOUTS: dict[str, Layout] = {
    "all-times": grid,
    "all-sizes": grid,
    "kernels": grid,
    **methods.LAYOUTS,
}
