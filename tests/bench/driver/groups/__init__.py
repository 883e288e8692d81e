"""Finds the groups. To add one, put a module in this folder; no list names it.

A module's measure(bench) yields the rows of the group that has the module's name, and each measure_NAME(bench) those of
a further group NAME. A module may also define LAYOUTS, for those of its tables that are not plain listings.
"""

import importlib
import pkgutil
from collections.abc import Callable, Iterator

from ..bench import Bench
from ..rows import Layout, Row

GROUPS: dict[str, Callable[[Bench], Iterator[Row]]] = {}
LAYOUTS: dict[str, Layout] = {}


def find_groups() -> None:
    # Packing runs first, because the others use its images.
    for name in sorted((each.name for each in pkgutil.iter_modules(__path__)), key=lambda name: (name != "pack", name)):
        members = vars(importlib.import_module(f"{__name__}.{name}"))
        for member, function in members.items():
            if member.partition("_")[0] == "measure":
                GROUPS[member.partition("_")[2] or name] = function
        LAYOUTS.update(members.get("LAYOUTS", {}))


find_groups()
