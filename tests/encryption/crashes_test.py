# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Writers that are killed before each call that changes a file."""

import itertools
import os
import signal

from sealed import AREA, blocks_of
from sealed_case import SealedCase, noise


class Crashes(SealedCase):
    def killed_at_each_call(self, command):
        """Yields after each kill. The archive is put back before the next."""
        before = self.read()
        for number in itertools.count(1):
            self.write("a.vfa", before)
            status, _, messages = self.attempt(command, LD_PRELOAD=os.environ["VFARCH_INJECTOR"], FAULT="kill",
                                               FAULT_AT=str(number))
            if status != -signal.SIGKILL:
                self.assertEqual((status, number > 3), (0, True), messages)
                return
            yield

    def test_a_killed_append_loses_nothing_and_no_nonce_comes_twice(self):
        self.write("tree/large", noise(900_000, 1))
        self.pack()
        self.write("tree/more", noise(400_000, 2))  # It goes past the third copy of the keys.
        seen, counts = {}, set()
        for _ in self.killed_at_each_call("vfpack -q1 --append --identity me tree -o a.vfa"):
            left = blocks_of(self.read())
            counts.add(len(left))
            self.run_ok("vfarch cat a.vfa large --identity me")
            self.pack()
            self.assert_holds_tree()
            for block in left + blocks_of(self.read()):
                self.assertTrue(seen.setdefault(block[1:25], block) == block)
        self.assertGreater(len(counts), 3)

    def test_a_killed_change_of_keys_leaves_the_old_or_the_new(self):
        self.write("tree/large", noise(1_100_000, 1))
        self.pack(f"--recipient {self.you}")
        command = f"vfarch key remove a.vfa {self.you} --identity me"
        for _ in self.killed_at_each_call(command):
            self.assert_holds_tree()
            if self.you.encode() in self.run_ok("vfarch key list a.vfa --identity me"):
                self.run_ok(command)
            self.write("a.vfa", bytes(AREA) + self.read()[AREA:])
            self.refused("wrong key", "vfarch ls a.vfa --identity you")
