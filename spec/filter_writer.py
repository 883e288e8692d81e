"""Applies filters for writer.py, from format.md alone (7.5 and 7.6)."""

import re
from dataclasses import dataclass
from random import Random

NONE, CODE, TABLE, NUMBERS, WRAP = range(5)
DATA_OPCODES = b"\x03\x10\x11\x28\x29\x2e\x39\x3b\x58\x59\x63\x6f\x7e\x80\x83\x88\x89\x8a\x8b\x8d\xb6\xb7\xc6\xc7\xff"
RELATIVE_MODES = bytes(range(5, 0x40, 8))
CALL = re.compile(b"(\xe8)(....)", re.DOTALL)
CALL_OR_DATA = re.compile(b"(\xe8|[%s][%s])(....)" % (re.escape(DATA_OPCODES), re.escape(RELATIVE_MODES)), re.DOTALL)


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

    def fields(self) -> bytes:
        """What follows its length in the head."""
        fields = bytes([self.log_block, self.transform])
        if self.transform == NUMBERS:
            return fields + bytes([len(self.templates)]) + b"".join(bytes([len(t)]) + t for t in self.templates)
        if self.transform == WRAP:
            return fields + bytes([self.width])
        return fields + bytes(self.table) if self.transform == TABLE else fields

    def filter_block(self, block: bytes, address: int) -> bytes:
        if self.transform == CODE:
            return filter_code(block, address, CALL_OR_DATA)
        if self.transform == TABLE:
            return filter_table(block, *self.table)
        if self.transform == WRAP:
            return filter_wrap(block, self.width)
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
