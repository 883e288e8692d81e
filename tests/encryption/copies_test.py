# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""vfarch sync of archives that are encrypted, signed, or both."""

import shutil

from growing_case import URL
from mock_bucket import MockBucket
from remote_case import require
from sealed import AREA, BLOCK
from sealed_case import SealedCase, noise


class Sync(SealedCase):
    def setUp(self):
        super().setUp()
        self.bucket = MockBucket(self)

    def test_an_unfinished_tail_is_neither_copied_nor_kept(self):
        self.pack()
        first = self.read()
        self.write("tree/large", noise(1_200_000, 1))
        self.pack()
        self.write("b.vfa", self.read()[:len(first) + 3 * BLOCK + 5])
        self.assertIn("incomplete", self.attempt("vfarch sync b.vfa c.vfa")[2])
        self.assertTrue(self.read("c.vfa") == first)
        self.run_ok("vfarch sync a.vfa b.vfa")
        self.assertTrue(self.read("b.vfa") == self.read())

    def test_a_damaged_copy_of_the_keys_is_not_passed_on(self):
        self.pack()
        whole = self.read()
        self.write("a.vfa", whole[:AREA + 50] + b"spoilt" + whole[AREA + 56:])
        self.run_ok("vfarch sync a.vfa b.vfa")
        self.assertTrue(self.read("b.vfa") == whole)

    def test_keys_that_would_lock_the_given_one_out_are_refused(self):
        self.pack()
        self.run_ok("vfarch sync a.vfa b.vfa")
        before = self.read()
        self.run_ok(f"vfarch key add a.vfa {self.you} --identity me")
        self.run_ok(f"vfarch key remove a.vfa {self.me} --identity me")
        self.refused("key", "vfarch sync a.vfa b.vfa --identity me")
        self.assertTrue(self.read("b.vfa") == before)
        self.assertIn("its keys were replaced", self.attempt("vfarch sync a.vfa b.vfa")[2])
        self.assertTrue(self.read("b.vfa") == self.read())

    def test_trust_admits_only_what_is_signed(self):
        require(shutil.which("minisign"), "minisign is not installed")
        for name in "k", "other":
            self.run_ok(f"minisign -G -W -p {name}.pub -s {name}.sec")
        for key in "", "--identity me":
            for name in "a.vfa", "b.vfa", "c.vfa":
                (self.folder / name).unlink(missing_ok=True)
            self.bucket.objects.clear()
            pairs = [f"a.vfa b.vfa {key}", f"a.vfa {URL} {key}", f"{URL} c.vfa {key}"]
            for night, more in enumerate(["", "--parity 5", ""]):
                self.write("tree/more", noise(100_000, night))
                self.run_ok(f"vfpack -q1 --append {key} {more} --sign k.sec tree -o a.vfa")
                for pair in pairs:
                    self.refused("key", f"vfarch sync {pair} --trust other.pub")
                    self.run_ok(f"vfarch sync {pair} --trust k.pub")
                self.assertTrue(self.read() == self.read("b.vfa") == self.read("c.vfa") == self.bucket.get("a.vfa"))
            self.run_ok(f"vfpack -q1 --append {key} tree -o a.vfa")
            self.refused("sign", f"vfarch sync {pairs[0]} --trust k.pub")
            self.assertTrue(self.read("b.vfa") == self.read("c.vfa"))

    def test_sync_needs_no_key_and_brings_new_keys_along(self):
        def assert_syncs():
            for source, destination in ("a.vfa", "b.vfa"), ("a.vfa", URL), (URL, "c.vfa"):
                self.run_ok(f"vfarch sync {source} {destination}")
            self.assertTrue(self.read() == self.read("b.vfa") == self.read("c.vfa") == self.bucket.get("a.vfa"))

        self.pack()
        assert_syncs()
        self.write("tree/large", noise(1_200_000, 1))
        self.pack()
        assert_syncs()
        self.run_ok(f"vfarch key add a.vfa {self.you} --identity me")
        assert_syncs()
        self.run_ok(f"vfarch key remove a.vfa {self.you} --identity me")
        self.pack()
        assert_syncs()
        self.bucket.moved = 0
        assert_syncs()
        self.assertLess(self.bucket.moved, 200_000)

    def test_sync_refuses_another_archive_and_damage(self):
        self.pack()
        self.run_ok("vfarch sync a.vfa b.vfa")
        self.pack(to="b.vfa")
        self.refused("it is a later one", "vfarch sync a.vfa b.vfa")
        self.pack()
        self.run_ok("vfpack -q1 tree -o plain.vfa")
        for source, destination in ("a.vfa", "b.vfa"), ("a.vfa", "plain.vfa"), ("plain.vfa", "a.vfa"):
            self.refused("is not an earlier state", f"vfarch sync {source} {destination}")
        self.write("a.vfa", self.read()[:2 * AREA + BLOCK] + b"x" + self.read()[2 * AREA + BLOCK + 1:])
        self.refused("damaged archive", "vfarch sync a.vfa c.vfa")
        self.assertFalse((self.folder / "c.vfa").exists())
