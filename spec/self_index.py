"""Verifies a self-index, from self-index.md alone. It makes each shard again in the plainest way, so it is slow."""

import stat
import struct
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple
from zlib import crc32

from decoder import Container, Generation
from payloads import Fields, require

SEPARATOR = 256
Span = tuple[int, int, int]  # The content, the offset and the length.


class Shard(NamedTuple):
    identity: int
    reference: tuple[int, int]
    text_size: int
    weight: int


def join_bits(values: Iterable[int], width: int, words: int) -> list[int]:
    bits = sum(value << k * width for k, value in enumerate(values))
    return [bits >> 64 * k & 2**64 - 1 for k in range(words)]


class Parts:  # 3.1
    def __init__(self) -> None:
        self.directory: list[int] = []
        self.words = [0] * 64

    def add(self, words: list[int]) -> None:
        self.directory.append(len(self.words))
        self.words += words

    def packed(self, values: Sequence[int]) -> None:
        width = max(values, default=0).bit_length()
        self.directory += [len(values), width]
        self.add(join_bits(values, width, -(-len(values) * width // 64)))

    def framed(self, values: Sequence[int]) -> None:
        heads: list[int] = []
        words: list[int] = []
        for frame in (values[at:at + 64] for at in range(0, len(values), 64)):
            least, width = min(frame), (max(frame) - min(frame)).bit_length()
            heads.append(len(words) << 32 | least)
            words += join_bits((value - least for value in frame), width, width)
        self.directory.append(len(values))
        self.add([*heads, len(words) << 32])
        self.add(words)

    def wavelet_matrix(self, values: list[int]) -> list[int]:  # 4.2
        """Returns the bottom."""
        words = []
        for shift in 12, 8, 4, 0:
            digits = [value >> shift & 15 for value in values]
            below = [sum(digit < d for digit in digits) for d in range(16)]
            digits += [0] * (1920 - len(digits) % 1920)
            for block in range(0, len(digits), 1920):
                words += join_bits((below[d] + digits[:block + 960].count(d) for d in range(16)), 32, 8)
                words += [join_bits((digit >> b & 1 for digit in digits[at:at + 64]), 1, 1)[0]
                          for at in range(block, block + 1920, 64) for b in range(4)]
            values = sorted(values, key=lambda value: value >> shift & 15)
        self.directory.append(len(values))
        self.words += [0] * (-len(self.words) % 128)
        self.add(words)
        return values

    def payload(self, identity: int) -> bytes:
        words = self.directory + self.words[len(self.directory):] + [0] * (-len(self.words) % 512)
        pages = [struct.pack("<512Q", *words[at:at + 512]) for at in range(0, len(words), 512)]
        return b"".join(page + struct.pack("<I", crc32(page, (p + 65536 * identity) % 2**32))
                        for p, page in enumerate(pages))


class Words:
    """Reads the parts from which all others follow."""

    def __init__(self, payload: bytes) -> None:
        require(payload and len(payload) % 4100 == 0, "size of a shard")
        self.data = b"".join(payload[at:at + 4096] for at in range(0, len(payload), 4100))

    def bits(self, word: int, bit: int, width: int) -> int:
        at = 8 * word + bit // 8
        return int.from_bytes(self.data[at:at + 9], "little") >> bit % 8 & (1 << width) - 1

    def entries(self, first: int, count: int) -> list[int]:
        return [self.bits(first + k, 0, 64) for k in range(count)]

    def packed(self, part: int) -> list[int]:
        """Each of the parts before it has three entries in the directory."""
        count, width, first = self.entries(3 * (part - 1), 3)
        require(width <= 64 and count <= 8 * len(self.data), "packed array")
        return [self.bits(first, k * width, width) for k in range(count)]

    def wavelet_matrix(self, part: int) -> list[int]:
        count, first = self.entries(3 * (part - 1), 2)
        require(count <= len(self.data), "wavelet matrix")
        values, order = [0] * count, list(range(count))
        for level in range(4):
            for place, row in enumerate(order):
                group = first + 128 * (level * (count // 1920 + 1) + place // 1920) + 8 + 4 * (place % 1920 // 64)
                values[row] = values[row] << 4 | sum(self.bits(group + b, place % 64, 1) << b for b in range(4))
            order.sort(key=lambda row: values[row] & 15)
        return values


def counts_below(values: Iterable[int], limit: int, first: int = 0) -> list[int]:
    """For each number up to `limit`, how many values are lower."""
    counts = Counter(values)
    return list(accumulate((counts[value] for value in range(limit)), initial=first))


def read_phrases(records: list[int]) -> list[bytes]:
    phrases = [b""] * len(records)
    for number in sorted(range(len(records)), key=lambda one: records[one] & 255):
        length, left, right = records[number] & 255, records[number] >> 8 & 65535, records[number] >> 24
        require(left < 256 and right == 0 if length == 1 else max(left, right) < len(records), "symbol")
        require(length == 1 or phrases[left] and phrases[right], "rule's children")
        phrases[number] = bytes([left]) if length == 1 else phrases[left] + phrases[right]
        require(len(phrases[number]) == length, "rule's length")
    require(all(a[::-1] < b[::-1] for a, b in pairwise(phrases)), "order of numbers")
    require(len(phrases) <= 65534 and sum(len(phrase) == 1 for phrase in phrases) == 256, "symbols")
    return phrases


def add_slp(parts: Parts, words: Words, text: list[int]) -> None:  # 4
    records = words.packed(4)
    phrases, g = read_phrases(records), len(records)
    by_rank = sorted(range(g), key=phrases.__getitem__)
    rank = {number: place for place, number in enumerate([*by_rank, g])} | {g + 1: -1}
    children = {number: (record >> 8 & 65535, record >> 24)
                for number, record in enumerate(records) if record & 255 > 1}

    # Sorting the rows by the rank that they hold gives, for each row, the row of the next boundary.
    held = words.wavelet_matrix(15)
    require(held.count(g + 1) == 1 and max(held) == g + 1, "rows")
    following, sequence = sorted(range(len(held)), key=lambda one: rank[held[one]]), []
    row = following[0]
    for _ in held[1:]:
        row = following[row]
        sequence.append(held[row])
    spelt = [list(phrases[number]) if number < g else [SEPARATOR] for number in sequence]
    require([byte for phrase in spelt for byte in phrase] == text, "sequence differs from the text")

    uses = Counter(sequence)
    for number in sorted(children, key=lambda one: -len(phrases[one])):
        require(uses[number], "unused rule")
        for child in children[number]:
            uses[child] += uses[number]
    number_of = {phrase: number for number, phrase in enumerate(phrases)}
    columns = sorted(children, key=lambda one: rank[children[one][1]])
    ranks = b"".join(rank[number].to_bytes(2, "big") for number in sequence)
    rows = sorted(range(len(held)), key=lambda boundary: ranks[2 * boundary:])
    first_rows = counts_below(map(rank.__getitem__, sequence), g, 1)
    positions = list(accumulate(map(len, spelt), initial=0))
    sampled = [row for row, boundary in enumerate(rows) if boundary % 32 == 0]

    parts.packed(records)
    parts.packed(by_rank)
    for keys in [phrases[number] for number in by_rank], [phrase[::-1] for phrase in phrases]:
        parts.packed([int.from_bytes(key[:8].ljust(8, b"\0"), "big") for key in keys[::16]])
    parts.framed([next((number - number_of[phrase[at:]] for at in range(1, len(phrase)) if phrase[at:] in number_of), 0)
                  for number, phrase in enumerate(phrases)])
    parts.packed([uses[number_of[bytes([byte])]] for byte in range(256)])
    parts.framed(counts_below((rank[children[number][1]] for number in columns), g))
    parts.packed(columns)
    parts.packed([children[number][0] for number in columns])
    parts.framed([uses[number] for number in columns])
    parts.framed(first_rows)
    bottom = parts.wavelet_matrix([sequence[boundary - 1] if boundary else g + 1 for boundary in rows])
    first_place = {number: place for place, number in reversed(list(enumerate(bottom)))}
    parts.packed([len(rows) + first_rows[rank[number]] - first_place.get(number, 0) for number in range(g + 1)])
    parts.framed(counts_below((row // 256 for row in sampled), -(-len(rows) // 256)))
    parts.packed([256 * positions[rows[row]] + row % 256 for row in sampled])
    longest = [0] * (g // 2)
    for phrase in sorted((phrase for phrase in phrases if len(phrase) >= 8), key=len):
        h = int.from_bytes(phrase[:8], "big") * 0x9E3779B97F4A7C15 % 2**64 >> 32
        longest[h * (g // 2) >> 32] = len(phrase)
    parts.packed(longest)


def mix(x: int) -> int:  # 5.1
    x %= 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def reduce(x: int, y: int) -> int:
    k = ((x ^ y) & -(x ^ y)).bit_length() - 1
    return 0 if x == y else 2 * k + (y >> k & 1)


def blocks_of(names: list[int]) -> Iterable[range]:
    n, labels = len(names), names
    for _ in range(4):
        labels = [0] + [reduce(x, y) for x, y in pairwise(labels)]
    for r in 3, 4, 5:
        labels = [min({0, 1, 2} - {labels[i - 1], labels[i + 1]}) if label == r and 0 < i < n - 1 else label
                  for i, label in enumerate(labels)]

    def repeats(i: int) -> bool:
        return 0 < i < n and names[i] == names[i - 1]

    def is_maximum(i: int) -> bool:
        return i + 1 < n and labels[i] > max(labels[i - 1], labels[i + 1])

    def is_anchor(i: int) -> bool:
        if i + 1 >= n:
            return i == n
        for place, answer in (i, False), (i + 1, True), (i + 2, False), (i - 1, True), (i - 2, False):
            if repeats(place):
                return answer
        is_minimum = labels[i] < min(labels[i - 1], labels[i + 1])
        return is_maximum(i) or is_minimum and not is_maximum(i - 1) and not is_maximum(i + 1)

    block = range(0)
    while block.stop < n:
        yield (block := range(block.stop, block.stop + (3 if is_anchor(block.stop + 3) else 2)))


def add_esp(parts: Parts, text: list[int]) -> None:  # 5.2
    rules: dict[tuple[int, int], int] = {}
    uses, lengths = Counter(text), [1] * 257
    level, names = text, [mix(byte + 1) for byte in text]
    while len(level) > 1:
        above, names_above = [], []
        for block in blocks_of(names):
            symbol, name = level[block[-1]], len(block)
            for left in (level[i] for i in reversed(block[:-1])):
                if (left, symbol) not in rules:
                    rules[left, symbol] = len(lengths)
                    lengths.append(lengths[left] + lengths[symbol])
                symbol = rules[left, symbol]
                uses[symbol] += 1
            for i in block:
                name = mix(name + names[i])
            above.append(symbol)
            names_above.append(name)
        level, names = above, names_above

    by_left: dict[int, list[int]] = {}
    for (left, _), symbol in rules.items():
        by_left.setdefault(left, []).append(symbol)
    order = list(range(257))
    for symbol in order:
        order += by_left.get(symbol, [])
    number, children = {symbol: place for place, symbol in enumerate(order)}, [(0, 0)] * 257 + list(rules)
    lefts, rights = ([number[children[symbol][side]] for symbol in order] for side in (0, 1))
    parts.directory.append(number[level[0]])
    for values in (lefts, rights, [lengths[symbol] for symbol in order], [uses[symbol] for symbol in order],
                   counts_below(lefts[257:], len(order), 257), counts_below(rights[257:], len(order))):
        parts.framed(values)
    parts.packed(sorted(range(257, len(order)), key=rights.__getitem__))


def bytes_of(generation: Generation, span: Span) -> bytes:
    require(span[0] in generation.sizes and 0 < span[2] <= generation.sizes[span[0]] - span[1], "span")
    return b"".join(generation.read(*span))


def verify_shard(container: Container, generation: Generation, method: int, shard: Shard) -> list[Span]:
    payload = container.follow(shard.reference, b"shrd", shard.identity)
    words, parts = Words(payload), Parts()
    starts, contents, offsets = (words.packed(part) for part in (1, 2, 3))
    require(len(starts) - 1 == len(contents) == len(offsets), "spans")
    require(starts[0] == 0 and starts[-1] == shard.text_size, "size of the text")
    spans = [(content, offset, end - start - 1)
             for content, offset, (start, end) in zip(contents, offsets, pairwise(starts))]
    text = [byte for span in spans for byte in [*bytes_of(generation, span), SEPARATOR]]
    for values in starts, contents, offsets:
        parts.packed(values)
    if method == 0:
        add_slp(parts, words, text)
    else:
        add_esp(parts, text)
    require(parts.payload(shard.identity) == payload, "shard differs from its text")
    return spans


def read_cut(fields: Fields, generation: Generation, content: int) -> list[Span]:  # 1, 2
    spans: list[Span] = []
    end, size, gaps = 0, generation.sizes[content], []
    for _ in range(fields.varint()):
        spans.append((fields.varint(), end + fields.varint(), fields.varint()))
        gaps.append((end, spans[-1][1]))
        end = sum(spans[-1][1:])
        require(bytes_of(generation, spans[-1]) == bytes_of(generation, (content, *spans[-1][1:])), "shared span")
    extents = generation.extents[content]
    edges = {extent[0] for extent in extents} | {size}
    for begin, stop in [*gaps, (end, size)]:
        has_range = any(begin <= extent[0] < stop and extent[1] == 0 for extent in extents)
        require(begin == stop or {begin, stop} <= edges and not has_range, "gap between spans")
    return spans


def verify(container: Container, generation: Generation, method: int) -> list[Shard] | None:  # 2, 6
    """The shards of the generation's index, or None if it has none that describes it."""
    if (b"self", method) not in generation.sections:
        return None
    fields = Fields(container.follow(generation.sections[b"self", method], b"self", method))
    if container.frame(fields.unpack("QI")[0])[:2] != (b"CATL", generation.number):
        return None
    shards = []
    for _ in range(fields.varint()):
        identity, (at, size) = fields.varint(), fields.unpack("QI")
        shards.append(Shard(identity, (at, size), fields.varint(), fields.unpack("q")[0]))
        require(2 <= shards[-1].text_size <= 2**27 and 0 < abs(shards[-1].weight) <= 2**48, "shard")
    require(all(sum(a.reference) + 28 <= b.reference[0] for a, b in pairwise(shards)), "order of shards")

    names = Counter(inode.detail for inode in generation.paths.values() if stat.S_ISREG(inode.mode) and inode.detail)
    made_of = {content: [(content, 0, generation.sizes[content])] for content in names}
    content = 0
    for _ in range(fields.varint()):
        content += (step := fields.varint())
        require(step != 0 and 0 < fields.varint() == names[content], "cut content")
        made_of[content] = read_cut(fields, generation, content)
    fields.end()

    balance: Counter[Span] = Counter()
    for content, spans in made_of.items():
        for span in spans:
            balance[span] += names[content]
    for shard in shards:
        for span in verify_shard(container, generation, method, shard):
            balance[span] -= shard.weight
    require(not any(balance.values()), "weights differ from names")
    return shards
