"""For each cause for which the second decoder rejects, edits of the sample that give it that fault alone."""

import stat
import struct
from typing import Any

import zstandard

from filter_writer import CODE, FIELDS, NUMBERS, TABLE, WRAP, Zone
from sample import (DIRECTORY, EMPTY, FIFO, FILE, LINK, ROOT, Edit, at, attribute_of_size, cell, chain, cut, flip,
                    model, named, plus, to, zoned)
from writer import TABLES, Edits, Node, raw_frame

Faults = dict[str, list[Edits]]
SMALL_PAGES: Edits = {"page rows": to(2)}
DECOMPRESSED = ("inodes bytes", "extents bytes", "dictionary bytes")
ZSTD = b"\x28\xb5\x2f\xfd"
SKIPPABLE = b"\x50\x2a\x4d\x18\0\0\0\0"


def claims(size: Edit) -> Edit:
    """Changes the size that a raw frame of under 256 bytes states."""
    return lambda frame: ZSTD + struct.pack("<BBQ", 0xC0, 0, size(frame[5])) + frame[6:]


def first_varint(replacement: bytes) -> Edits:
    return {"inodes bytes": lambda page: page[:4] + replacement + page[5:]}


def parent_row(row: int, column: int, change: Any) -> Edits:
    return {**SMALL_PAGES, **cell("inodes level 1", row, column, change)}


def without(table: str, row: int) -> Edits:
    return {table: lambda rows: rows[:row] + rows[row + 1:]}


def no_root(fields: list[int]) -> list[int]:
    return [0, 0] + fields[2:]


def padded(bits: str) -> str:
    return bits + "1"


CONTAINER: Faults = {
    "no magic": [{"archive": to(b"")}, {"archive": to(b"text\n" * 99)}, {"archive": lambda data: b"x" + data[1:-1]}],
    "lost magic": [{"archive": flip(0)}],
    "header checksum": [{"archive": flip(12)}, {"archive": at(8, 2)}],
    "version 0": [{"version": to(0)}],
    "version": [{"version": to(2)}],
    "no trailer": [{"archive": lambda data: data[:16]}, {"archive": lambda data: data[:99]}],
    "required feature": [{"trailer": at(3, 1)}, {"trailer": at(3, 2**31)}],
    "trailer's frame": [{"TRLR frame": at(3, 71)}, {"TRLR frame": at(2, 3)},
                        {"TRLR frame": lambda fields: [fields[0], 0, 0] + fields[3:]}],
    "trailer's offsets": [{"trailer": at(0, plus(1))}, {"trailer": lambda fields: at(1, fields[0])(fields)}],
    "stream size": [{"trailer": at(5, 2**63)}],
    "no catalog": [{"CATL reference": to([0, 0])}],
    "section after its trailer": [{"trailer": at(place, plus(9999))} for place in range(6, 12)],
    "reference": [{"CATL reference": at(0, 15)}, {"CATL reference": at(0, 0)}, {"catalog": at(0, 2**63)},
                  {"SEGM reference": at(0, 0)}, {"SEGM reference": at(1, plus(2**32))}, {"DICT reference": to([0, 0])},
                  parent_row(1, 2, 2**64 - 1), parent_row(1, 3, plus(2**32))],
    "no valid frame": [
        *({f"{kind} reference": at(0, change)} for kind in ("CATL", "DICT", "SEGM") for change in (plus(1), 17)),
        {"SEGM reference": at(0, 2**63 - 1)}, {"catalog": at(0, 2**40)}, {"DICT reference": at(1, 2**32 - 1)}],
    "unexpected section": [{f"{kind} frame": change} for kind in ("CATL", "DICT", "SEGM", "PAGE")
                           for change in (at(0, b"note"), at(2, plus(1)), at(3, plus(1)))],
    "payload checksum": [{f"{kind} frame": flip(4)} for kind in ("CATL", "DICT", "PAGE")],
    "section type": [cell("sections", 1, 0, plus(2**32))],
}

# These are faults of generation 1, as generation 2 lists it.
EARLIER: Faults = {
    "missing generation": [without("sections", 0)],
    "unexpected section": [cell("sections", 0, 2, 16), cell("sections", 0, 3, 71)],
}

