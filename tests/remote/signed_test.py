# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Signed archives in a bucket, on a web server and in a mount."""

import errno
import shutil
import time

from growing_case import URL, GrowingCase
from remote_case import require

# CRC-32's polynomial. Added to any five bytes, it leaves every checksum over them as it was.
UNSEEN = bytes.fromhex("410671db01")


def forged(data, at):
    return data[:at] + bytes(a ^ b for a, b in zip(data[at:at + 5], UNSEEN)) + data[at + 5:]


class Signed(GrowingCase):
    def setUp(self):
        super().setUp()
        require(shutil.which("minisign"), "minisign is not installed")
        self.output("minisign", "-GW", "-s", "k.sec", "-p", "k.pub")

    def test_an_append_and_a_read_move_little(self):
        self.append(20 << 20, "--sign=k.sec", to=URL)
        (self.tree / "f1").unlink()
        self.append(1000, "--sign=k.sec", to=URL)
        signed = self.moved_by(self.append, 1000, "--sign=k.sec", to=URL)
        self.assertLess(self.moved_by(self.output, "vfarch", "cat", "--trust=k.pub", URL, "f2"), 1 << 20)
        self.output("vfarch", "check", "--trust=k.pub", URL)
        self.assertLess(signed, self.moved_by(self.append, 1000, to=URL) + (1 << 20))
        self.output("vfarch", "sign", "--secret-key=k.sec", URL)
        self.assertTrue(self.output("vfarch", "cat", "--trust=k.pub", URL, "f4") == self.bytes_of("tree/f4"))

    def test_sync_copies_only_what_is_signed(self):
        routes = ("a.vfa", "b.vfa"), (self.web, "c.vfa"), (URL, "s3://bucket/d")
        before = b""
        for options in [], ["--parity=5"], []:
            self.append(700_000, "--sign=k.sec", *options)
            true = self.bytes_of()
            for data in forged(true, len(before) + 300_000), forged(true, len(true) - 200), true:
                (self.folder / "a.vfa").write_bytes(data)
                self.bucket.put("a.vfa", data)
                for route in routes:
                    status, _, messages = self.finish(self.start("vfarch", "sync", "-q", "--trust=k.pub", *route))
                    self.assertEqual(status == 0, data == true, (route, messages))
                if before or data == true:
                    copies = {self.bytes_of("b.vfa"), self.bytes_of("c.vfa"), self.bucket.get("d")}
                    self.assertTrue(copies == {true if data == true else before})
            before = true

    def test_sync_does_not_take_another_signature_for_the_same(self):
        self.add_file(1000)
        for name in "a", "b":
            self.output("vfpack", "-q", "--sign=k.sec", f"--signed-name={name}", "tree", "-o", f"{name}.vfa")
        self.fails("their bytes differ", "vfarch", "sync", "a.vfa", "b.vfa")

    def test_a_mount_fails_only_the_reads_of_a_forgery(self):
        self.append(900_000, "--sign=k.sec", "--signed-name=app")
        self.append(1000, "--sign=k.sec")
        self.bucket.put("a.vfa", forged(self.bytes_of(), 500_000))
        self.fails("not as 'lib'", "mount.vfarch", self.web, "tree", "-o", "trust=k.pub,signed_name=lib")
        point = self.mount(self.web, "-o", "trust=k.pub,signed_name=app")
        self.assertEqual((point / "f2").read_bytes(), self.bytes_of("tree/f2"))
        with self.assertRaises(OSError) as caught:
            (point / "f1").read_bytes()
        self.assertEqual(caught.exception.errno, errno.EIO)

    def test_a_mount_follows_signed_generations(self):
        self.append(1000, "--sign=k.sec")
        point = self.mount("a.vfa", "-o", "follow,trust=k.pub")
        self.append(1000, "--sign=k.sec")
        deadline = time.monotonic() + 60
        while not (point / "f2").exists():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.05)
