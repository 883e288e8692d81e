# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Encrypted archives in a bucket, their cache, and their copies."""

from growing_case import URL
from mock_bucket import MockBucket
from sealed_case import NAME, SealedCase, noise


class Urls(SealedCase):
    def setUp(self):
        super().setUp()
        self.bucket = MockBucket(self)

    def fetch(self):
        self.write("a.vfa", self.bucket.get("a.vfa"))

    def test_the_nightly_line_moves_only_what_is_new(self):
        self.write("tree/large", noise(11 << 20, 1))
        self.pack(to=URL)
        self.write("tree/more", noise(50_000, 2))
        before, self.bucket.moved = self.bucket.get("a.vfa"), 0
        self.pack(to=URL)
        self.assertLess(self.bucket.moved, 2 << 20)
        self.assertTrue(self.bucket.get("a.vfa").startswith(before))
        self.assertIn(NAME.encode(), self.run_ok(f"vfgrep --identity me -l invoice {URL}"))
        self.fetch()
        self.assert_holds_tree()

    def test_every_writer_works_there(self):
        self.pack("--parity 5", to=URL)
        self.pack(to=URL)
        for command in "index @", f"key add @ {self.you}", "prune --keep-last 1 @", "check @":
            self.run_ok(f"vfarch {command.replace('@', URL)} --identity me")
        self.run_ok(f"vfarch check {URL}")
        self.fetch()
        self.assertEqual(self.decoded(identity="you"), [self.tree_files()])

    def test_what_someone_else_put_there_is_refused(self):
        for options, cause in ("", "is not encrypted"), (f"--recipient {self.me}", "was not made with this identity"):
            self.bucket.put("a.vfa", planted := self.run_ok(f"vfpack -1 {options} tree -o -"))
            self.refused(cause, f"vfpack --append --encrypt --identity me tree -o {URL}")
            self.assertTrue((self.bucket.get("a.vfa"), self.bucket.uploads) == (planted, {}))

    def test_a_small_file_takes_no_more_requests(self):
        self.write("tree/large", noise(3 << 20, 1))
        self.write("tree/zz", noise(3 << 20, 2))
        counts = []
        for options in "", "--identity me":
            self.bucket.put("a.vfa", self.run_ok(f"vfpack -1 {options} tree -o -"))
            self.bucket.requests.clear()
            self.assertEqual(self.run_ok(f"vfarch cat {URL} sub/{NAME} {options}"), self.read(f"tree/sub/{NAME}"))
            counts.append(len(self.bucket.requests))
        self.assertLessEqual(counts[1], counts[0])

    def test_the_cache_holds_sealed_bytes_and_outlasts_appends_and_new_keys(self):
        self.write("tree/large", content := noise(2 << 20, 1))
        self.pack(to=URL)
        command = f"vfarch cat {URL} large --cache-dir cache --identity"
        self.run_ok(f"{command} me")
        cached = b"".join(path.read_bytes() for path in (self.folder / "cache").rglob("*") if path.is_file())
        self.assertEqual((len(cached) > len(content), content[5000:5032] in cached), (True, False))
        self.pack(to=URL)
        self.run_ok(f"vfarch key add {URL} {self.you} --identity me")
        self.bucket.moved = 0
        self.assertTrue(self.run_ok(f"{command} you") == content)
        self.assertLess(self.bucket.moved, 300_000)
