"""Applies filters for writer.py, from format.md alone (7.5 and 7.6)."""

import re
import struct
from dataclasses import dataclass
from random import Random
from typing import Iterator

NONE, CODE, TABLE, NUMBERS, WRAP, FIELDS = range(6)
DATA_OPCODES = b"\x03\x10\x11\x28\x29\x2e\x39\x3b\x58\x59\x63\x6f\x7e\x80\x83\x88\x89\x8a\x8b\x8d\xb6\xb7\xc6\xc7\xff"
RELATIVE_MODES = bytes(range(5, 0x40, 8))
CALL = re.compile(b"(\xe8)(....)", re.DOTALL)
CALL_OR_DATA = re.compile(b"(\xe8|[%s][%s])(....)" % (re.escape(DATA_OPCODES), re.escape(RELATIVE_MODES)), re.DOTALL)
NUMBER = re.compile(b"[0-9][-./0-9:]{0,15}")


def filter_code(block: bytes, address: int, instruction: re.Pattern[bytes]) -> bytes:
    def absolute(match: re.Match[bytes]) -> bytes:
        target = int.from_bytes(match[2], "little")
        if target >> 27 in (0, 31):
            target = (target + address + match.start(2)) & 0x0FFFFFFF
            target |= 0xF0000000 * (target >> 27)
        return match[1] + target.to_bytes(4, "little")
    return instruction.sub(absolute, block)


def filter_calls(data: bytes, start: int) -> bytes:
    return b"".join(filter_code(data[at:at + 4096], start + at, CALL) for at in range(0, len(data), 4096))


def filter_table(block: bytes, size: int, columns: int, phase: int) -> bytes:
    words = [int.from_bytes(block[at:at + size], "little") for at in range(phase, len(block) - size + 1, size)]
    steps = [(word - above) % 256**size for word, above in zip(words, [0] * columns + words)]
    return block[:phase] + b"".join(step.to_bytes(size, "little") for step in steps) + block[phase + size * len(words):]


def filter_numbers(block: bytes, template: bytes) -> bytes:
    numbers, count = [0], template.count(b"0")

    def difference(match: re.Match[bytes]) -> bytes:
        numbers.append(int(re.sub(b"[^0-9]", b"", match[0])))
        digits = iter(b"%0*d" % (count, (numbers[-1] - numbers[-2]) % 10**count))
        return bytes(next(digits) if byte == ord("0") else byte for byte in template)
    return re.sub(re.escape(template).replace(b"0", b"[0-9]"), difference, block)


