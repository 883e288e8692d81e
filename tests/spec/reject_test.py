"""Both decoders refuse each fault that the specification names, and accept what lies just within its limits."""

import re
import shutil
import stat
import struct
from typing import Iterator
from zlib import crc32

from nacl.bindings import crypto_aead_xchacha20poly1305_ietf_encrypt

import compact_faults
import decoder
import faults
import sealed
from filter_writer import NUMBERS, Zone
from payloads import Rejected
from programs import SPEC, ProgramTest
from sample import FILE, LINK, at, attribute_of_size, cell, chain, model, named, plus, sample, to, zoned
from writer import Edits

MEMORY = 512 * 2**20  # Of address space, of which each thread reserves much.
ERRORS = {"not an archive": b"not a vfarch archive", "needs a newer reader": b"needs a newer vfarch",
          "damaged": b"damaged archive"}
GROUPS = [faults.CONVENTIONS, faults.CONTAINER, faults.PAGES, faults.CATALOG, faults.STREAM, compact_faults.FAULTS]
FROZEN = SPEC.parent / "tests/frozen"
UNTRUE, UNENDED = "fingerprint", "a commit does not end with a trailer"

LIMITS: dict[str, Edits] = {
    "name": named(b"a" * 1024, stat.S_IFDIR),
    "target": cell("inodes", LINK, 9, b"a" * 4095),
    "attributes": attribute_of_size(2**22),
    "owner": cell("inodes", FILE, 3, 2**32 - 1),
    "time": cell("inodes", FILE, 5, 2**63),
    "highest inode": {"catalog": at(9, 2**63 - 1)},
    "rows": {"tree": lambda tree: {**tree, **{b"%d" % number: tree[b"empty"] for number in range(4090)}}},
    "phrases": {"phrases": plus([b"a"] * (2**18 - 259))},
    "rule": chain(255),
    "zones": zoned(*[Zone(1, 8)] * 4095, Zone(2, 16, NUMBERS, templates=(b"0" * 15 + b" ",) * 8)),
    "full alphabet": model(width=3),
    "segment": {"stored": to(bytes(2**24))},
    "zstd window": {"inodes compressed": lambda f: f[:4] + struct.pack("<BBI", 0x80, 17 << 3, f[5]) + f[6:]},
}


def each(group: faults.Faults) -> Iterator[tuple[str, int, bytes]]:
    for cause, cases in group.items():
        for number, edits in enumerate(cases):
            yield cause, number, sample(edits)


