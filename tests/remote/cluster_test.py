# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""vfarch-cluster, on a real scheduler with two worker processes, and with a real S3 store."""

import os
import pty
import random
import re
import shutil
import subprocess
import tempfile
import textwrap
import time
from contextlib import suppress
from pathlib import Path

import servers
from remote_case import PROGRAMS, RemoteCase, require, sample
from servers import ACCESS_KEY, SECRET_KEY
from swift_test import send


def step_of(worker):
    """The process in which the worker is packing a shard, if any."""
    with suppress(OSError):
        for children in Path(f"/proc/{worker.pid}/task").glob("*/children"):
            for child in children.read_text().split():
                if b"pack-one" in Path(f"/proc/{child}/cmdline").read_bytes():
                    return Path(f"/proc/{child}")
    return None


class Cluster(RemoteCase):
    @classmethod
    def setUpClass(cls):
        require(servers.has_swift() and servers.has_dask(), "python3-swift or python3-distributed is missing")
        cls.shared = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        (cls.shared / "swift").mkdir()
        cls.endpoint = cls.enterClassContext(servers.swift(cls.shared / "swift"))
        send(cls.endpoint, "PUT", "/bucket")
        cls.variables = {"AWS_ENDPOINT_URL": cls.endpoint, "AWS_ACCESS_KEY_ID": ACCESS_KEY,
                         "AWS_SECRET_ACCESS_KEY": SECRET_KEY, "PYTHONPATH": str(PROGRAMS.parent / "python"),
                         "PYTHONDONTWRITEBYTECODE": "1"}
        cls.address, _ = cls.enterClassContext(servers.dask(cls.shared, cls.variables))

        cls.tree = cls.shared / "tree"
        shutil.copytree(sample() / "tree", cls.tree)
        chance = random.Random(21)
        with open(cls.tree / "huge.log", "w") as huge:
            huge.writelines(f"{number} took {chance.randrange(999)} ms\n" for number in range(300_000))
            huge.seek(40 << 20)
            huge.write("after a hole\n" * 9999)
        os.link(cls.tree / "d0/f0.txt", cls.tree / "d5/same")
        (cls.tree / "d1/link").symlink_to("../nowhere")
        (cls.tree / "d2/empty").touch()
        (cls.tree / os.fsdecode(b"odd \xff\x1b")).write_text("the end of odd.\n")
        (cls.tree / "hollow").mkdir(0o700)
        os.utime(cls.tree / "d3", ns=(0, 1_234_567_890_123))

    def setUp(self):
        super().setUp()
        self.environment |= self.variables
        self.scheduler = f"--scheduler={self.address}"

    def pack(self, output, *options):
        return self.output("vfarch-cluster", "pack", self.tree, "-o", output, "--shards=7", *options)

    def assert_is_the_tree(self, archive):
        self.output("vfarch", "check", archive)
        self.output("vfarch", "compare", archive, self.tree)

    def objects(self, prefix):
        return re.findall(rb"<Key>(.*?)</Key>", send(self.endpoint, "GET", "/bucket", prefix=prefix))

    def python(self, script, *arguments):
        start = f"import os, sys, distributed, vfarch.cluster\nclient = distributed.Client({self.address!r})\n"
        return self.output(servers.PYTHON, "-c", start + textwrap.dedent(script), *arguments).decode()

    def test_the_archive_is_the_source_whatever_the_workers(self):
        self.pack("two.vfa", self.scheduler)
        self.pack("local.vfa", "--workers=1")
        self.assert_is_the_tree("two.vfa")
        self.assertTrue((self.folder / "two.vfa").read_bytes() == (self.folder / "local.vfa").read_bytes())
        self.assertEqual(sorted(os.listdir(self.folder)), ["local.vfa", "two.vfa"])
        self.fails("two.vfa: already exists", "vfarch-cluster", "pack", self.tree, "-o", "two.vfa", self.scheduler)
        self.fails("missing", "vfarch-cluster", "pack", "missing", "-o", "new.vfa", self.scheduler)
        self.assertEqual(sorted(os.listdir(self.folder)), ["local.vfa", "two.vfa"])

    def test_a_worker_that_is_killed_costs_only_time_and_s3_keeps_no_litter(self):
        with servers.dask(self.folder, self.variables) as (address, workers):
            client = self.start("vfarch-cluster", "pack", self.tree, "-o", "s3://bucket/killed.vfa", "--shards=7", "-7",
                                "--scheduler", address)
            while (step := step_of(workers[0])) is None:
                self.assertIsNone(client.poll(), "the pack ended before the worker had a shard")
                time.sleep(0.002)
            workers[0].kill()
            status, _, messages = self.finish(client)
        self.assertEqual(status, 0, messages)
        with suppress(OSError):
            self.assertEqual((step / "cmdline").read_bytes(), b"")
        self.assert_is_the_tree("s3://bucket/killed.vfa")
        self.assertEqual(self.objects("killed"), [b"killed.vfa"])
        self.pack("calm.vfa", "-7", self.scheduler)
        self.assertTrue(send(self.endpoint, "GET", "/bucket/killed.vfa") == (self.folder / "calm.vfa").read_bytes())

    def test_a_job_that_is_run_again_packs_only_what_has_changed(self):
        shutil.copytree(sample() / "tree", self.folder / "own")
        printed = self.python("""
            def stop_at_the_end(done, total):
                if done == total:
                    raise KeyError
            try:
                vfarch.cluster.pack("own", "a.vfa", client=client, shards=9, progress=stop_at_the_end)
            except KeyError:
                print(os.path.exists("a.vfa"))
            with open("own/d0/f0.txt", "a") as file:
                file.write("more" * 20000)
            summary = vfarch.cluster.pack("own", "a.vfa", client=client, shards=9)
            print(summary.shards, summary.reused_shards, *sorted(os.listdir()))""")
        self.assertEqual(printed, "False\n9 8 a.vfa own\n")
        self.output("vfarch", "compare", "a.vfa", "own")

    def test_what_cannot_be_read_is_named(self):
        shutil.copytree(sample() / "tree", self.folder / "own")
        printed = self.python("""
            def change_after_the_plan(done, total):
                if total and not done:
                    os.remove("own/d1/f7.txt")
                    os.truncate("own/noise", 3_000_000)
            try:
                vfarch.cluster.pack("own", "a.vfa", client=client, shards=9, progress=change_after_the_plan)
            except vfarch.IncompleteError as error:
                print(*error.problems, sep="\\n")""")
        self.assertRegex(printed, r"own/d1/f7.txt: cannot open.*; left out")
        self.assertIn("own/noise: shrank", printed)
        self.output("vfarch", "check", "a.vfa")
        self.assertEqual(self.finish(self.start("vfarch", "compare", "a.vfa", "own"))[1], b"changed d1 (mtime)\n")
        status, _, messages = self.finish(self.start("vfarch-cluster", "pack", self.tree, "--dereference",
                                                     "-o", "b.vfa", self.scheduler))
        self.assertEqual(status, 3, messages)
        self.assertIn("d1/link", messages)

    def test_an_output_inside_the_source_is_left_out_with_its_shards(self):
        shutil.copytree(sample() / "tree/d1", self.folder / "own")
        for _ in range(2):
            self.output("vfarch-cluster", "pack", "own", "-f", "-o", "own/a.vfa", "--prefix=p", "--search-index",
                        self.scheduler)
        self.assertEqual(self.output("vfarch", "ls", "own/a.vfa").decode().split(),
                         ["p", *sorted(f"p/{name}" for name in os.listdir(sample() / "tree/d1"))])

    def test_searches_print_what_the_programs_print(self):
        self.output("vfpack", self.tree, "-o", "a.vfa")
        self.output("vfarch", "merge", "a.vfa", "-o", "s3://bucket/search.vfa")
        shutil.copy(sample() / "a.vfa", self.folder / "b.vfa")
        (self.folder / "patterns").write_text("number 5.\nend of odd\n")
        for words in ["-n end.of a.vfa", "-C1 --color=always end.of s3://bucket/search.vfa", "-c end.of.*7 a.vfa",
                      "-LF -f patterns a.vfa d5 d2/empty missing", "--json --include=f1* end.of a.vfa d1",
                      "-A1 number.1 --archive missing.vfa --archives ?.vfa", "-q end a.vfa", "absent.word a.vfa",
                      "( a.vfa", "end missing.vfa"]:
            with self.subTest(words):
                self.assertEqual(self.finish(self.start("vfarch-cluster", "grep", *words.split(), self.scheduler)),
                                 self.finish(self.start("vfgrep", *words.split())))
        for words in ["a.vfa took", "--json -f patterns s3://bucket/search.vfa", "a.vfa end missing"]:
            with self.subTest(words):
                self.assertEqual(self.finish(self.start("vfarch-cluster", "count", *words.split(), self.scheduler)),
                                 self.finish(self.start("vfarch", "count", *words.split())))
        self.assertEqual(self.output("vfarch-cluster", "count", "--archives=?.vfa", "end of", self.scheduler), b"122\n")
        self.assertEqual(self.python("""
            print(vfarch.cluster.count(["a.vfa", "b.vfa"], ["end of", b"a hole"], client=client))
            print(vfarch.cluster.grep(["-h", "number 59", "a.vfa"], client=client))"""),
                         "[122, 9999]\nthe end of number 59.\n0\n")

    def test_a_terminal_shows_progress(self):
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        subprocess.run(["vfarch-cluster", "pack", self.tree, "-o", "a.vfa", "--shards=2", self.scheduler], check=True,
                       cwd=self.folder, env=self.environment, stderr=theirs, timeout=120)
        os.close(theirs)
        self.assertRegex(os.read(ours, 4096).decode(), r"(?s)\[#+\.+\] +\d+% .*a\.vfa: .*\(2 shards\)")

    def test_a_merge_streams_from_s3_to_s3(self):
        for name in ("d0", "noise"):
            self.output("vfpack", self.tree / name, "-o", f"s3://bucket/part-{name}.vfa")
        inputs = ["s3://bucket/part-d0.vfa", "s3://bucket/part-noise.vfa", "--prefix-by-name"]
        self.output("vfarch", "merge", *inputs, "-o", "local.vfa")
        # A spool would be a file, and none may have more than a few bytes.
        self.output("prlimit", "--fsize=1000", "vfarch", "merge", *inputs, "-o", "s3://bucket/merged.vfa")
        self.assertTrue(send(self.endpoint, "GET", "/bucket/merged.vfa") == (self.folder / "local.vfa").read_bytes())
        self.fails("already exists", "vfarch", "merge", *inputs, "-o", "s3://bucket/merged.vfa")
        self.output("vfarch", "merge", "-f", "--parity=5", "--search-index", *inputs, "-o", "s3://bucket/merged.vfa")
        self.output("vfarch", "check", "s3://bucket/merged.vfa")