def numbers_with_keys(block: bytes, context_size: int, separator: int) -> Iterator[tuple[re.Match[bytes], int]]:
    line, end, column = b"", 0, 0
    for match in NUMBER.finditer(block):
        _, newline, gap = block[end:match.start()].rpartition(b"\n")
        line, column = (gap, 0) if newline else (line[-8:] + gap, column)
        column += gap.count(separator)
        form, key = re.sub(b"[0-9]", b"0", match[0]).ljust(16, b"\0"), 0
        for word in line[max(0, len(line) - context_size):], column.to_bytes(8, "big"), form[:8], form[8:]:
            key = (key ^ key // 2**32 ^ int.from_bytes(word, "big")) * 0x9E3779B97F4A7C15 & 2**64 - 1
        yield match, key // 2**48
        line, end = line + b"0", match.end()


def filter_fields(block: bytes, context_size: int, separator: int, keys: tuple[int, ...]) -> bytes:
    result, last = bytearray(block), dict.fromkeys(keys, b"")
    for match, key in numbers_with_keys(block, context_size, separator):
        if key in last:
            before, last[key], borrow = re.sub(b"[^0-9]", b"0", last[key].ljust(16)), match[0], 0
            for place, byte in reversed(list(enumerate(match[0]))):
                if chr(byte).isdigit():
                    borrow, digit = divmod(byte - before[place] + borrow, 10)
                    result[match.start() + place] = ord("0") + digit
    return bytes(result)


def filter_wrap(block: bytes, width: int) -> bytes:
    """Longer than the block if that has too few full lines."""
    lines = re.findall(b"[^\n]*\n|[^\n]+", block)
    limit = min(len(lines[0].rstrip(b"\n")), 255)
    result = bytes([limit])
    for line, after in zip(lines, [*lines[1:], b""]):
        is_soft = line[limit:] == b"\n" and after != b"\n"
        result += line[:limit] + (b"" if is_soft or len(line) <= limit else b"\n" + line[limit:])
        limit = width
    return result.ljust(len(block), b"\n")


@dataclass
class Zone:
    length: int
    log_block: int
    transform: int = NONE
    table: tuple[int, int, int] = (4, 1, 0)  # The size of a word, the columns and the phase.
    templates: tuple[bytes, ...] = ()
    width: int = 0  # Of wrapped lines.
    rule: tuple[int, int] = (0, 10)  # Of fields: the size of the context, and the separator.
    keys: tuple[int, ...] = ()

    def fields(self) -> bytes:
        """What follows its length in the head."""
        fields = bytes([self.log_block, self.transform])
        if self.transform == NUMBERS:
            return fields + bytes([len(self.templates)]) + b"".join(bytes([len(t)]) + t for t in self.templates)
        if self.transform == WRAP:
            return fields + bytes([self.width])
        if self.transform == FIELDS:
            return fields + struct.pack(f"<BBH{len(self.keys)}H", *self.rule, len(self.keys), *self.keys)
        return fields + bytes(self.table) if self.transform == TABLE else fields

    def filter_block(self, block: bytes, address: int) -> bytes:
        if self.transform == CODE:
            return filter_code(block, address, CALL_OR_DATA)
        if self.transform == TABLE:
            return filter_table(block, *self.table)
        if self.transform == WRAP:
            return filter_wrap(block, self.width)
        if self.transform == FIELDS:
            return filter_fields(block, *self.rule, self.keys)
        for template in self.templates:
            block = filter_numbers(block, template)
        return block


def filter_zones(data: bytes, base: int, zones: list[Zone]) -> bytes:
    result = b""
    for zone in zones:
        end = len(result) + zone.length
        while len(result) < end:
            result += zone.filter_block(data[len(result):min(end, len(result) + 2**zone.log_block)], base + len(result))
    return result


def random_zone(random: Random, length: int) -> tuple[Zone, bytes]:
    """A zone, and bytes that give its transform much to do. Templates overlap each other and themselves."""
    zone = Zone(length, random.choice([8, 8, 9, 12, 16]), random.randrange(4))
    pieces = [random.randbytes(1) for _ in range(4)] + [b"\0", b"\xff"]
    if zone.transform == CODE:
        pieces += [b"\xe8", b"\0\0", b"\x07", b"\x08", b"\xf7", b"\xf8", b"\x05"]
        pieces += [bytes([random.choice(opcodes), random.choice(RELATIVE_MODES)])
                   for opcodes in [DATA_OPCODES] * 9 + [random.randbytes(1)] * 2]
    elif zone.transform == TABLE:
        size = random.choice([1, 2, 4])
        zone.table = size, random.choice([1, 255, random.randint(2, 20)]), random.randrange(size)
    elif zone.transform == NUMBERS:
        marks = [random.choice(b":/ \n\0\xb0\xff") for _ in range(3)]
        for _ in range(random.choice([1, 2, 8])):
            template = [*b"0", marks[0], *random.choices([*b"000000", *marks], k=random.choice([0, 1, 3, 7, 14]))]
            zone.templates += (bytes(random.sample(template, len(template))),)
        pieces += [template[cut:] for template in zone.templates for cut in (0, 0, 0, 1, len(template) - 1)]
    data = b""
    while len(data) < length:
        data += random.choice(pieces)
    if zone.transform == NUMBERS:
        data = bytes(random.choice(b"0000123456789999") if byte == ord("0") else byte for byte in data)
    return zone, data[:length]


def random_wrapped_zone(random: Random, length: int) -> tuple[Zone, bytes]:
    """The same for wrapped lines, with some that are empty, short or long. If they do not fit, it has no transform."""
    zone = Zone(length, random.choice([8, 9, 12, 16]), WRAP, width=random.choice([1, 2, 7, 60, 255]))
    data = b""
    while len(data) < length:
        size = random.choice([zone.width] * 12 + [0, zone.width - 1, zone.width + 1, random.randrange(300)])
        data += bytes(random.choices(b"ACGT\0\xff", k=size)) + b"\n"
    blocks = [data[at:min(length, at + 2**zone.log_block)] for at in range(0, length, 2**zone.log_block)]
    fits = all(len(filter_wrap(block, zone.width)) == len(block) for block in blocks)
    return zone if fits else Zone(length, 8), data[:length]


def random_field_zone(random: Random, length: int) -> tuple[Zone, bytes]:
    """The same for fields. Two forms with one key are rare by chance, so it searches for such a pair."""
    zone = Zone(length, random.choice([8, 9, 12, 16]), FIELDS)
    zone.rule = random.choice([0, 1, 3, 8]), random.choice(b"\n,,\0\xb5:7")
    pieces = [b"\n", b",", b" ", b"\0", b"\xb5", b"\x8a;", b"a long name=", b"-", b"0", b"00:00", b"0" * 8, b"0" * 15]
    forms: dict[int, bytes] = {}
    while len(pieces) == 12:
        form = b"\n0" + bytes(random.choices(b"000-./:", k=random.randint(1, 15))) + b" "
        ((_, key),) = numbers_with_keys(form, *zone.rule)
        if forms.setdefault(key, form) != form:
            pieces += [forms[key], form]
    data = b"".join(random.choices(pieces, k=length))[:length]
    data = bytes(random.choice(b"0000123456789999") if byte == ord("0") else byte for byte in data)
    size = 2**zone.log_block
    found = {key for at in range(0, length, size) for _, key in numbers_with_keys(data[at:at + size], *zone.rule)}
    zone.keys = tuple(sorted([0, 2**16 - 1, *(key for key in sorted(found - {0, 2**16 - 1})[:1022] if key % 5)]))
    return zone, data
