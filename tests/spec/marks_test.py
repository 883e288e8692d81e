"""vfpack marks each file as section 4.5 of the specification says."""

import bz2
import gzip
import lzma
import stat

import decoder
from programs import ProgramTest

FILES = {
    "empty": (b"", 1),
    "text": (b"BZh9 is no magic\n", 1),
    "short": (b"\xff", 1),
    "gzip": (gzip.compress(b"a"), 2),
    "zstd": (b"\x28\xb5\x2f\xfd", 3),
    "skippable": (b"\x5e\x2a\x4d\x18\0\0\0\0", 3),
    "xz": (lzma.compress(b"a"), 4),
    "bzip2": (bz2.compress(b"a"), 5),
    "empty bzip2": (bz2.compress(b""), 5),
    "compress": (b"\x1f\x9d\x90a\0", 12),
    "lzma": (lzma.compress(b"a", lzma.FORMAT_ALONE), 13),
    "a bracket and zeros": (b"]" + bytes(20), 1),
    "lzip": (b"LZIP\1\x0c", 14),
    "lz4": (b"\x04\x22\x4d\x18", 6),
    **{name: ("\ufefftext".encode(name), mark)
       for mark, name in enumerate(["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"], 7)},
}


class Marks(ProgramTest):
    def marks(self) -> dict[str, int]:
        generation = decoder.verify(decoder.Container(self.archive.read_bytes()))[-1]
        return {path.decode(): inode.flags >> 2 & 15 for path, inode in generation.paths.items()
                if stat.S_ISREG(inode.mode)}

    def test_every_route_keeps_the_marks_true(self) -> None:
        source = self.directory / "source"
        source.mkdir()
        for name, (data, _) in FILES.items():
            (source / name).write_bytes(data)
        expected = {name: mark for name, (_, mark) in FILES.items()}
        self.output("vfpack", "-q", source, "-o", self.archive)
        self.assertEqual(self.marks(), expected)

        # The files that this append lacks are carried over unread.
        changed = self.directory / "text.gz"
        changed.write_bytes(gzip.compress("\ufeffnow".encode("utf-16-be")))
        self.output("vfpack", "-q", "--append", "--decompress", changed, "-o", self.archive)
        self.assertEqual(self.marks(), expected | {"text": 9})

        self.output("vfpack", "-qf", "--from-archive", self.archive, "-o", self.archive)
        self.assertEqual(self.marks(), expected | {"text": 9})
