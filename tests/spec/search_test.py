"""Searches of archives that today's vfpack does not write."""

import gzip
import lzma
import stat

from programs import ProgramTest
from writer import RANGE, Node, Writer

ROOT = {b"": Node(1, stat.S_IFDIR | 0o755)}


def add_file(writer: Writer, number: int, content: bytes) -> Node:
    """In a segment of its own."""
    writer.segment(content)
    writer.content(number, [(len(content), RANGE, len(writer.stream) - len(content), 0)])
    return Node(number + 1, stat.S_IFREG | 0o644, number)


class SearchTest(ProgramTest):
    def test_files_without_marks_are_known_by_their_suffixes_and_their_nuls(self) -> None:
        writer = Writer({})
        files = {b"a.gz": gzip.compress(b"hit 1\n" * 2), b"plain.gz": b"hit 2\n", b"wide": "hit 3\n".encode("utf-16"),
                 b"zeros": b"\0\0\0\0"}
        writer.commit(ROOT | {name: add_file(writer, number, files[name]) for number, name in enumerate(files, 1)})
        self.archive.write_bytes(writer.data)
        self.assertEqual(self.output("vfgrep", "--decompress", "-m1", "hit", self.archive),
                         b"a.gz:hit 1\nplain.gz:hit 2\nwide:hit 3\n")
        self.assertIn(b"1 compressed file ", self.attempt("vfgrep", "hit", self.archive).stderr)

    def test_lzma_that_an_earlier_packer_marked_as_plain_is_known_by_its_suffix(self) -> None:
        writer = Writer({})
        node = add_file(writer, 1, lzma.compress(b"hit\n", lzma.FORMAT_ALONE))
        node.flags = 1 << 2
        writer.commit(ROOT | {b"a.lzma": node})
        self.archive.write_bytes(writer.data)
        self.assertEqual(self.output("vfgrep", "--decompress", "hit", self.archive), b"a.lzma:hit\n")

    def test_a_content_that_the_newest_catalog_dropped_is_still_in_the_history(self) -> None:
        writer = Writer({})
        writer.commit(ROOT | {b"old": add_file(writer, 1, b"hit 1\n")})
        writer.next_generation()
        writer.records["contents"].clear()
        writer.records["extents"].clear()
        writer.commit(ROOT | {b"new": add_file(writer, 2, b"hit 2\n")})
        self.archive.write_bytes(writer.data)
        self.assertEqual(self.output("vfgrep", "--all-generations", "hit", self.archive),
                         b"2-2:new:hit 2\n1-1:old:hit 1\n")