class Rejections(ProgramTest):
    def second_decoders_error(self, data: bytes, cause: str) -> str:
        with self.assertRaises(Rejected) as caught:
            decoder.verify(decoder.Container(data))
        self.assertEqual(caught.exception.cause, cause)
        return caught.exception.error

    def extract(self, data: bytes, *options: str) -> tuple[int, bytes]:
        self.archive.write_bytes(data)
        shutil.rmtree(self.directory / "out", ignore_errors=True)
        result = self.attempt("vfarch", "extract", "-j1", "-C", self.directory / "out", self.archive, *options,
                              memory=MEMORY)
        return result.returncode, result.stderr

    def check(self, data: bytes) -> tuple[int, bytes]:
        self.archive.write_bytes(data)
        result = self.attempt("vfarch", "check", "-j1", self.archive, memory=MEMORY)
        return result.returncode, result.stderr

    def assert_fails_with(self, error: str, status: int, message: bytes) -> None:
        self.assertEqual((status, [name for name, words in ERRORS.items() if words in message]), (1, [error]), message)

    def check_refused(self, group: faults.Faults, *options: str) -> None:
        for cause, number, data in each(group):
            with self.subTest(cause=cause, case=number):
                error = self.second_decoders_error(data, cause)
                self.assert_fails_with(error, *self.extract(data, *options))
                self.assert_fails_with(error, *self.check(data))

    def test_each_fault_is_refused_with_the_right_error(self) -> None:
        self.assertEqual(self.extract(sample({}))[0], 0)
        for group in GROUPS:
            self.check_refused(group)

    def test_a_lost_earlier_generation_is_refused(self) -> None:
        self.assertEqual(self.extract(sample({}), "--generation=1")[0], 0)
        self.check_refused(faults.EARLIER, "--generation=1")

    def test_what_a_reader_need_not_check_does_no_harm(self) -> None:
        for cause, number, data in each({**faults.UNCHECKED, **compact_faults.UNCHECKED}):
            with self.subTest(cause=cause, case=number):
                self.second_decoders_error(data, cause)
                self.assertIn(self.extract(data)[0], (0, 1))
                self.assert_fails_with("damaged", *self.check(data))

    def test_check_finds_what_no_read_uses(self) -> None:
        self.assertEqual(self.check(sample({}))[0], 0)
        for name, edits in faults.UNUSED.items():
            with self.subTest(fault=name):
                self.assert_fails_with("damaged", *self.check(sample(edits)))

    def test_huge_holes_and_repeats_cost_check_no_time(self) -> None:
        size = 2**62
        for extent, digest, status, warns in (([1, 0, 0], size, 0, False), ([1, 0, 0], 0, 1, False),
                                              ([2, 0, 1], 0, 0, True), ([2, 90, 1], 0, 1, False)):
            with self.subTest(extent=extent, digest=digest):
                result, message = self.check(sample({
                    "stored": to(bytes(99)), "extents": plus([[9, 0, *extent]]),
                    "contents": plus([[9, size, size * (extent[0] == 1), digest]])}))
                self.assertEqual((result, b"repeats are too long" in message), (status, warns), message)

    def test_limits_are_inclusive(self) -> None:
        for name, edits in {**LIMITS, **compact_faults.LIMITS}.items():
            with self.subTest(limit=name):
                self.archive.write_bytes(sample(edits))
                generation = decoder.verify(decoder.Container(self.archive.read_bytes()))[-1]
                self.output("vfarch", "ls", "-l", self.archive)
                self.output("vfarch", "check", self.archive)
                self.assertTrue(self.output("vfarch", "cat", self.archive, "d/file") == generation.stream)

    def test_a_fingerprint_must_be_true(self) -> None:
        data = (FROZEN / "bad-fingerprint-digest.vfa").read_bytes()
        self.assert_fails_with(self.second_decoders_error(data, UNTRUE), *self.check(data))

    def test_a_sealed_commit_must_end_with_a_trailer(self) -> None:
        data, identity = (FROZEN / "sealed-identity.vfa").read_bytes(), FROZEN / "sealed.identity"
        area = sealed.read_area(data[:sealed.AREA])
        key = sealed.derive(area.open(sealed.read_identities(identity.read_text()), None)[0], "blocks")
        number, nonce = len(sealed.blocks_of(data)), area.file_id + bytes(16)
        block = b"C" + nonce + crypto_aead_xchacha20poly1305_ietf_encrypt(
            b"x" * sealed.DATA + struct.pack("<H", sealed.DATA), struct.pack("<Q", number) + b"C", nonce, key)
        self.archive.write_bytes(data + block + struct.pack("<I", crc32(block + struct.pack("<Q", number))))
        with self.assertRaises(Rejected) as caught:
            decoder.open_container(self.archive.read_bytes(), identity)
        self.assertEqual(caught.exception.cause, UNENDED)
        self.assertEqual(self.attempt("vfarch", "check", "--identity", identity, self.archive).returncode, 1)

    def test_every_cause_has_a_fault(self) -> None:
        source = "".join((SPEC / name).read_text() for name in ("decoder.py", "payloads.py", "compact.py"))
        causes = re.findall(r'(?:require\((?:.|\n {12,}and)*?, |Rejected\()"([\w\' ]+)"(?:, "[a-z ]+")?\)', source)
        groups = [*GROUPS, faults.EARLIER, faults.UNCHECKED, compact_faults.UNCHECKED]
        self.assertEqual(set(causes), {UNTRUE, UNENDED, *(cause for group in groups for cause in group)})
