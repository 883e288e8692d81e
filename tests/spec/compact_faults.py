"""Edits that give the sample a compact segment, with one fault or just within a limit."""

from dataclasses import replace
from typing import Any

from compact_writer import BACK, BOX, CONTINUING, HALVE_COUNTS, HALVE_GAPS, SYMBOL, UNUSED, Class, Compact, Member
from sample import at, cut, flip, plus, to
from writer import Edits, Grammar

# The first rule is "ab". The symbols are a newline, "a", "the ", "then" and "abab".
GRAMMAR = Grammar(0, [97, 98], [(0, 1), (2, 2)], [], dictionary=1, log_stride=1)
MODEL = Compact(GRAMMAR, [(0, [10], []), (2, [97, 256, 257], [1])], [HALVE_COUNTS, BOX, BOX, BOX], [
    (SYMBOL, 2, 1), (SYMBOL, 4, 1), (SYMBOL, 0, 1), (BACK, 0, 3), (SYMBOL, 3, 1), (CONTINUING, 1, 3), (BACK, 4, 2)])
A = (SYMBOL, 1, 1)


def compact(edits: Edits | None = None, **changes: Any) -> Edits:
    return {"compact model": to(replace(MODEL, **changes)), **(edits or {})}


def nested(depth: int) -> Edits:
    """The last of its copies is this deep."""
    return compact(members=[A] + [(BACK, 0, 1)] * depth)


def long_copy(length: int) -> Edits:
    """For lengths from 1021 to 1025."""
    members: list[Member] = [*[A] * 8, *[(SYMBOL, 2, 1)] * 256, (BACK, 256, length - 1020), (BACK, 1, 255)]
    return compact(members=[*members, (BACK, 0, 2)])


def many_boxes(count: int) -> Edits:
    """Its symbols take all but the one box of its copies."""
    return compact(classes=[(0, list(range(count - 1)), [])], nodes=[BOX, UNUSED],
                   members=[A, (BACK, 0, 1)] if count <= 256 else [A])


def long_symbols(count: int) -> Edits:
    """So many symbols of 128 bytes, and one more of a single byte."""
    rules = [(rule, rule) for rule in range(6)] + [(6, 6)] * 2**14
    classes: list[Class] = [
        (19, [], list(range(6, 6 + min(2**14, count - first)))) for first in range(0, count, 2**14)]
    return compact(grammar=replace(GRAMMAR, imports=[97], rules=rules), classes=[*classes, (0, [97], [])],
                   members=[A])


def halved(node: int, times: int) -> Edits:
    return compact({"nodes": lambda nodes: nodes[:-1] + [node] * times + [BOX] + [UNUSED] * times},
                   members=[A])


FAULTS: dict[str, list[Edits]] = {
    "structure ends early": [compact({"head": lambda head: head[:1]}), compact({"head": lambda head: head[:23]})],
    "structure goes on": [compact({"head": plus(b"\0")})],
    "padding bits set": [compact({"node bits": plus("1")}, nodes=[BOX, BOX])],
    "filter": [compact({"compact fields": at(1, kind)}) for kind in (1, 3)],
    "stride": [compact({"compact fields": at(2, 9)})],
    "missing dictionary": [compact({"compact fields": at(3, 2)})],
    "codeword count": [compact({"compact fields": at(4, count)}) for count in (0, 999, 2**32 - 1)],
    "alphabet size": [compact({"compact fields": change})
                      for change in (at(5, 2**16 - 1), at(5, 2**32 - 1), at(6, 2**15 + 1))],
    "body size": [compact({"compact fields": at(7, plus(more))}) for more in (1, -1)],
    "larger child": [compact({"compact fields": at(5, 0), "imports": to([])})],
    "symbol count": [compact({"symbol count": to(count)}) for count in (0, 2**19 + 1, 2**32 - 1)],
    "width of a class": [compact({"classes": at(0, (20, [10], []))})],
    "empty class": [compact({"classes": lambda classes: [(0, [], []), *classes]})],
    "classes hold too many symbols": [compact({"symbol count": to(count)}) for count in (3, 4)],
    "missing member": [compact({"classes": at(1, one)})
                       for one in ((2, [97, 256, 259], [1]), (2, [97, 256, 257], [2]), (2, [97], [0, 1, 2]))],
    "symbols too long": [long_symbols(2**17)],
    "not two trees": [compact({"nodes": change}) for change in (cut, plus([UNUSED]), to([]))],
    "nothing to halve": [halved(HALVE_COUNTS, 9), halved(HALVE_GAPS, 25)],
    "too many boxes": [many_boxes(257)],
    "sizes of the pages": [*(compact({"operand sizes": at(0, plus(more))}) for more in (1, -1)),
                           compact({"page": plus(bytes(10240))})],
    "page checksum": [compact({"head": flip(-1)})],
    "codeword without a box": [compact({"page": at(0, 5)}, members=[(SYMBOL, 0, 1)] * count) for count in (1, 40)],
    "size of the operands": [compact({"page": change}) for change in (cut, plus(b"\0"))],
    # With 40 members the fault lies in a whole vector, and with the model's few in none.
    "missing symbol": [compact({"members": at(1, (SYMBOL, 5, 1))}, members=[A] * count,
                               classes=[(3, [10, 97], [])]) for count in (3, 40)],
    "source of a copy": [compact({"members": at(2, member)}, members=[A] * count) for count in (3, 40) for member in (
        (BACK, 2, 1), (BACK, 0, 3), (BACK, 2**24 - 1, 256), (CONTINUING, 2, 1), (CONTINUING, 0, 3),
        (CONTINUING, 2**24 - 1, 256))],
    "index differs from the codewords": [
        *(compact({"boundaries": at(place, plus(more))}) for place, more in ((1, 1), (-2, -1))),
        compact({"members": at(0, A)}), compact({"members": at(-1, (BACK, 0, 6))})],
}

# A reader need not look for these.
UNCHECKED: dict[str, list[Edits]] = {
    "copy too deep": [nested(33), nested(3000)],
    "copy too long": [long_copy(1025),
                      # Each copy would double the text.
                      compact({"members": to([A] + [(BACK, 0, count) for count in range(1, 60)])}, members=[A] * 60,
                              grammar=replace(GRAMMAR, log_stride=8))],
}

LIMITS: dict[str, Edits] = {
    "compact": compact(),
    "no imports": compact(grammar=replace(GRAMMAR, imports=[], rules=[]), classes=[(19, [10, 97], [])], members=[A]),
    "depth": nested(32),
    "copy": long_copy(1024),
    "boxes": many_boxes(256),
    "symbols' text": long_symbols(2**17 - 1),
    "single count": halved(HALVE_COUNTS, 8),
    "single gap": halved(HALVE_GAPS, 24),
    "widest operands": compact(nodes=[BOX, BOX], members=[A] * 2048 + [(BACK, 2000, 9), (CONTINUING, 0, 1)] * 1024),
}
