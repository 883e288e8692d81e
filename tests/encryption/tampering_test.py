# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Damage, and changes that mend every checksum. Neither may ever give a wrong byte."""

import struct
from zlib import crc32

import decoder
import sealed
from payloads import Rejected
from sealed import AREA, BLOCK, block_offset, blocks_of
from sealed_case import SealedCase, noise
from sealed_writer import with_checksum


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1:]


class Tampering(SealedCase):
    def setUp(self):
        super().setUp()
        self.write("tree/noise", noise(7000))
        self.pack()
        self.states = [self.run_ok("vfarch tar a.vfa --identity me")]
        self.first_end = len(self.read())
        self.write("tree/more", noise(5000, 1))
        self.pack()
        self.states.append(self.run_ok("vfarch tar a.vfa --identity me"))
        self.good = self.read()
        self.blocks = blocks_of(self.good)

    def joined(self, blocks, mends=True):
        return self.good[:2 * AREA] + b"".join(with_checksum(block, number) if mends else block
                                               for number, block in enumerate(blocks))

    def assert_found(self, data, without_key):
        """A reader gives a true generation, with a warning if that is not the last, or fails after true bytes."""
        self.write("b.vfa", data)
        status, output, messages = self.attempt("vfarch tar b.vfa --identity me")
        if status == 0:
            self.assertTrue(output == self.states[1] or (output == self.states[0] and "warning" in messages), messages)
        else:
            self.assertRegex(messages, "damaged archive|wrong key")
            self.assertTrue(any(state.startswith(output) for state in self.states))
        self.refused("damaged archive|wrong key", "vfarch check b.vfa --identity me")
        if without_key:
            self.refused("damaged archive", "vfarch check b.vfa")
        with self.assertRaises(Rejected):
            container = decoder.open_container(data, self.folder / "me")
            decoder.require(not container.has_tail, "tail")

    def test_a_flip_in_any_field_of_any_block_is_found(self):
        for number, block in enumerate(self.blocks):
            for at in 0, 1, 9, 25, 4120, 4121, 4123, 4139:
                with self.subTest(number=number, at=at):
                    changed = [*self.blocks[:number], flipped(block, at), *self.blocks[number + 1:]]
                    self.assert_found(self.joined(changed, mends=False), without_key=True)
                    if at != 4139:
                        self.assert_found(self.joined(changed), without_key=False)

    def test_blocks_that_are_swapped_repeated_dropped_or_flagged_are_found(self):
        self.run_ok("vfpack -q --from-archive a.vfa --identity me -o copy.vfa")
        foreign, blocks = blocks_of(self.read("copy.vfa")), self.blocks
        for i, block in enumerate(blocks):
            before, after = blocks[:i], blocks[i + 1:]
            changes = [[*before, block, block, *after], [*before, bytes([block[0] ^ 1]) + block[1:], *after],
                       *([[*before, foreign[i], *after]] if i < len(foreign) else []),
                       *([before + after] if after else []),
                       *([*before, other, *after[:j], block, *after[j + 1:]] for j, other in enumerate(after))]
            for number, changed in enumerate(changes):
                with self.subTest(block=i, change=number):
                    self.assert_found(self.joined(changed, mends=False), without_key=True)
                    self.assert_found(self.joined(changed), without_key=False)

    def test_a_cut_is_found_unless_it_is_at_a_commit(self):
        ends = {block_offset(number) + more for number in range(len(self.blocks)) for more in (0, 1, BLOCK - 1)}
        for end in sorted(ends | {20, 100, AREA}):
            if end != self.first_end:
                with self.subTest(end=end):
                    self.assert_found(self.good[:end], without_key=True)

    def test_only_an_unfinished_append_is_cut_off(self):
        for end in len(self.good) - BLOCK, len(self.good) - BLOCK - 5:
            self.write("b.vfa", self.good[:end])
            self.assertIn("cutting off", self.attempt("vfpack --append tree -o b.vfa --identity me")[2])
            self.assert_holds_tree("b.vfa")
        for data in self.good[:-1], flipped(self.good, len(self.good) - 99), self.good[:-BLOCK] + bytes(BLOCK):
            self.write("b.vfa", data)
            self.refused("damaged, so nothing is appended", "vfpack --append tree -o b.vfa --identity me")
            self.assertTrue(self.read("b.vfa") == data)

    def test_a_change_to_the_keys_is_found(self):
        size = int.from_bytes(self.good[28:30], "little")
        for at in [*range(0, size, 13), size + 5, AREA + 40]:
            with self.subTest(at=at):
                self.assert_found(flipped(self.good, at), without_key=True)
                self.assertEqual(self.run_ok("vfarch tar b.vfa --identity me"), self.states[1])
                if 20 <= at < size - 4:
                    fields = flipped(self.good, at)[:size - 4]
                    area = (fields + struct.pack("<I", crc32(fields))).ljust(AREA, b"\0")
                    self.assert_found(area + area + self.good[2 * AREA:], without_key=False)

    def test_without_a_key_check_says_what_it_has_verified(self):
        status, output, messages = self.attempt("vfarch check a.vfa --json")
        self.assertEqual((status, b'"content_checked":false' in output.replace(b" ", b"")), (0, True), output)
        self.assertIn("no key", messages)
        self.write("a.vfa", flipped(self.good, block_offset(1) + 50))
        self.refused(f"bytes {block_offset(1)}-{block_offset(2) - 1} fail", "vfarch check a.vfa")
        self.assertIn(b"noise: bytes", self.attempt("vfarch check a.vfa --identity me")[1])


class Repair(SealedCase):
    def inner(self, name):
        return sealed.open_archive(self.read(name), self.secrets())[0]

    def test_parity_restores_a_lost_sector_anywhere(self):
        self.pack("--parity 30")
        self.write("tree/more", noise(30_000, 1))
        self.pack()
        good = self.read()
        for at in range(0, len(good), 4096):
            with self.subTest(at=at):
                self.write("b.vfa", (good[:at] + b"\xff" * 4096 + good[at + 4096:])[:len(good)])
                self.run_ok("vfarch repair -f b.vfa -o c.vfa --identity me")
                self.assertTrue(self.inner("c.vfa") == self.inner("a.vfa"))

    def test_the_third_copy_of_the_keys_outlasts_the_files_start(self):
        self.write("tree/large", noise(1_200_000, 2))
        self.pack("--parity 10")
        self.write("b.vfa", bytes(40_000) + self.read()[40_000:])
        self.run_ok("vfarch repair b.vfa -o c.vfa --identity me")
        self.assertTrue(self.inner("c.vfa") == self.inner("a.vfa"))

    def test_a_lost_last_commit_is_not_passed_over(self):
        self.pack()
        self.pack()
        self.write("b.vfa", flipped(self.read(), len(self.read()) - 99))
        self.refused("cannot be restored", "vfarch repair b.vfa -o c.vfa --identity me")
        self.assertEqual(self.attempt("vfarch repair --partial b.vfa -o c.vfa --identity me")[0], 3)
        self.pack(to="c.vfa")
        self.assertEqual(len(self.decoded("c.vfa")), 2)
