"""The second decoder's lower half: fields, dictionaries and segments. Numbers name parts of format.md."""

import struct
from itertools import accumulate, pairwise
from typing import Any, NamedTuple
from zlib import crc32

import zstandard

from filters import DATA_OPCODES, DIGITS, undo_code, undo_fields, undo_numbers, undo_table, undo_wrap

BLOCK = 4096  # Of a digest, of the call filter, and of a segment's body.
BYTES = [bytes([value]) for value in range(256)]
Row = tuple[Any, ...]


class Rejected(Exception):
    def __init__(self, cause: str, error: str) -> None:
        super().__init__(f"{error}: {cause}")
        self.cause, self.error = cause, error


def require(condition: object, cause: str, error: str = "damaged") -> None:
    if not condition:
        raise Rejected(cause, error)


class Fields:
    """Reads the fields of a structure in turn (1)."""

    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def take(self, size: int) -> bytes:
        self.at += size
        require(self.at <= len(self.data), "structure ends early")
        return self.data[self.at - size:self.at]

    def unpack(self, layout: str) -> Row:
        return struct.unpack("<" + layout, self.take(struct.calcsize("<" + layout)))

    def varint(self) -> int:
        value, shift, byte = 0, 0, 0x80
        while byte & 0x80:
            require(shift < 70, "varint too long")
            byte = self.take(1)[0]
            value |= (byte & 0x7F) << shift
            shift += 7
        require(value < 2**64, "varint too large")
        return value

    def bits(self, count: int, ignore_padding: bool = False) -> str:
        """A bit string as digits, bit 0 first."""
        value = int.from_bytes(self.take((count + 7) // 8), "little")
        require(ignore_padding or value >> count == 0, "padding bits set")
        return f"{value:0{count}b}"[::-1][:count]

    def numbers(self, widths: list[int], ignore_padding: bool = False) -> list[int]:
        digits = self.bits(sum(widths), ignore_padding)
        return [int("0" + digits[start:end][::-1], 2) for start, end in pairwise(accumulate(widths, initial=0))]

    def zeros_before_ones(self, count: int) -> list[int]:
        """For each one in a bit string, the number of zeros anywhere before it."""
        ones = [place for place, digit in enumerate(self.bits(count)) if digit == "1"]
        return [place - rank for rank, place in enumerate(ones)]

    def column(self, rows: int) -> list[int]:  # 3.1
        (coding,) = self.unpack("B")
        require(coding <= 2, "column coding")
        values = list(self.unpack(f"{rows}Q")) if coding == 2 else [self.varint() for _ in range(rows)]
        if coding == 1:
            return [value % 2**64 for value in accumulate(-(z + 1) // 2 if z % 2 else z // 2 for z in values)]
        return values

    def gap_list(self, count: int) -> list[int]:  # 7.1
        k, size = self.unpack("BI")
        require(k <= 16, "gap list parameter")
        highs = self.zeros_before_ones(size)
        require(len(highs) == count, "gap list count")
        require(size == count + max(highs, default=0), "gap list goes on")
        return [(high << k) + low for high, low in zip(highs, accumulate(self.numbers([k] * count)))]

    def end(self) -> None:
        require(self.at == len(self.data), "structure goes on")


def decompress(payload: bytes, limit: int) -> Fields:  # 1
    require(len(payload) <= 2**24, "compressed payload too large")
    require(payload.startswith(zstandard.FRAME_HEADER), "not a zstd frame")
    try:
        frame = zstandard.get_frame_parameters(payload)
        require(frame.content_size <= limit, "zstd size missing or too large")
        stream = zstandard.ZstdDecompressor().decompressobj()
        data = stream.decompress(payload)
    except zstandard.ZstdError:
        raise Rejected("invalid zstd frame", "damaged") from None
    require(stream.eof and not stream.unused_data and len(data) == frame.content_size, "not exactly one zstd frame")
    return Fields(data)


def read_dictionary(payload: bytes) -> list[bytes]:  # 6
    fields = decompress(payload, 8_912_900)
    (count,) = fields.unpack("I")
    require(count <= 2**18 - 256, "too many phrases")
    phrases, phrase = list(BYTES), b""
    for shared, added in zip(fields.take(count), fields.take(count)):
        require(shared <= len(phrase), "phrase takes too much")
        require(1 <= shared + added <= 32, "phrase length")
        phrase = phrase[:shared] + fields.take(added)
        phrases.append(phrase)
    fields.end()
    return phrases


def read_alphabet(head: Fields, dictionary: list[bytes], imports: int, rules: int) -> list[bytes]:  # 7.2, 7.3
    numbers = [symbol + number for symbol, number in enumerate(head.gap_list(imports))]
    require(all(number < len(dictionary) for number in numbers), "import outside the dictionary")
    phrases = [dictionary[number] for number in numbers]
    largers, sides = head.gap_list(rules), head.bits(rules)
    for larger, side, other in zip(largers, sides, head.numbers([larger.bit_length() for larger in largers])):
        require(larger < len(phrases), "larger child")
        require(other <= larger, "other child")
        phrases.append(phrases[other] + phrases[larger] if side == "1" else phrases[larger] + phrases[other])
        require(len(phrases[-1]) <= 255, "rule too long")
    return phrases


def read_boundaries(head: Fields, length: int, strides: int) -> list[int]:  # 7.4
    b = (length // strides).bit_length() - 1
    highs = head.zeros_before_ones(strides + 1 + (length >> b))
    require(len(highs) == strides + 1, "boundary count")
    boundaries = [(high << b) + low for high, low in zip(highs, head.numbers([b] * (strides + 1)))]
    require(boundaries[0] == 0 and boundaries[-1] == length, "first or last boundary")
    return boundaries


class Zone(NamedTuple):
    length: int
    block_size: int
    opcodes: bytes | None = None  # Of code: those that may have a relative operand.
    table: Row = ()
    templates: tuple[bytes, ...] = ()
    width: int = 0  # Of wrapped lines.
    fields: tuple[int, int, Row] | None = None  # The size of the context, the separator and the keys.


def read_zone(head: Fields) -> Zone:  # 7.6
    length = head.varint()
    require(length >= 1, "zones differ from the segment's length")
    log_block, transform = head.unpack("BB")
    require(8 <= log_block <= 16, "block size")
    require(transform <= 5, "transform")
    zone = Zone(length, 2**log_block, DATA_OPCODES if transform == 1 else None)
    if transform == 2:
        size, columns, phase = head.unpack("BBB")
        require(size in (1, 2, 4) and columns >= 1 and phase < size, "table")
        return zone._replace(table=(size, columns, phase))
    if transform == 3:
        (count,) = head.unpack("B")
        require(1 <= count <= 8, "template count")
        templates = tuple(head.take(*head.unpack("B")) for _ in range(count))
        for text in templates:
            require(len(text) <= 16 and set(text) & set(DIGITS) == set(b"0") and text.strip(b"0"), "template")
        return zone._replace(templates=templates)
    if transform == 4:
        (width,) = head.unpack("B")
        require(width >= 1, "line width")
        return zone._replace(width=width)
    if transform == 5:
        context_size, separator, count = head.unpack("BBH")
        require(context_size <= 8 and 1 <= count <= 1024, "fields")
        keys = head.unpack(f"{count}H")
        require(list(keys) == sorted(set(keys)), "keys of fields do not rise")
        return zone._replace(fields=(context_size, separator, keys))
    return zone


def read_filter(head: Fields, kind: int, start: int, length: int) -> tuple[int, list[Zone]]:  # 7.5, 7.6
    """Returns the base and the zones."""
    require(kind <= 2, "filter")
    if kind < 2:
        return start, [Zone(length, BLOCK, b"" if kind else None)]
    base, count = head.unpack("IH")
    require(count <= 4096, "zone count")
    zones = [read_zone(head) for _ in range(count)]
    require(sum(zone.length for zone in zones) == length, "zones differ from the segment's length")
    return base, zones


def undo_filter(filtered: bytes, base: int, zones: list[Zone]) -> bytes:  # 7.5, 7.6
    data = bytearray()
    for zone in zones:
        end = len(data) + zone.length
        while len(data) < end:
            block = bytearray(filtered[len(data):min(end, len(data) + zone.block_size)])
            if zone.opcodes is not None:
                undo_code(block, base + len(data), zone.opcodes)
            if zone.table:
                undo_table(block, *zone.table)
            if zone.width:
                undo_wrap(block, zone.width)
            if zone.fields:
                undo_fields(block, *zone.fields)
            for template in reversed(zone.templates):
                undo_numbers(block, template)
            data += block
    return bytes(data)


def read_head(payload: bytes, length: int, head_size: int) -> tuple[Fields, bytes]:  # 7
    """Returns the head from its width on, and the body."""
    head, body = Fields(payload[:head_size]), payload[head_size:]
    require(struct.pack("<I", crc32(head.data[:-4])) == head.data[-4:], "head checksum")
    require(head.unpack("II") == (head_size, length), "head differs from the table")
    return head, body


def check_pages(head: Fields, pages: list[bytes]) -> None:  # 7
    """Reads the rest of the head."""
    for page in pages:
        require(head.unpack("I")[0] == crc32(page), "page checksum")
    head.take(4)
    head.end()


def read_segment(payload: bytes, start: int, length: int, head_size: int,
                 dictionaries: dict[int, list[bytes]]) -> bytes:  # 7
    head, body = read_head(payload, length, head_size)
    (width,) = head.unpack("B")
    require(width <= 16, "width")
    if width == 0:
        require(len(body) == length, "stored body size")
        data = body
    else:
        filtered, log_stride, dictionary, count, imports, rules = head.unpack("BBIIII")
        base, zones = read_filter(head, filtered, start, length)
        require(log_stride <= 8, "stride")
        require(dictionary in dictionaries, "missing dictionary")
        require(1 <= count <= length, "codeword count")
        require(imports >= 1 and imports + rules <= 2**width, "alphabet size")
        require(len(body) == (count * width + 7) // 8, "body size")
        phrases = read_alphabet(head, dictionaries[dictionary], imports, rules)
        stride = 2**log_stride
        boundaries = read_boundaries(head, length, (count + stride - 1) // stride)
        codewords = Fields(body).numbers([width] * count, ignore_padding=True)
        require(max(codewords) < len(phrases), "codeword outside the alphabet")
        strides = [b"".join(phrases[c] for c in codewords[at:at + stride]) for at in range(0, count, stride)]
        require(list(accumulate(map(len, strides), initial=0)) == boundaries, "index differs from the codewords")
        data = undo_filter(b"".join(strides), base, zones)
    check_pages(head, [body[at:at + BLOCK] for at in range(0, len(body), BLOCK)])
    return data