CONVENTIONS: Faults = {
    "structure ends early": [
        *({name: cut} for name in (*DECOMPRESSED, "CATL payload")),
        {"head": lambda head: head[:1]}, {"archive": lambda data: data[:3]}, {"archive": lambda data: data[:15]},
        cell("inodes", FILE, 12, cut), cell("inodes", FILE, 12, b"\1a" + b"\xff" * 9 + b"\1"),
        {"imports list": lambda data: data[:1] + b"\xff" * 4 + data[5:]}],
    "structure goes on": [{name: plus(b"\0")} for name in (*DECOMPRESSED, "head")],
    "varint too long": [first_varint(b"\x81" + b"\x80" * 9 + b"\0")],
    "varint too large": [first_varint(b"\x81" + b"\x80" * 8 + b"\2")],
    "padding bits set": [
        *({f"{name} low bits": padded} for name in ("imports", "larger children", "index")),
        {"sides": padded}, {"index high bits": padded},
        {"imports list": at(5, lambda byte: byte | 0x80), "gap parameter": to(8)},
        {"other bits": padded, **model(rules=[(1, 1), (5, 5), (3, 6)])}],
    "compressed payload too large": [{"dictionary compressed": lambda f: f[:6] + bytes(3 * 5_600_000) + f[6:]}],
    "not a zstd frame": [{"inodes compressed": change} for change in (to(b""), to(SKIPPABLE), SKIPPABLE.__add__)],
    "zstd size missing or too large": [
        {"compressor": to(zstandard.ZstdCompressor(write_content_size=False).compress)},
        {"inodes compressed": claims(to(2**23 + 1))}, {"inodes compressed": claims(to(2**34))},
        {"dictionary compressed": claims(to(8_912_901))}, {"dictionary compressed": claims(to(2**62))}],
    "invalid zstd frame": [{"inodes compressed": claims(plus(1))}, {"inodes compressed": claims(plus(-1))},
                           {"inodes compressed": lambda frame: ZSTD + b"\x21\7" + frame[5:]},
                           {"inodes compressed": lambda frame: at(4, 0x24)(frame) + bytes(4)}],
    "not exactly one zstd frame": [{"inodes compressed": change}
                                   for change in (cut, plus(b"\0"), plus(SKIPPABLE), plus(raw_frame(b"")))],
}

PAGES: Faults = {
    "level": [{"top level": to(8)}],
    "row count": [{"extents level 0": to([])}, {"page rows": to(4097), "tree": lambda tree: {
        **tree, **{b"%d" % number: tree[b"empty"] for number in range(4091)}}}],
    "column coding": [{"inodes bytes": at(3, 3)}],
    "keys do not rise": [{table: change} for table in TABLES
                         for change in (lambda rows: rows[::-1], lambda rows: rows + rows[-1:])],
    "record count": [parent_row(0, 1, 0), parent_row(0, 1, 2**63 - 1), parent_row(0, 1, 2**64 - 1)],
    "child's level": [{"top level": to(1), "inodes bytes": at(0, lambda level: 2 * level)}],
    "child differs from its row": [parent_row(1, 1, plus(1)), parent_row(1, 0, plus(1)),
                                   {**SMALL_PAGES, **cell("entries level 1", 0, 4, cut)}],
    # The extra key lies in the range of the next row: of the parent, and of the grandparent.
    "child passes the next row": [{"page rows": to(3), "inodes": lambda rows: rows[:2] + [rows[3]] + rows[2:]},
                                  {**SMALL_PAGES, "inodes": lambda rows: rows[:3] + [rows[5]] + rows[3:]}],
}

