# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Archives that are changed in a bucket, and the readers and caches that have them open meanwhile."""

import json
import subprocess

from fault_server import Reply
from growing_case import FROZEN, URL, GrowingCase
from mock_bucket import error
from remote_case import can_mount, require


class InABucket(GrowingCase):
    def assert_holds_the_tree(self, generation):
        self.output("vfarch", "check", URL)
        self.output("vfarch", "compare", URL, "tree")
        self.assertEqual(json.loads(self.output("vfarch", "info", "--json", URL))["generation"], generation)
        self.assertEqual(self.bucket.uploads, {})

    def test_an_append_moves_little_more_than_what_is_new(self):
        self.append(1000, to=URL, VFARCH_HEADERS="x-amz-storage-class: STANDARD_IA")
        self.append(17 << 20, to=URL)
        before = self.bucket.get("a.vfa")
        self.assertLess(self.moved_by(self.append, 100_000, to=URL), 600_000)
        self.assertTrue(self.bucket.get("a.vfa").startswith(before))
        self.assertEqual(self.bucket.objects["/bucket/a.vfa"][1]["x-amz-storage-class"], "STANDARD_IA")
        self.assert_holds_the_tree(3)

    def test_indexes_parity_and_pruning_work_there(self):
        (self.tree / "text").write_text("needle and thread\n" * 100)
        self.append(200_000, "--parity=5", to=URL)
        self.append(1000, to=URL)
        (self.folder / "a.vfa").write_bytes(self.bucket.get("a.vfa"))
        for command in ["index"], ["index", "--self"], ["index"]:
            for place in URL, "a.vfa":
                self.output("vfarch", *command, place)
            self.assertTrue(self.bucket.get("a.vfa") == self.bytes_of())
        self.assert_holds_the_tree(2)
        self.append(1000, to=URL)
        (self.folder / "a.vfa").write_bytes(before := self.bucket.get("a.vfa"))
        for place in URL, "a.vfa":
            self.output("vfarch", "prune", "--keep-last=1", place)
        self.assertTrue(before != self.bucket.get("a.vfa") == self.bytes_of())

    def test_a_stream_is_extended_there(self):
        for line in b"one\n", b"two\n":
            packer = self.start("vfpack", "--append", "--extend", "-", "--name=log", "-o", URL)
            packer.stdin.write(line)
            self.assertEqual(self.finish(packer)[0], 0)
        self.assertEqual(self.output("vfarch", "cat", URL, "log"), b"one\ntwo\n")

    def test_of_two_writers_one_fails_and_nothing_is_lost(self):
        self.append(6 << 20)
        self.append(1000)
        self.append(1000)
        base = self.bytes_of()
        self.append(1000)
        for command, steps in [("vfpack -1 --append tree -o @", ["start", "copy", "complete"]),
                               ("vfarch sync a.vfa @", ["copy", "complete"]), ("vfarch index @", ["complete"]),
                               ("vfarch prune --keep-last=1 @", ["complete"])]:
            for when in steps:
                with self.subTest(command=command, when=when):
                    self.bucket.put("a.vfa", base)
                    self.bucket.before = lambda step, _: step == when and self.bucket.put("a.vfa", base + b"theirs")
                    self.fails("changed by another writer|changed on the server", *command.replace("@", URL).split())
                    self.assertTrue((self.bucket.get("a.vfa"), self.bucket.uploads) == (base + b"theirs", {}))

    def test_a_condition_that_is_refused_is_dropped_only_by_the_user(self):
        self.append(6 << 20, to=URL)
        for refusal in error(412, "PreconditionFailed"), error(400, "NotImplemented"):
            before = self.bucket.get("a.vfa")
            self.bucket.before = lambda _, request: request.headers["If-Match"] and refusal
            self.fails("VFARCH_S3_GUARD=look", "vfpack", "-1", "--append", "tree", "-o", URL)
            self.assertTrue(self.bucket.get("a.vfa") == before)
            self.append(1000, to=URL, VFARCH_S3_GUARD="look")
        self.assert_holds_the_tree(3)
        self.bucket.before = lambda step, _: step == "copy" and self.bucket.put("a.vfa", before)
        self.fails("another writer", "vfpack", "-1", "--append", "tree", "-o", URL, VFARCH_S3_GUARD="look")

    def test_a_store_that_cannot_copy_is_sent_the_old_bytes(self):
        self.append(6 << 20, to=URL)
        self.bucket.before = lambda step, _: step == "copy" and error(501, "NotImplemented")
        self.append(1000, to=URL)
        self.assert_holds_the_tree(2)


