"""Writes compact segments for tests, from compact.md alone, and makes random ones."""

import struct
from dataclasses import dataclass, field
from itertools import accumulate
from random import Random

from writer import Grammar, Writer, bit_string, digits

PAGE = 2048  # Codewords.
SYMBOL, BACK, CONTINUING = range(3)
UNUSED, BOX, HALVE_COUNTS, HALVE_GAPS = range(4)
Class = tuple[int, list[int], list[int]]  # The width of its operands, its phrases and its rules.
Box = tuple[int, range, range]  # The kind, the symbols or gaps, and the counts.
Member = tuple[int, int, int]  # The kind, the symbol or gap, and the count.


@dataclass
class Compact:
    grammar: Grammar  # Its width and its codewords are not used.
    classes: list[Class]
    nodes: list[int]
    members: list[Member] = field(default_factory=list)  # One for each codeword.

    def symbols(self, writer: Writer) -> list[bytes]:
        dictionary = writer.dictionaries[self.grammar.dictionary]
        rules = writer.phrases(self.grammar)[len(self.grammar.imports):]
        return [phrase for _, phrases, own in self.classes
                for phrase in [dictionary[number] for number in phrases] + [rules[number] for number in own]]

    def boxes(self) -> list[Box]:
        boxes: list[Box] = []
        first = 0
        for bits, phrases, rules in self.classes:
            end = first + len(phrases) + len(rules)
            boxes += [(SYMBOL, range(symbol, symbol + 2**bits), range(1, 2)) for symbol in range(first, end, 2**bits)]
            first = end
        waiting = [(kind, range(2**24), range(1, 257)) for kind in (CONTINUING, BACK)]
        for node in self.nodes:
            kind, gaps, counts = waiting.pop()
            if node == BOX:
                boxes.append((kind, gaps, counts))
            elif node == HALVE_COUNTS:
                waiting += [(kind, gaps, counts[len(counts) // 2:]), (kind, gaps, counts[:len(counts) // 2])]
            elif node == HALVE_GAPS:
                waiting += [(kind, gaps[len(gaps) // 2:], counts), (kind, gaps[:len(gaps) // 2], counts)]
        return boxes


class Speller:
    """Follows the members of a segment, and keeps each one's phrase and depth."""

    def __init__(self, symbols: list[bytes]) -> None:
        self.symbols, self.anchor = symbols, 0
        self.phrases: list[bytes] = []
        self.depths: list[int] = []

    def source(self, member: Member) -> slice:
        kind, gap, count = member
        first = len(self.phrases) - gap - count if kind == BACK else self.anchor + gap
        return slice(first, first + count)

    def allows(self, member: Member) -> bool:
        if member[0] == SYMBOL:
            return member[1] < len(self.symbols)
        source = self.source(member)
        return bool(source.start >= 0 and source.stop <= len(self.phrases) and max(self.depths[source]) < 32
                    and sum(map(len, self.phrases[source])) <= 1024)

    def add(self, member: Member) -> None:
        kind, value, _ = member
        source = self.source(member)
        self.depths.append(0 if kind == SYMBOL else 1 + max(self.depths[source]))
        self.phrases.append(self.symbols[value] if kind == SYMBOL else b"".join(self.phrases[source]))
        if kind == CONTINUING or (kind == BACK and value >= 64):
            self.anchor = source.stop
        if len(self.phrases) % PAGE == 0:
            self.anchor = 0


def page(writer: Writer, boxes: list[Box], members: list[Member]) -> bytes:
    codewords, operands = b"", ""
    for kind, value, count in members:
        codeword = next(number for number, box in enumerate(boxes)
                        if box[0] == kind and value in box[1] and count in box[2])
        _, values, counts = boxes[codeword]
        codewords += bytes([codeword])
        operands += digits([count - counts[0]], len(counts).bit_length() - 1)
        operands += digits([value - values[0]], len(values).bit_length() - 1)
    return writer.edit("page", codewords + bit_string(operands + writer.edit("padding", "0" * (-len(operands) % 8))))


def member_list(writer: Writer, numbers: list[int]) -> bytes:
    gaps = writer.gap_list("class", [number - place for place, number in enumerate(numbers)]) if numbers else b""
    return writer.varint(len(numbers)) + gaps


def add_compact(writer: Writer, model: Compact, unfiltered: bytes | None = None) -> None:
    """Adds the segment to the content stream. With a filter, the caller gives the bytes that undoing it leaves."""
    grammar, speller = model.grammar, Speller(model.symbols(writer))
    for member in model.members:
        speller.add(member)
    starts = list(accumulate(map(len, speller.phrases), initial=0))
    members, boxes = writer.edit("members", model.members), model.boxes()
    parts = [members[first:first + PAGE] for first in range(0, len(members), PAGE)]
    pages = [page(writer, boxes, part) for part in parts]
    sizes = writer.edit("operand sizes", [len(data) - len(part) for data, part in zip(pages, parts)])
    fields = [0x88, grammar.filter, grammar.log_stride, grammar.dictionary, len(members), len(grammar.imports),
              len(grammar.rules), sum(map(len, pages))]
    nodes = writer.edit("nodes", model.nodes)
    head = (struct.pack("<BBBIIIII", *writer.edit("compact fields", fields)) + writer.zones(grammar)
            + writer.alphabet(grammar.imports, grammar.rules)
            + writer.boundary_index(starts[:-1:2**grammar.log_stride] + starts[-1:])
            + struct.pack("<I", writer.edit("symbol count", len(speller.symbols)))
            + b"".join(bytes([bits]) + member_list(writer, phrases) + member_list(writer, rules)
                       for bits, phrases, rules in writer.edit("classes", model.classes))
            + struct.pack("<H", len(nodes)) + bit_string(writer.edit("node bits", digits(nodes, 2)))
            + struct.pack(f"<{len(sizes)}H", *sizes))
    writer.features |= 4
    writer.segment_section(unfiltered or b"".join(speller.phrases), head, pages)


def random_tree(random: Random, room: int, count_bits: int = 8, gap_bits: int = 24) -> list[int]:
    """It has at most `room` boxes, and cuts the lower halves most, where a short segment's copies lie."""
    cuts = [HALVE_COUNTS] * count_bits + [HALVE_GAPS] * gap_bits
    if room == 0 or not cuts or random.random() < 0.05:
        return [BOX if room else UNUSED]
    node, upper_room = random.choice(cuts), random.choice([0, room // 8, room // 3, min(1, room - 1)])
    sides = count_bits - (node == HALVE_COUNTS), gap_bits - (node == HALVE_GAPS)
    upper = random_tree(random, upper_room, *sides) if upper_room > 1 else [upper_room]
    return [node, *random_tree(random, room - upper.count(BOX), *sides), *upper]


def random_boxes(random: Random, writer: Writer, grammar: Grammar, needed: bytes) -> Compact:
    """A segment without members, whose first symbols include the needed bytes."""
    phrases, classes, boxes = range(len(writer.dictionaries[grammar.dictionary])), [], 0

    def some(numbers: range) -> list[int]:
        return sorted(random.sample(numbers, random.randint(0, min(len(numbers), random.choice([3, 300])))))

    for _ in range(random.randint(1, 4)):
        own, rules = sorted({*some(phrases), *needed}) or [0], some(range(len(grammar.rules)))
        least = ((len(own) + len(rules) - 1) // 32).bit_length()
        classes.append((random.choice([least, least + 1, 19]), own, rules))
        boxes += -(-(len(own) + len(rules)) // 2**classes[-1][0])
    back = random_tree(random, random.randint(0, 256 - boxes))
    return Compact(grammar, classes, back + random_tree(random, 256 - boxes - back.count(BOX)))


def add_random_members(random: Random, writer: Writer, model: Compact, count: int) -> None:
    speller, boxes = Speller(model.symbols(writer)), model.boxes()
    reach = random.choice([4, 100, 5000])
    while len(model.members) < count:
        kind, values, counts = random.choice([box for box in random.choices(boxes, k=8) if box[1][0] < reach] or boxes)
        member = kind, random.choice(values[:reach]), random.choice(counts[:random.choice([1, 3, 256])])
        if not speller.allows(member):
            member = SYMBOL, random.randrange(len(speller.symbols)), 1
        speller.add(member)
        model.members.append(member)