CATALOG: Faults = {
    "no inodes": [{"catalog": no_root}],
    "inode count": [{"catalog": at(8, 0)}, {"catalog": at(9, 6)}, {"catalog": at(9, 2**63)}],
    "totals": [{"catalog": at(11, 9999)}],
    "label": [{"label": to(bytes(4097))}],
    "inode number": [{"inodes": lambda rows: [at(0, 0)(rows[-1])] + rows, "entries": plus([[2, 0, b"new"]])},
                     {"inodes": lambda rows: rows + [at(0, 2**63)(rows[-1])], "entries": plus([[2, 2**63, b"new"]])}],
    "mode": [cell("inodes", EMPTY, 1, mode) for mode in (0o644, 0o030644, 0o170644, 0o300644, 2**32 + 0o100644)],
    "links": [cell("inodes", FILE, 2, links) for links in (0, 2**32 + 1)],
    "owner or group": [cell("inodes", FILE, column, 2**32) for column in (3, 4)],
    "nanoseconds": [cell("inodes", FILE, 6, 10**9)],
    "owner's name": [cell("inodes", FILE, column, name) for column in (10, 11) for name in (b"a" * 1025, b"a\0b")],
    "attributes too large": [attribute_of_size(2**22 + 1)],
    "attribute name": [cell("inodes", FILE, 12, text) for text in (b"\0\0", b"\7user.a\0\0",
                                                                   b"\x80\2user." + b"a" * 251 + b"\0")],
    "attribute order": [cell("inodes", FILE, 12, b"\6user.b\0" + second) for second in (b"\6user.a\0", b"\6user.b\0")],
    "no root": [without("inodes", ROOT)],
    "root": [cell("inodes", ROOT, 1, 0o100755), cell("inodes", ROOT, 8, 2), cell("inodes", ROOT, 9, b"a")],
    "parent": [cell("inodes", DIRECTORY, 8, parent) for parent in (0, 2)],
    "target": [cell("inodes", LINK, 9, target) for target in (b"", b"a\0b", b"a" * 4096)],
    "needless text": [cell("inodes", row, 9, b"a") for row in (FILE, FIFO)],
    "needless detail": [cell("inodes", row, 8, 1) for row in (LINK, FIFO)],
    "name": [named(name, mode) for name in (b"", b".", b"..", b"../a", b"a/", b"a\0", b"a" * 1025)
             for mode in (stat.S_IFREG, stat.S_IFDIR)],
    "missing inode": [cell("entries", 1, 1, number) for number in (0, 8, 2**64 - 1)],
    "stray directory": [cell("inodes", DIRECTORY, 9, b"other"), cell("inodes", DIRECTORY, 8, 3),
                        {"entries": plus([[2, 2, b"itself"]])}, {"entries": plus([[2, 1, b"root"]])}],
    "missing content": [cell("inodes", FILE, 8, 3), without("contents", 0)],
    "content": [cell("contents", 0, 1, 0), cell("contents", 1, 1, 2**63), cell("contents", 1, 2, 156)],
    "digest": [cell("contents", row, 3, plus(1)) for row in (0, 1)],
    "extent's offset": [without("extents", 0), without("extents", 1), {"extents": to([])},
                        {"extents": plus([[2, 155, 1, 0, 0]])}],
    "extent's kind": [cell("extents", 0, 2, kind) for kind in (3, 256)],
    "period": [cell("extents", row, 4, period) for row, period in ((0, 1), (1, 1), (2, 0), (2, 2**32 + 3))],
    "hole's source": [cell("extents", 1, 3, 1)],
    "extent outside the stream": [cell("extents", 0, 3, 1), cell("extents", 0, 3, 2**64 - 1),
                                  cell("extents", 2, 4, 999), cell("extents", 2, 3, 2**64 - 1),
                                  cell("contents", 1, 1, 2**63 - 1)],
}

STREAM: Faults = {
    "gap or overlap of segments": [{"segment start": change} for change in (plus(1), lambda start: start and start + 1,
                                                                            lambda start: start and start - 1)],
    "segments differ from the stream's size": [{"trailer": at(5, plus(1))}, {"trailer": at(5, plus(-1))},
                                               {"segments": cut}, {"segments": to([])}],
    "segment length": [cell("segments", 1, 1, 0), {"stored": to(bytes(2**24 + 1))}],
    "head size": [cell("segments", 0, 4, 2**23 + 1), {"segments": at(0, lambda row: at(4, row[3])(row))}],
    "segment's counts": [cell("segments", 1, 5, 8), cell("segments", 1, 6, 2)],
    "too many phrases": [{"phrases": plus([b"a"] * (2**18 - 258))}],
    "phrase length": [{"phrases": plus([phrase])} for phrase in (b"", b"a" * 33, b"unused" + b"a" * 27)],
    "phrase takes too much": [{"dictionary bytes": at(4, 1)}, {"dictionary bytes": at(5, 5)}],
    "head checksum": [{"SEGM payload": flip(9)}, cell("segments", 0, 4, 3)],
    "page checksum": [{"SEGM payload": flip(-1)}, {"head": flip(-1)}],
    "head differs from the table": [{"head sizes": at(place, plus(1))} for place in (0, 1)],
    "width": [model(width=17)],
    "stored body size": [{"stored body": cut}, {"stored body": plus(b"\0")}],
    "body size": [{"body": cut}, {"body": plus(b"\0")}],
    "filter": [{"grammar": at(1, 3)}],
    "zone count": [zoned(*[Zone(1, 8)] * 4097)],
    "zones differ from the segment's length": [zoned(*(Zone(length, 8) for length in lengths))
                                               for lengths in ((), (4096,), (4098,), (0, 4097), (2**32 + 4097,))],
    "block size": [zoned(Zone(4097, log_block, CODE)) for log_block in (7, 17)],
    "transform": [zoned(Zone(4097, 8, 255))],
    "fields": [zoned(Zone(4097, 8, FIELDS, rule=(size, 10), keys=tuple(range(count))))
               for size, count in ((9, 1), (8, 0), (8, 1025))],
    "keys of fields do not rise": [zoned(Zone(4097, 8, FIELDS, keys=keys)) for keys in ((7, 7), (7, 6))],
    "line width": [zoned(Zone(4097, 8, WRAP, width=0))],
    "table": [zoned(Zone(4097, 8, TABLE, table)) for table in ((0, 1, 0), (3, 1, 0), (8, 1, 0), (2, 0, 0), (2, 1, 2))],
    "template count": [zoned(Zone(4097, 8, NUMBERS, templates=(b"0 ",) * count)) for count in (0, 9)],
    "template": [zoned(Zone(4097, 8, NUMBERS, templates=(template,)))
                 for template in (b"", b"00", b"ab", b"01 ", b" " + b"0" * 16)],
    "stride": [model(log_stride=9)],
    "missing dictionary": [{"grammar": at(3, 2)}, without("sections", 1)],
    "codeword count": [{"grammar": at(4, count)} for count in (0, 99, 2**32 - 1)],
    "alphabet size": [{"grammar": at(5, 0)}, {"grammar": at(6, 2**32 - 1)}, {"rules": plus([(7, 0)] * 9)}],
    "gap list parameter": [{"gap parameter": to(17)}],
    "gap list count": [{f"{name} high bits": change} for name in ("imports", "larger children")
                       for change in (cut, plus("1"))],
    "gap list goes on": [{f"{name} high bits": plus("0")} for name in ("imports", "larger children")],
    "import outside the dictionary": [{"imports": at(-1, plus(more)), "gap parameter": to(16)} for more in (2, 2**32)],
    "larger child": [{"rules": plus([rule])} for rule in ((8, 0), (0, 9), (2**16, 0))],
    "other child": [{"other children": at(0, 3)}],
    "rule too long": [chain(256)],
    "codeword outside the alphabet": [{"codewords": at(place, 8)} for place in (0, 1, -1)],
    "boundary count": [{"index high bits": lambda bits: bits.replace("0", "1", 1)},
                       {"index high bits": lambda bits: bits.replace("1", "0", 1)}],
    "first or last boundary": [{"boundaries": at(0, 1)}, {"boundaries": at(-1, plus(-1))}],
    "index differs from the codewords": [{"boundaries": at(1, plus(1))}, {"boundaries": at(-2, plus(-1))},
                                         {"codewords": at(0, 1)}, {"codewords": at(-1, 7)}],
}

