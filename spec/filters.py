"""The second decoder's transforms (format.md, 7.5 and 7.6). Each undoes its work on one block, in place."""

import io
import struct

DATA_OPCODES = bytes.fromhex("03 10 11 28 29 2E 39 3B 58 59 63 6F 7E 80 83 88 89 8A 8B 8D B6 B7 C6 C7 FF")
DIGITS = b"0123456789"


def undo_code(block: bytearray, address: int, opcodes: bytes) -> None:
    p = 0
    while len(block) - p >= 5:
        if block[p] == 0xE8:
            q = p + 1
        elif block[p] in opcodes and block[p + 1] & 0xC7 == 5 and len(block) - p >= 6:
            q = p + 2
        else:
            p += 1
            continue
        (v,) = struct.unpack_from("<i", block, q)
        if -2**27 <= v < 2**27:
            struct.pack_into("<i", block, q, (v - (address + q) + 2**27) % 2**28 - 2**27)
        p = q + 4


def undo_table(block: bytearray, size: int, columns: int, phase: int) -> None:
    for p in range(phase + columns * size, len(block) - size + 1, size):
        above = p - columns * size
        word = int.from_bytes(block[p:p + size], "little") + int.from_bytes(block[above:above + size], "little")
        block[p:p + size] = (word % 256**size).to_bytes(size, "little")


def undo_numbers(block: bytearray, template: bytes) -> None:
    places = [i for i, byte in enumerate(template) if byte == DIGITS[0]]
    p = number = 0
    while len(block) - p >= len(template):
        if all(block[i] in DIGITS if byte == DIGITS[0] else block[i] == byte for i, byte in enumerate(template, p)):
            number = (number + int(bytes(block[p + i] for i in places))) % 10**len(places)
            for i, digit in zip(places, b"%0*d" % (len(places), number)):
                block[p + i] = digit
            p += len(template)
        else:
            p += 1


def undo_fields(block: bytearray, context_size: int, separator: int, keys: tuple[int, ...]) -> None:
    p = context = column = 0
    last: dict[int, dict[int, int]] = {}
    while p < len(block):
        byte, end = block[p], p + 1
        if byte in DIGITS:
            while end < min(p + 16, len(block)) and 0x2D <= block[end] <= 0x3A:
                end += 1
            form = bytes(DIGITS[0] if one in DIGITS else one for one in block[p:end]).ljust(16, b"\0")
            h = 0
            for w in (context % 256**context_size, column, *struct.unpack(">QQ", form)):
                h = (h ^ h >> 32 ^ w) * 0x9E3779B97F4A7C15 % 2**64
            if (key := h >> 48) in keys:
                places = [i for i, one in enumerate(form) if one == DIGITS[0]]
                before = int(bytes(last.get(key, {}).get(i, DIGITS[0]) for i in places))
                number = (int(bytes(block[p + i] for i in places)) + before) % 10**len(places)
                last[key] = dict(zip(places, b"%0*d" % (len(places), number)))
                for i in places:
                    block[p + i] = last[key][i]
            context = (256 * context + DIGITS[0]) % 2**64
        elif byte == 0x0A:
            context = column = 0
        else:
            context, column = (256 * context + byte) % 2**64, column + (byte == separator)
        p = end


def undo_wrap(block: bytearray, width: int) -> None:
    source, out = io.BytesIO(block + b"\n" * (2 * len(block) + 1)), bytearray()
    (n,) = source.read(1)
    while len(out) < len(block):
        line = source.readline(n)
        if not line.endswith(b"\n"):
            if source.read(1) == b"\n":
                line += source.readline()
            else:
                source.seek(-1, io.SEEK_CUR)
                line += b"\n"
        out += line
        n = width
    block[:] = out[:len(block)]
