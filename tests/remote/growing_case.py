# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""What the tests of archives that grow share: a tree that gains a file each night, and a bucket."""

import random
from pathlib import Path

from mock_bucket import MockBucket
from remote_case import RemoteCase

URL = "s3://bucket/a.vfa"
FROZEN = Path(__file__).resolve().parents[1] / "frozen"


class GrowingCase(RemoteCase):
    def setUp(self):
        super().setUp()
        self.bucket = MockBucket(self)
        self.web = f"{self.bucket.origin}/bucket/a.vfa"
        self.tree = self.folder / "tree"
        self.tree.mkdir()
        self.nights = 0

    def add_file(self, size):
        self.nights += 1
        (self.tree / f"f{self.nights}").write_bytes(random.Random(self.nights).randbytes(size))

    def append(self, size, *options, to="a.vfa", **variables):
        self.add_file(size)
        self.output("vfpack", "-q1", "--append", *options, "tree", "-o", to, **variables)

    def bytes_of(self, name="a.vfa"):
        return (self.folder / name).read_bytes()

    def twins(self, size=300_000):
        """Two archives that differ in one byte of one file, yet have equal sizes and trailers."""
        content = bytearray(random.Random(0).randbytes(size))
        archives = []
        for content[size // 2] in range(50):
            (self.folder / "f").write_bytes(content)
            made = self.output("vfpack", "-1", "--mtime=@1", "f", "-o", "-")
            for earlier in archives:
                if earlier[-100:] == made[-100:]:
                    return earlier, made
            archives.append(made)
        self.fail("no two trailers are equal")

    def moved_by(self, work, *arguments, **variables):
        self.bucket.moved = 0
        work(*arguments, **variables)
        return self.bucket.moved