# A reader need not look for these.
UNCHECKED: Faults = {
    "untrue totals": [{"catalog": change} for change in (at(10, plus(1)), at(11, plus(1)), flip(13))],
    "untrue previous trailer": [{"trailer": flip(place)} for place in (1, 2)],
    "content": [{"contents": lambda rows: [at(0, 0)(rows[0])] + rows}],  # No file can use content 0.
    "untrue link count": [cell("inodes", row, 2, 9) for row in (ROOT, FILE)],
    "untrue size of holes": [cell("contents", 1, 2, 99)],
    "untrue counts of bytes": [cell("segments", 1, column, lambda value: value ^ 1) for column in (5, 6)],
    "unreachable inode or entry": [without("entries", 1), {"entries": plus([[9, 7, b"a"]])},
                                   {"tree": lambda tree: {**tree, b"fifo/a": Node(8, stat.S_IFREG)}}],
    "sections do not lie end to end": [{"gap": to(b"\0")}],
}

# Only a check of the whole archive finds these: no read uses the record or the section.
UNUSED: dict[str, Edits] = {
    "extent without a content": {"extents": plus([[9, 0, 1, 0, 0]])},
    "unused content's size": {"contents": plus([[9, 0, 0, 0]])},
    "unused content's digest": {"contents": plus([[9, 5, 0, 0]]), "extents": plus([[9, 0, 0, 0, 0]])},
    "unused content's extent": {"contents": plus([[9, 5, 5, 5]]), "extents": plus([[9, 0, 7, 0, 0]])},
    "unused inode": {"inodes": lambda rows: rows + [at(6, 10**9)(at(0, 8)(rows[-1]))]},
    "inode count": {"catalog": at(8, plus(-1))},
    "listed section that is not there": {"sections": plus([[2**32 - 1, 0, 16, 5]])},
    "listed section after the trailer": {"sections": plus([[2**32 - 1, 0, 2**40, 5]])},
    "directories in a cycle": {
        "tree": lambda tree: {**tree, b"d/x": Node(8, stat.S_IFDIR)},
        "inodes": lambda rows: at(DIRECTORY, at(8, 8))(at(ROOT, at(2, 2))(at(7, at(2, 3))(rows))),
        "entries": lambda rows: rows[1:] + [[8, 2, b"d"]]},
    "stride without a byte": {"grammar": at(4, 13), "codewords": plus([0, 0]),
                              "index": lambda boundaries: boundaries + boundaries[-1:]},
}
