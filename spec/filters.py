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
