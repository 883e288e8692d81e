# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""vfarch sync, between files, a web server and a bucket."""

import json
import re
import struct
from zlib import crc32

from fault_server import Reply
from growing_case import FROZEN, URL, GrowingCase


def first_byte_of(request):
    return int(re.match(r"bytes=(\d*)", request.headers["Range"])[1] or 0)


class Sync(GrowingCase):
    def sync(self, *arguments):
        status, _, messages = self.finish(self.start("vfarch", "sync", "-q", "--stats", *arguments))
        self.assertEqual(status, 0, messages)
        return json.loads(messages.splitlines()[-1])

    def test_only_the_tail_moves_between_any_two_places(self):
        before = 0
        for size, options in [(6 << 20, []), (50_000, ["--search-index"]), (9 << 20, ["--parity=5"]), (1000, [])]:
            self.append(size, *options)
            added = len(self.bytes_of()) - before
            for source, copy in [("a.vfa", "b.vfa"), ("a.vfa", URL), (self.web, "c.vfa"), (URL, "s3://bucket/d")]:
                self.bucket.moved = 0
                stats = self.sync(source, copy)
                self.assertEqual(stats["copied_bytes"], added)
                self.assertEqual(stats["bytes_fetched"] + stats["bytes_sent"], self.bucket.moved)
                self.assertLess(self.bucket.moved, (added + 100_000) * (2 if source == URL else 1))
                self.assertEqual(self.sync(source, copy)["copied_bytes"], 0)
            copies = {self.bytes_of("b.vfa"), self.bytes_of("c.vfa"), self.bucket.get("a.vfa"), self.bucket.get("d")}
            self.assertTrue(copies == {self.bytes_of()})
            before += added
        self.assertEqual((self.bucket.uploads, list(self.folder.glob("*part"))), ({}, []))

    def test_a_copy_that_differs_in_one_byte_is_refused_unless_forced(self):
        ours, other = self.twins()
        (self.folder / "a.vfa").write_bytes(ours)
        for _ in range(2):
            (self.folder / "b.vfa").write_bytes(other)
            self.bucket.put("a.vfa", other)
            for copy in "b.vfa", URL:
                self.fails("not an earlier state of a.vfa: their bytes differ.*-f", "vfarch", "sync", "a.vfa", copy)
            self.assertTrue(self.bytes_of("b.vfa") == self.bucket.get("a.vfa") == other)
            self.append(100)
        for copy in "b.vfa", URL:
            self.sync("-f", "a.vfa", copy)
        self.assertTrue(self.bytes_of("b.vfa") == self.bucket.get("a.vfa") == self.bytes_of())

    def test_each_other_refusal_says_why(self):
        self.append(1000)
        earlier = self.bytes_of()
        self.append(1000)
        for source, content, why in [(earlier, self.bytes_of(), "later one, and goes on to generation 2"),
                                     (earlier, b"precious notes, and no archive", "is no archive"),
                                     (self.bytes_of(), self.bytes_of()[:-1] + b"?", "its end is damaged")]:
            (self.folder / "from.vfa").write_bytes(source)
            (self.folder / "b.vfa").write_bytes(content)
            self.fails(why, "vfarch", "sync", "from.vfa", "b.vfa")
            self.assertEqual(self.bytes_of("b.vfa"), content)
        self.fails("only an s3:// one can be written", "vfarch", "sync", "a.vfa", self.web)

    def test_without_a_fingerprint_the_bytes_are_compared(self):
        old = (FROZEN / "good-stored.vfa").read_bytes()
        (self.folder / "a.vfa").write_bytes(old)
        self.append(1000)
        (self.folder / "b.vfa").write_bytes(old[:5000] + bytes([old[5000] ^ 1]) + old[5001:])
        self.fails("their bytes differ", "vfarch", "sync", "a.vfa", "b.vfa")
        (self.folder / "b.vfa").write_bytes(old)
        self.assertEqual(self.sync("a.vfa", "b.vfa")["copied_bytes"], len(self.bytes_of()) - len(old))
        self.assertEqual(self.bytes_of("b.vfa"), self.bytes_of())

    def test_damage_never_reaches_a_good_copy(self):
        self.append(1000)
        good = self.bytes_of()
        self.append(1000)
        self.append(1000)
        whole = self.bytes_of()
        # This one passes every checksum: the last fingerprint's digest is changed, and its frame is made to fit.
        at, payload = len(whole) - 168, whole[-140:-101] + bytes([whole[-101] ^ 1])
        frame = whole[at:at + 20] + struct.pack("<I", crc32(payload))
        untrue = whole[:at] + frame + struct.pack("<I", crc32(frame + struct.pack("<Q", at))) + payload + whole[-100:]
        places = [len(good) + 3, len(good) + 500, len(whole) - 120, len(whole) - 1]
        for bad in [*(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1:] for at in places), untrue]:
            (self.folder / "bad.vfa").write_bytes(bad)
            (self.folder / "b.vfa").write_bytes(good)
            self.bucket.put("a.vfa", good)
            self.bucket.put("bad", bad)
            for pair in [("bad.vfa", "b.vfa"), ("-f", "bad.vfa", URL), ("s3://bucket/bad", "b.vfa")]:
                self.fails("bad.*damaged", "vfarch", "sync", *pair)
            self.assertEqual((self.bytes_of("b.vfa"), self.bucket.get("a.vfa"), self.bucket.uploads), (good, good, {}))
        self.assertIn(b"fingerprint", b"".join(each if isinstance(each, bytes) else each.encode()
                                               for each in self.finish(self.start("vfarch", "check", "bad.vfa"))[1:]))

    def interrupt_download(self):
        self.bucket.before = lambda _, asked: Reply(403, {}) if 9 << 20 > first_byte_of(asked) >> 1 > 3 << 20 and (
            first_byte_of(asked) < len(self.bucket.get("a.vfa")) - 50_000) else None
        self.fails("access denied", "vfarch", "sync", self.web, "b.vfa")
        self.bucket.before = lambda *_: None

    def test_a_download_resumes_unless_it_is_of_other_or_damaged_bytes(self):
        self.append(1000)
        earlier = self.bytes_of()
        self.append(10 << 20)
        first = self.bytes_of()
        self.append(1000)
        later = self.bytes_of()
        (self.folder / "a.vfa").write_bytes(earlier)
        (self.tree / "f2").unlink()
        self.append(10 << 20)
        part = self.folder / "b.vfa.vfarch-part"
        for now, spoils, resumes in [(later, False, True), (later, True, False), (self.bytes_of(), False, False)]:
            (self.folder / "b.vfa").write_bytes(earlier)
            self.bucket.put("a.vfa", first)
            self.interrupt_download()
            self.assertEqual(self.bytes_of("b.vfa"), earlier)
            if spoils:
                part.write_bytes(part.read_bytes()[:-9] + b"power cut")
            self.bucket.put("a.vfa", now)
            self.assertEqual(self.sync(self.web, "b.vfa")["bytes_fetched"] < 7 << 20, resumes)
            self.assertTrue(self.bytes_of("b.vfa") == now and not part.exists())

    def test_it_copies_the_last_commit_beside_a_writer(self):
        self.append(1000)
        committed = self.bytes_of()
        writer = self.start("vfpack", "-q1", "--append", "-", "--name=log", "-o", "a.vfa")
        while len(self.bytes_of()) == len(committed):
            self.add_file(4 << 20)
            writer.stdin.write((self.tree / f"f{self.nights}").read_bytes())
        self.sync("a.vfa", "b.vfa")
        self.assertEqual(self.bytes_of("b.vfa"), committed)
        self.assertEqual(self.finish(writer)[0], 0)
        # A sync that was killed leaves such a tail.
        (self.folder / "b.vfa").write_bytes(self.bytes_of()[:len(committed) + 5000])
        self.sync("a.vfa", "b.vfa")
        self.assertTrue(self.bytes_of("b.vfa") == self.bytes_of())
