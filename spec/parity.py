"""Writes parity for tests, from parity.md alone. As in writer.py, edits give it one fault under correct checksums."""

import struct
from functools import cache
from typing import Any
from zlib import crc32

from writer import Edits


def product(a: int, b: int) -> int:
    return 0 if b == 0 else a * (b & 1) ^ product(a << 1 ^ 0x11D * (a >> 7), b >> 1)


@cache
def quotients(divisor: int) -> bytes:
    """A table for bytes.translate() that multiplies by the inverse."""
    return bytes(map([product(quotient, divisor) for quotient in range(256)].index, range(256)))


def section(at: int, kind: bytes, generation: int, identity: int, payload: bytes) -> bytes:
    frame = struct.pack("<4sIQII", kind, generation, identity, len(payload), crc32(payload))
    return frame + struct.pack("<I", crc32(frame + struct.pack("<Q", at))) + payload


def add_parity(data: bytes, size: int, stripes: int, group: int, rows: int, trailer: bytes = b"",
               edits: Edits | None = None) -> bytes:
    """Makes all the data one span. Its trailer has the given payload and generation 1, or repeats the data's last."""
    def edit(name: str, value: Any) -> Any:
        return edits[name](value) if edits and name in edits else value

    end, generation = len(data), 1
    count = -(-end // (size * stripes))
    if not trailer:
        generation, at = data[-96], end + stripes * rows * (129 + 4 * count + len(edit("row", bytes(size))))
        trailer = struct.pack("<QQI", at, end - 100, crc32(data[-72:])) + data[-52:]
    descriptor = struct.pack("<QQIIIB72s", *edit("descriptor", [0, end, size, stripes, group, rows, trailer]))
    padded, result = data.ljust(count * stripes * size, b"\0"), bytearray(data)
    order = sorted((min(stripe // group, stripes // group - 1), row, stripe)
                   for stripe in range(stripes) for row in range(rows))
    for number, (_, row, stripe) in enumerate(order):
        columns = [padded[at:at + size] for at in range(stripe * size, len(padded), stripes * size)]
        total = 0
        for place, column in enumerate(columns):
            total ^= int.from_bytes(column.translate(quotients((count + row) ^ place)), "little")
        payload = descriptor + edit("checksums", struct.pack(f"<{count}I", *map(crc32, columns)))
        payload += edit("row", total.to_bytes(size, "little"))
        result += section(len(result), b"prty", generation, edit("identity", number), payload)
    return bytes(result) + section(len(result), b"TRLR", generation, generation, trailer)
