"""Parity as spec/parity.md alone describes it: vfpack writes that, and check and repair take any shape of it."""

import struct
from random import Random
from zlib import crc32

from parity import add_parity
from programs import ProgramTest
from sample import at, flip, plus, sample, to
from writer import Edits

TEXT = Random(1).randbytes(9000)
START, END, SIZE, STRIPES, GROUP, ROWS, TRAILER = range(7)

MALFORMED: list[Edits] = [
    *({"descriptor": at(place, value)} for place, values in (
        (START, (2**40, 2**64 - 1)), (END, (0, 2**40, 2**64 - 1, plus(-1))), (SIZE, (0, 511, 513, 2**32 - 1)),
        (STRIPES, (0, 1, 99, 2**32 - 1)), (GROUP, (0, 6, 2**32 - 1)), (ROWS, (0, 1, 9, 255)),
        (TRAILER, (flip(0), flip(24)))) for value in values),
    {"checksums": flip(0)}, {"row": flip(0)}, {"row": plus(b"\0")}, {"identity": plus(1)}, {"identity": to(2**64 - 1)},
]


def protected(edits: Edits) -> bytes:
    return add_parity(sample({"stored": to(TEXT)}), size=512, stripes=5, group=2, rows=2, edits=edits)


class Parity(ProgramTest):
    def repaired(self, data: bytes) -> tuple[int, bytes | None]:
        self.archive.write_bytes(data)
        fixed = self.directory / "fixed"
        fixed.unlink(missing_ok=True)
        result = self.attempt("vfarch", "repair", "-j1", self.archive, "-o", fixed, memory=2**29)
        return result.returncode, fixed.read_bytes() if fixed.exists() else None

    def test_vfpack_writes_what_the_specification_says(self) -> None:
        for length, percent in (10, 5), (300_000, 10), (2_300_000, 90):
            with self.subTest(length=length):
                (self.directory / "noise").write_bytes(Random(length).randbytes(length))
                data = self.output("vfpack", self.directory / "noise", "--parity", str(percent), "-o", "-")
                end = data.index(b"prty\1\0\0\0")
                most = 25600 // (100 + percent)
                stripes = -(-end // (16384 * most))
                size = max(4096, -(-end // (stripes * most * 64)) * 64)
                rows = max(3, (-(-end // (size * stripes)) * percent + 50) // 100)
                group = min(stripes, 2**22 // (rows * size))
                self.assertTrue(add_parity(data[:end], size, stripes, group, rows, data[-72:]) == data)

    def test_another_shape_is_checked_and_used(self) -> None:
        data = protected({})
        self.archive.write_bytes(data)
        self.output("vfarch", "check", self.archive)
        self.assertTrue(self.repaired(bytes(5120) + data[5120:-100]) == (0, data))
        self.assertEqual(self.repaired(bytes(5121) + data[5121:]), (1, None))

    def test_malformed_parity_is_a_fault_and_never_mends_wrongly(self) -> None:
        for number, edits in enumerate(MALFORMED):
            with self.subTest(case=number):
                data = protected(edits)
                self.archive.write_bytes(data)
                result = self.attempt("vfarch", "check", "-j1", self.archive, memory=2**29)
                self.assertEqual((result.returncode, b"parity" in result.stderr), (1, True), result.stderr)
                status, fixed = self.repaired(flip(data.index(TEXT))(data))
                self.assertTrue(TEXT in (fixed or b"") if status == 0 else (status, fixed) == (1, None), status)

    def test_a_rate_out_of_range_is_a_fault(self) -> None:
        self.output("vfpack", "/dev/null", "--parity", "100", "-o", self.archive)
        data = self.archive.read_bytes()
        start = data.index(b"rate\1\0\0\0")
        frame = data[start:start + 20] + struct.pack("<I", crc32(b"\x65"))
        frame += struct.pack("<I", crc32(frame + struct.pack("<Q", start)))
        self.archive.write_bytes(data[:start] + frame + b"\x65" + data[start + 29:])
        self.assertIn(b"rate of its parity", self.attempt("vfarch", "check", self.archive).stderr)
