"""A small archive with every structure, and ways to edit it."""

import dataclasses
import stat
from operator import itemgetter
from typing import Any, Callable

from compact_writer import Compact, add_compact
from filter_writer import Zone
from writer import HOLE, RANGE, PERIODIC, Edits, Grammar, Node, Writer

Edit = Callable[[Any], Any]
# The places of records in the table of inodes. Each inode's number is one higher.
ROOT, DIRECTORY, FILE, SPARSE, LINK, FIFO, EMPTY = range(7)


def sample(edits: Edits) -> bytes:
    """Generation 1 has only a root, and is not edited. Every section of generation 2 is needed to extract it."""
    writer = Writer({name: edit for name, edit in edits.items() if name == "version"})
    root = Node(1, stat.S_IFDIR | 0o755)
    writer.commit({b"": root})
    writer.next_generation()
    writer.edits = edits
    writer.data += writer.edit("gap", b"")
    writer.dictionary(writer.edit("phrases", [b"the ", b"then", b"unused"]))
    grammar = writer.edit("model", Grammar(4, [10, 97, 98, 256, 257], [(1, 2), (5, 5), (3, 6)],
                                           [7, 0, 4, 6, 1, 3, 5, 2, 7, 7, 0], dictionary=1, log_stride=1))
    coded: Compact | None = writer.edit("compact model", None)
    if coded:
        add_compact(writer, coded)
    else:
        phrases = writer.phrases(grammar)
        writer.segment(b"".join(phrases[codeword] for codeword in grammar.codewords), grammar)
    writer.segment(writer.edit("stored", b"stored\n"))
    writer.content(1, [(len(writer.stream), RANGE, 0, 0)])
    writer.content(2, [(100, HOLE, 0, 0), (50, PERIODIC, 2, 3), (5, RANGE, 1, 0)])
    writer.commit(writer.edit("tree", {
        b"": root,
        b"d": Node(2, stat.S_IFDIR | 0o755),
        b"d/file": Node(3, stat.S_IFREG | 0o644, 1, attributes={b"user.a": b"1"}),
        b"sparse": Node(4, stat.S_IFREG | 0o644, 2),
        b"link": Node(5, stat.S_IFLNK | 0o777, target=b"d/file"),
        b"fifo": Node(6, stat.S_IFIFO | 0o600),
        b"empty": Node(7, stat.S_IFREG | 0o644),
    }), writer.edit("label", b""))
    return writer.edit("archive", writer.data)


def to(value: Any) -> Edit:
    return lambda _: value


def plus(more: Any) -> Edit:
    return lambda value: value + more


def cut(value: Any) -> Any:
    return value[:-1]


def at(place: int, change: Any) -> Edit:
    """Changes one item of a list or of bytes: to a value, or by an edit."""
    def edit(items: Any) -> Any:
        changed = list(items)
        changed[place] = change(changed[place]) if callable(change) else change
        return type(items)(changed)
    return edit


def flip(place: int) -> Edit:
    return at(place, lambda value: value ^ 1)


def cell(table: str, row: int, column: int, change: Any) -> Edits:
    return {table: at(row, at(column, change))}


def named(name: bytes, mode: int = stat.S_IFREG) -> Edits:
    """Adds an inode with any name, even one that no path can hold."""
    return {"tree": lambda tree: {**tree, b"new": Node(8, mode | 0o755)},
            "inodes": at(-1, at(9, name if stat.S_ISDIR(mode) else b"")),
            "entries": lambda rows: sorted(([d, i, name if i == 8 else n] for d, i, n in rows), key=itemgetter(0, 2))}


def model(**changes: Any) -> Edits:
    return {"model": lambda grammar: dataclasses.replace(grammar, **changes)}


def chain(length: int) -> Edits:
    """The last of its rules has a phrase of this length."""
    return model(width=9, imports=[97], rules=[(n, 0) for n in range(length - 1)], codewords=[0, length - 1, 0])


def zoned(*zones: Zone) -> Edits:
    """A segment of 4097 bytes, which no code or template changes, with these zones."""
    return model(imports=[97], rules=[], codewords=[0] * 4097, filter=2, zones=list(zones))


def attribute_of_size(size: int) -> Edits:
    """One attribute, which takes this many bytes with its name and its lengths."""
    return cell("inodes", FILE, 12, b"\6user.a" + Writer({}).varint(size - 11) + bytes(size - 11))
