"""Writes archives for tests, from format.md alone. It does not compress: the caller gives each segment's grammar.

Every choice that the format leaves free, and every value that a reader has to check, passes through the edit of its
name. Edits give an archive an unusual layout, or one fault under correct checksums."""

import stat
import struct
from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any, Callable, Iterable, Mapping, TypeVar
from zlib import crc32

import xxhash

from filter_writer import FIELDS, WRAP, Zone

T = TypeVar("T")
Edits = Mapping[str, Callable[[Any], Any]]
Row = list[Any]  # Numbers, and then texts.
RANGE, HOLE, PERIODIC = range(3)
SINGLE_BYTES = [bytes([value]) for value in range(256)]
# For each table: its number, and the places in a record of its key's numbers and of its key's text.
TABLES: dict[str, tuple[int, list[int], list[int]]] = {
    "inodes": (1, [0], []), "entries": (2, [0], [2]), "contents": (3, [0], []),
    "extents": (4, [0, 1], []), "segments": (5, [0], []), "sections": (6, [0, 1], []),
}


@dataclass
class Grammar:
    width: int
    imports: list[int]  # Rising numbers of phrases.
    rules: list[tuple[int, int]]  # Left and right child, sorted by the larger.
    codewords: list[int]
    dictionary: int = 0
    log_stride: int = 0
    filter: int = 0
    base: int = 0  # This and the zones are for filter 2.
    zones: list[Zone] = field(default_factory=list)


@dataclass
class Node:
    """An inode. A tree maps each path to one, and the root's path is empty."""

    number: int
    mode: int
    detail: int = 0  # A content or a device.
    target: bytes = b""
    uid: int = 0
    gid: int = 0
    seconds: int = 0
    nanoseconds: int = 0
    flags: int = 0
    owner: bytes = b""
    group: bytes = b""
    attributes: dict[bytes, bytes] = field(default_factory=dict)


def blocks(data: bytes) -> list[bytes]:
    return [data[at:at + 4096] for at in range(0, len(data), 4096)]


def with_checksum(data: bytes) -> bytes:
    return data + struct.pack("<I", crc32(data))


def digits(values: Iterable[int], width: int) -> str:
    """The lowest bits of each value, lowest first."""
    return "".join(f"{value:0{width}b}"[::-1][:width] for value in values)