class Readers(GrowingCase):
    def publish(self, *arguments):
        self.append(*arguments)
        self.bucket.put("a.vfa", self.bytes_of())

    def cat(self, name, **variables):
        self.assertTrue(self.output("vfarch", "cat", self.web, name, **variables) == (self.tree / name).read_bytes())

    def test_a_mount_keeps_its_generation_when_the_object_grows(self):
        for options in [], ["--parity=20"]:
            self.publish(3 << 20, *options)
            point, last = self.mount(self.web), f"f{self.nights}"
            self.publish(1000)
            self.output("cmp", point / last, self.tree / last)
            self.assertFalse((point / f"f{self.nights}").exists())

    def test_a_read_outlives_an_object_that_never_stops_growing(self):
        self.publish(2 << 20)
        self.bucket.before = lambda *_: len(self.bucket.requests) > 2 and self.bucket.put(
            "a.vfa", self.bucket.get("a.vfa") + b"more")
        self.cat("f1")

    def test_an_archive_that_differs_in_one_byte_is_a_replacement(self):
        self.environment["VFARCH_CACHE_DIR"] = "cache"
        ours, other = self.twins(2 << 20)
        self.bucket.put("a.vfa", ours)
        point = self.mount(self.web, VFARCH_CACHE_DIR="")
        first = self.output("vfarch", "cat", self.web, "f")
        self.bucket.put("a.vfa", other)
        self.fails("Input/output error", "cat", point / "f")
        second = self.output("vfarch", "cat", self.web, "f")
        self.assertTrue(first != second == self.bytes_of("f"))

    def test_an_archive_without_a_fingerprint_counts_as_replaced(self):
        self.environment["VFARCH_CACHE_DIR"] = "cache"
        old = (FROZEN / "good-stored.vfa").read_bytes()
        (self.folder / "a.vfa").write_bytes(old)
        self.bucket.put("a.vfa", old)
        self.output("vfarch", "cat", self.web, "noise")
        self.publish(10)
        self.assertGreater(self.moved_by(self.output, "vfarch", "cat", self.web, "noise"), len(old))

    def test_the_cache_keeps_all_that_it_has(self):
        self.environment["VFARCH_CACHE_DIR"] = "cache"
        self.publish(3 << 20)
        self.cat("f1")
        base = self.bytes_of()
        for forks in False, False, True:
            if forks:
                (self.folder / "a.vfa").write_bytes(base)
            self.publish(100_000)
            if not forks:
                self.assertLess(self.moved_by(self.cat, "f1"), 150_000)
            self.cat(f"f{self.nights}")

    def test_the_history_and_the_sizes_come_from_the_tables_alone(self):
        (self.tree / "text").write_text(" ".join(map(str, range(100_000))))
        for size in 2 << 20, 1 << 20, 1 << 20:
            self.publish(size)
        for command in ["log"], ["log", "--json"], ["info"]:
            self.assertLess(self.moved_by(self.output, "vfarch", *command, self.web), 100_000)
        self.assertLess(self.moved_by(self.output, "vfarch", "info", "--json", self.web), 1 << 20)
        facts = json.loads(self.output("vfarch", "info", "--json", "a.vfa"))
        self.assertEqual(json.loads(self.output("vfarch", "info", "--json", self.web)), facts)
        text = self.output("vfarch", "info", self.web).decode()
        for part in "codewords", "stored":
            self.assertRegex(text, rf"\n{part} +{facts['bytes'][part]} ")

    def test_of_stored_content_only_the_pages_are_fetched(self):
        self.publish(8 << 20)
        status, output, messages = self.finish(
            self.start("vfarch", "cat", "--stats", "--offset=3M", "--length=10", self.web, "f1"))
        self.assertEqual((status, output), (0, (self.tree / "f1").read_bytes()[3 << 20:][:10]))
        stats = json.loads(messages)
        self.assertEqual((stats["requests"], stats["bytes_fetched"]), (len(self.bucket.requests), self.bucket.moved))
        self.assertLess(self.bucket.moved, 300_000)

    def test_a_mount_logs_what_it_has_fetched(self):
        require(can_mount(), "this user cannot mount with FUSE here")
        self.publish(100_000)
        (point := self.folder / "mnt").mkdir()
        self.addCleanup(subprocess.run, ["fusermount3", "-uqz", point], timeout=60, check=False)
        daemon = self.start("mount.vfarch", "-o", "foreground", self.web, point)
        self.output("bash", "-c", "until cmp -s mnt/f1 tree/f1; do sleep 0.02; done; fusermount3 -uz mnt")
        messages = self.finish(daemon)[2]
        self.assertIn(f"fetched {self.bucket.moved} bytes in {len(self.bucket.requests)} requests", messages)

    def test_what_is_cached_is_read_offline(self):
        self.publish(8 << 20)
        self.publish(300_000)
        self.fails("needs a cache directory", "vfarch", "ls", self.web, VFARCH_OFFLINE="yes")
        self.environment |= {"VFARCH_CACHE_DIR": "cache", "VFARCH_RETRY_TIME": "0"}
        self.fails("is not in the cache", "vfarch", "ls", self.web, VFARCH_OFFLINE="yes")
        self.cat("f2")
        self.bucket.requests.clear()
        point = self.mount(self.web, "-o", "offline")
        self.output("cmp", point / "f2", self.tree / "f2")
        self.fails("Input/output error", "cat", point / "f1")
        self.fails("needs the server", "vfarch", "check", self.web, VFARCH_OFFLINE="yes")
        self.assertEqual(self.bucket.requests, [])

        self.bucket.before = lambda *_: Reply(503, {})
        self.fails("HTTP 503", "vfarch", "ls", self.web)
        self.assertIn("may be old", self.finish(self.start("vfarch", "ls", self.web, VFARCH_OFFLINE="auto"))[2])
        point = self.mount(self.web, "-o", "offline=auto")
        self.output("cmp", point / "f2", self.tree / "f2")
        self.bucket.before = lambda *_: Reply(403, {})
        self.fails("access denied", "vfarch", "ls", self.web, VFARCH_OFFLINE="auto")
        self.bucket.before = lambda *_: None
        self.output("cmp", point / "f1", self.tree / "f1")
