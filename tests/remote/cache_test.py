# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""How much is fetched, with and without a cache directory."""

import os
from dataclasses import replace

from fault_server import FaultServer
from remote_case import SECRET, RemoteCase, archive, original, sample


class Cache(RemoteCase):
    def setUp(self):
        super().setUp()
        self.server = FaultServer(self, archive())
        self.url = self.server.url
        self.cache = self.folder / f"deep/cache/vfarch-{os.geteuid()}"

    def requests(self, work, *arguments, **variables):
        self.server.requests.clear()
        work(*arguments, **variables)
        return len(self.server.requests)

    def use_cache(self):
        self.environment["VFARCH_CACHE_DIR"] = "deep/cache"

    def test_few_requests_serve_a_listing_a_file_and_a_search(self):
        self.assertEqual(self.requests(self.output, "vfarch", "ls", self.url), 2)
        self.assertLessEqual(self.requests(self.reads, self.url), 5)
        self.assertLess(sum(each.size for each in self.server.requests), 700_000)
        self.assertLessEqual(self.requests(self.output, "vfgrep", "end", self.url), 12)
        self.assertLessEqual(self.requests(self.reads, self.url, "noise"), 20)
        self.assertLess(sum(each.size for each in self.server.requests), 1.01 * len(archive()))

    def test_a_second_run_makes_one_request(self):
        for number, command in enumerate(["vfarch ls @", "vfarch cat @ d1/f7.txt", "vfarch tar @", "vfgrep -c end @"]):
            with self.subTest(command):
                first, second = (command.replace("@", f"{self.url}?v=1&X-Amz-Signature={SECRET}{run}").split()
                                 + ["--cache-dir", f"cache{number}"] for run in (1, 2))
                expected = self.output(*first)
                self.server.requests.clear()
                self.assertTrue(self.output(*second) == expected)
                self.assertEqual(len(self.server.requests), 1)

    def test_mounts_and_commands_share_it(self):
        def compare():
            point = self.mount(self.url, "-o", "cache_dir=deep/cache,cache_limit=1G")
            self.output("diff", "-r", point, sample() / "tree")
        compare()
        self.assertEqual(self.requests(compare), 1)
        self.use_cache()
        self.assertEqual(self.requests(self.reads, self.url, "noise"), 1)

    def test_another_version_or_url_shares_nothing(self):
        self.use_cache()
        self.reads(self.url)
        self.assertGreater(self.requests(self.reads, f"{self.url}?version=2"), 1)
        self.server.validators = {"ETag": '"two"'}
        self.assertGreater(self.requests(self.reads, self.url), 1)
        self.server.validators = {}
        self.reads(self.url)
        self.assertGreater(self.requests(self.reads, self.url), 1)

    def test_damaged_files_in_it_are_fetched_again(self):
        self.use_cache()
        self.reads(self.url, "noise")
        for number, file in enumerate(sorted(self.cache.iterdir())):
            content = file.read_bytes()
            file.write_bytes([content[:len(content) // 2], content[:-5] + b"other", b"?" * len(content)][number % 3])
        self.assertGreater(self.requests(self.reads, self.url, "noise"), 1)
        self.assertEqual(self.requests(self.reads, self.url, "noise"), 1)

    def test_check_reads_the_server_and_replaces_what_the_cache_has(self):
        self.use_cache()
        self.server.spoil_content(lambda _, reply: replace(reply, body=bytes(len(reply.body))))
        self.fails("fails its checksum", "vfarch", "cat", self.url, "d1/f7.txt")
        self.server.mend()
        self.output("vfarch", "check", self.url)
        self.assertEqual(self.requests(self.reads, self.url), 1)

    def test_processes_that_share_it_keep_to_the_limit(self):
        self.use_cache()
        self.cache.parent.mkdir(parents=True)
        (self.cache.parent / "mine").write_bytes(bytes(3 << 20))
        readers = [self.start("vfarch", "cat", f"{self.url}?{number % 2}", "noise", VFARCH_CACHE_LIMIT="3M")
                   for number in range(4)]
        for reader in readers:
            self.assertTrue(self.finish(reader) == (0, original("noise"), ""))
        used = sum(file.stat().st_blocks * 512 for file in self.cache.glob("[!.]*"))
        self.assertTrue(0 < used <= 3 << 20, used)
        self.assertTrue((self.cache.parent / "mine").exists())
        self.fails("'much' is not a size", "vfarch", "ls", self.url, VFARCH_CACHE_LIMIT="much")

    def test_it_is_private(self):
        self.use_cache()
        self.reads(f"{self.url}?token={SECRET}")
        for path in [self.cache, *self.cache.iterdir()]:
            self.assertEqual(path.stat().st_mode & 0o077, 0)
            self.assertNotIn(SECRET.encode(), path.name.encode() + (path.read_bytes() if path.is_file() else b""))
        self.cache.chmod(0o750)
        self.fails("others have access", "vfarch", "ls", self.url)
        self.fails("cannot create the cache directory", "vfarch", "ls", self.url, "--cache-dir", sample() / "a.vfa")