def bit_string(bits: str) -> bytes:
    return int("0" + bits[::-1], 2).to_bytes((len(bits) + 7) // 8, "little")


def raw_frame(data: bytes) -> bytes:
    """A Zstandard frame of raw blocks."""
    frame = b"\x28\xb5\x2f\xfd" + (bytes([0x20, len(data)]) if len(data) < 256 else struct.pack("<BI", 0xA0, len(data)))
    for at in range(0, max(len(data), 1), 2**17):
        block = data[at:at + 2**17]
        frame += (len(block) << 3 | (at + 2**17 >= len(data))).to_bytes(3, "little") + block
    return frame


class Writer:
    def __init__(self, edits: Edits) -> None:
        self.edits = edits
        self.generation = 1
        self.stream = b""
        self.contents = {0: b""}
        self.holes = {0: 0}
        self.dictionaries = [SINGLE_BYTES]
        self.records: dict[str, list[Row]] = {name: [] for name in TABLES}
        self.pages: dict[str, Row] = {}
        self.highest_inode = 0
        self.features = 0  # The required ones that a segment has used.
        self.previous = [0, 0]  # The last trailer's offset, and its payload's checksum.
        self.catalog = [0, 0]
        self.data = with_checksum(b"\x89VFA\r\n\x1a\n" + struct.pack("<I", self.edit("version", 1)))

    def edit(self, name: str, value: T) -> T:
        edited: T = self.edits[name](value) if name in self.edits else value
        return edited

    def section(self, kind: bytes, identity: int, payload: bytes) -> Row:
        """Returns the reference."""
        name, at = kind.decode("latin-1"), len(self.data)
        payload = self.edit(f"{name} payload", payload)
        fields = self.edit(f"{name} frame", [kind, self.generation, identity, len(payload), crc32(payload)])
        frame = struct.pack("<4sIQII", *fields)
        self.data += frame + struct.pack("<I", crc32(frame + struct.pack("<Q", at))) + payload
        return self.edit(f"{name} reference", [at, len(payload)])

    def listed_section(self, kind: bytes, identity: int, payload: bytes) -> None:
        reference = self.section(kind, identity, payload)
        self.records["sections"].append([int.from_bytes(kind, "little"), identity, *reference])

    def compress(self, name: str, data: bytes) -> bytes:
        compressor = self.edit("compressor", raw_frame)
        return self.edit(f"{name} compressed", compressor(self.edit(f"{name} bytes", data)))

    def varint(self, value: int) -> bytes:
        size = self.edit("varint size", max(1, (value.bit_length() + 6) // 7))
        return bytes(value >> 7 * group & 0x7F | (0x80 if group < size - 1 else 0) for group in range(size))

    def column(self, values: list[int]) -> bytes:
        coding = self.edit("coding", 0)
        if coding == 2:
            return struct.pack(f"<B{len(values)}Q", coding, *values)
        if coding == 1:
            steps = [(b - a + 2**63) % 2**64 - 2**63 for a, b in pairwise([0] + values)]
            values = [2 * step if step >= 0 else -2 * step - 1 for step in steps]
        return bytes([coding]) + b"".join(map(self.varint, values))

    def page(self, table: str, level: int, rows: list[Row]) -> Row:
        """Returns the reference. A page that the archive has already is shared."""
        rows = self.edit(f"{table} level {level}", rows)
        identity = repr((table, level, rows))
        if identity not in self.pages:
            columns = list(zip(*rows))
            data = struct.pack("<BH", level, len(rows))
            data += b"".join(self.column([len(v) if isinstance(v, bytes) else v for v in column]) for column in columns)
            data += b"".join(value for column in columns for value in column if isinstance(value, bytes))
            self.pages[identity] = self.section(b"PAGE", TABLES[table][0], self.compress(table, data))
        return self.pages[identity]

    def table(self, name: str) -> Row:
        """Returns the reference to the root."""
        _, numbers, texts = TABLES[name]
        rows = self.edit(name, sorted(self.records[name], key=lambda row: [row[at] for at in numbers + texts]))
        if not rows:
            return [0, 0]
        level, top = 0, self.edit("top level", 0)
        while True:
            parents = []
            while rows:
                size = self.edit("page rows", 4096) if level < max(top, 7) else len(rows)
                page, rows = rows[:size], rows[size:]
                count = sum(row[len(numbers)] for row in page) if level else len(page)
                text = [page[0][-1 if level else at] for at in texts]
                parents.append([*page[0][:len(numbers)], count, *self.page(name, level, page), *text])
            if len(parents) == 1 and level >= top:
                return parents[0][len(numbers) + 1:len(numbers) + 3]
            level, rows = level + 1, parents

    def dictionary(self, phrases: list[bytes]) -> int:
        """Returns the number."""
        shared = [self.edit("shared bytes", sum(a[:size] == b[:size] for size in range(1, min(len(a), len(b)) + 1)))
                  for a, b in pairwise([b""] + phrases)]
        rests = [phrase[size:] for phrase, size in zip(phrases, shared)]
        data = struct.pack("<I", len(phrases)) + bytes(shared) + bytes(map(len, rests)) + b"".join(rests)
        self.listed_section(b"DICT", len(self.dictionaries), self.compress("dictionary", data))
        self.dictionaries.append(SINGLE_BYTES + phrases)
        return len(self.dictionaries) - 1

    def gap_list(self, name: str, numbers: list[int]) -> bytes:
        gaps = [b - a for a, b in pairwise([0] + self.edit(name, numbers))]
        k = self.edit("gap parameter", (sum(gaps) // max(len(gaps), 1)).bit_length())
        highs = self.edit(f"{name} high bits", "".join("0" * (gap >> k) + "1" for gap in gaps))
        lows = self.edit(f"{name} low bits", digits(gaps, k))
        return self.edit(f"{name} list", struct.pack("<BI", k, len(highs)) + bit_string(highs) + bit_string(lows))

    def boundary_index(self, boundaries: list[int]) -> bytes:
        length = boundaries[-1]
        b = (length // (len(boundaries) - 1)).bit_length() - 1
        highs = ["0"] * (len(boundaries) + (length >> b))
        boundaries = self.edit("boundaries", boundaries)
        for number, boundary in enumerate(boundaries):
            highs[number + (boundary >> b)] = "1"
        return (bit_string(self.edit("index high bits", "".join(highs)))
                + bit_string(self.edit("index low bits", digits(boundaries, b))))

    def phrases(self, grammar: Grammar) -> list[bytes]:
        phrases = [self.dictionaries[grammar.dictionary][number] for number in grammar.imports]
        for left, right in grammar.rules:
            phrases.append(phrases[left] + phrases[right])
        return phrases

    def zones(self, grammar: Grammar) -> bytes:
        if grammar.filter != 2:
            return b""
        transforms = {zone.transform for zone in grammar.zones}
        self.features |= 2 | 8 * (FIELDS in transforms) | 16 * (WRAP in transforms)
        return (struct.pack("<IH", grammar.base, len(grammar.zones))
                + b"".join(self.varint(zone.length) + zone.fields() for zone in grammar.zones))

    def alphabet(self, imports: list[int], rules: list[tuple[int, int]]) -> bytes:
        sides = "".join("01"[self.edit("side of twins", 0) if left == right else left < right] for left, right in rules)
        others = self.edit("other children", [min(rule) for rule in rules])
        other_bits = "".join(digits([other], max(rule).bit_length()) for other, rule in zip(others, rules))
        return (self.gap_list("imports", [number - symbol for symbol, number in enumerate(imports)])
                + self.gap_list("larger children", [max(rule) for rule in rules])
                + bit_string(self.edit("sides", sides)) + bit_string(self.edit("other bits", other_bits)))

    def grammar(self, grammar: Grammar) -> bytes:
        lengths = [len(phrase) for phrase in self.phrases(grammar)]
        starts = list(accumulate((lengths[codeword] for codeword in grammar.codewords), initial=0))
        rules = self.edit("rules", grammar.rules)
        fields = [grammar.width, grammar.filter, grammar.log_stride, grammar.dictionary,
                  len(grammar.codewords), len(grammar.imports), len(rules)]
        return (struct.pack("<BBBIIII", *self.edit("grammar", fields)) + self.zones(grammar)
                + self.alphabet(grammar.imports, rules)
                + self.boundary_index(self.edit("index", starts[:-1:2**grammar.log_stride] + starts[-1:])))

    def segment(self, data: bytes, grammar: Grammar | None = None) -> None:
        """Adds bytes to the content stream: stored, or as a grammar that expands to them."""
        if grammar:
            bits = digits(self.edit("codewords", grammar.codewords), grammar.width)
            middle, body = self.grammar(grammar), bit_string(bits + self.edit("padding", "0" * (-len(bits) % 8)))
        else:
            middle, body = b"\0", data
        self.segment_section(data, middle, blocks(self.edit("body" if grammar else "stored body", body)))

    def segment_section(self, data: bytes, middle: bytes, pages: list[bytes]) -> None:
        """`middle` is the head from its width up to the checksums of the pages."""
        middle, body = self.edit("head", middle + b"".join(with_checksum(page)[-4:] for page in pages)), b"".join(pages)
        head = with_checksum(struct.pack("<II", *self.edit("head sizes", [len(middle) + 12, len(data)])) + middle)
        reference = self.section(b"SEGM", self.edit("segment start", len(self.stream)), head + body)
        self.records["segments"].append([self.edit("segment start", len(self.stream)), len(data), *reference, len(head),
                                         data.count(b"\n"), int(b"\0" in data)])
        self.stream += data

    def content(self, number: int, extents: list[tuple[int, int, int, int]]) -> None:
        """Each extent is a length, a kind, a source and a period."""
        data = b""
        for length, kind, source, period in extents:
            self.records["extents"].append([number, len(data), kind, source, period])
            unit = b"\0" if kind == HOLE else self.stream[source:source + (period or length)]
            data += (unit * (length // len(unit) + 1))[:length]
        hashes = [xxhash.xxh3_64_intdigest(block, seed=n) for n, block in enumerate(blocks(data)) if block.strip(b"\0")]
        self.contents[number] = data
        self.holes[number] = sum(length for length, kind, _, _ in extents if kind == HOLE)
        self.records["contents"].append([number, len(data), self.holes[number], (len(data) + sum(hashes)) % 2**64])

    def inode(self, node: Node, links: int, detail: int, text: bytes) -> Row:
        parts = [part for pair in sorted(node.attributes.items()) for part in pair]
        attributes = b"".join(self.varint(len(part)) + part for part in parts)
        return [node.number, node.mode, links, node.uid, node.gid, node.seconds % 2**64, node.nanoseconds, node.flags,
                detail, text, node.owner, node.group, attributes]

    def commit(self, tree: dict[bytes, Node], label: bytes = b"", date: int | None = None) -> None:
        """Ends a generation with its catalog and its trailer."""
        links, inodes = count_links(tree), {}
        self.records["entries"] = []
        for path, node in tree.items():
            directory, _, name = path.rpartition(b"/")
            parent = tree[directory].number
            detail, text = (parent, name) if stat.S_ISDIR(node.mode) else (node.detail, node.target)
            inodes[node.number] = self.inode(node, links[node.number], detail, text)
            if path:
                self.records["entries"].append([parent, node.number, name])
        self.records["inodes"] = list(inodes.values())
        self.highest_inode = max(self.highest_inode, *inodes)
        files = {node.number: node.detail for node in tree.values() if stat.S_ISREG(node.mode)}.values()
        total = sum(len(self.contents[content]) for content in files)
        flags = any(node.attributes for node in tree.values()) + 2 * (date is not None)
        fields = [value for name in ("inodes", "entries", "contents", "extents") for value in self.table(name)]
        fields += [len(inodes), self.highest_inode, total, total - sum(self.holes[c] for c in files), date or 0, flags]
        catalog = struct.pack("<QIQIQIQIQQQQqB", *self.edit("catalog", fields)) + label
        self.catalog = self.section(b"CATL", self.generation, catalog)
        self.trailer()

    def trailer(self) -> None:
        """A second trailer for one generation adds optional sections to it."""
        roots = self.table("segments") + self.table("sections")
        fields = self.edit("trailer", [len(self.data), *self.previous, self.features, 0,
                                       len(self.stream), *self.catalog, *roots])
        payload = struct.pack("<QQIIIQQIQIQI", *fields)
        self.previous = [len(self.data), crc32(payload)]
        self.section(b"TRLR", self.generation, payload)

    def next_generation(self) -> None:
        self.records["sections"].append([int.from_bytes(b"TRLR", "little"), self.generation, self.previous[0], 72])
        self.generation += 1


def count_links(tree: dict[bytes, Node]) -> Counter[int]:
    links = Counter(node.number for node in tree.values())
    for path, node in tree.items():
        if stat.S_ISDIR(node.mode):
            links[node.number] += 1
            links[tree[path.rpartition(b"/")[0]].number] += bool(path)
    return links
