"""The second decoder reads what vfpack writes."""

import os
import stat
import struct
import subprocess
import sys
from pathlib import Path
from random import Random
from unittest import mock

import decoder
import filters
from programs import SPEC, ProgramTest


def machine_code(random: Random) -> bytes:
    """An x86-64 ELF header, and then calls to a few functions."""
    code = bytearray(b"\x7fELF\2\1\1".ljust(16, b"\0") + struct.pack("<HHI", 3, 62, 1)).ljust(64, b"\0")
    while len(code) < 200_000:
        code += random.choice([b"\x48\x89\xc7", b"\x31\xc0", b"\x48\x8b\x45\xf8"]) * random.randint(1, 3)
        code += struct.pack("<Bi", 0xE8, 1000 * random.randrange(20) - len(code) - 5)
    return bytes(code)


class PackedArchives(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        self.source = self.directory / "source"
        (self.source / "text").mkdir(parents=True)
        self.random = Random(1)
        self.words = (SPEC / "format.md").read_bytes().split()
        for number in range(30):
            self.write(f"text/{number}", self.prose())

    def prose(self) -> bytes:
        return b" ".join(self.random.choices(self.words, k=2000)) + b"\n"

    def write(self, name: str, data: bytes) -> Path:
        (self.source / name).write_bytes(data)
        return self.source / name

    def snapshot(self) -> dict[bytes, tuple[object, ...]]:
        paths: dict[bytes, tuple[object, ...]] = {}
        for path in self.source.rglob("*"):
            s = path.lstat()
            data = os.readlink(bytes(path)) if path.is_symlink() else path.read_bytes() if path.is_file() else b""
            attributes = {os.fsencode(name): os.getxattr(path, name, follow_symlinks=False)
                          for name in os.listxattr(path, follow_symlinks=False)}
            paths[bytes(path.relative_to(self.source))] = (s.st_mode, s.st_uid, s.st_mtime_ns, attributes, data)
        return paths

    def decoded(self, generation: decoder.Generation) -> dict[bytes, tuple[object, ...]]:
        return {path: (i.mode, i.uid, i.seconds * 10**9 + i.nanoseconds, decoder.read_attributes(i.attributes),
                       b"".join(generation.read(i.detail)) if stat.S_ISREG(i.mode) else i.text * stat.S_ISLNK(i.mode))
                for path, i in generation.paths.items() if path}

    def pack(self, *options: str) -> list[decoder.Generation]:
        self.output("vfpack", "-q", self.source, "-o", self.archive, *options)
        generations = decoder.verify(decoder.Container(self.archive.read_bytes()))
        self.assertTrue(self.decoded(generations[-1]) == self.snapshot(), options)
        return generations

    def test_levels_and_methods(self) -> None:
        self.write("noise", self.random.randbytes(70000))
        for options in "-1", "-5", "-9", "--method=esp", "--width=9 --index-stride=1":
            self.pack("--force", *options.split())

    def test_dictionary(self) -> None:
        lines = [b" ".join(self.random.choices(self.words, k=4)) for _ in range(2000)]
        self.write("lines", b"\n".join(self.random.choices(lines, k=60000)))
        self.assertIn((b"DICT", 1), self.pack("--segment-size=16K")[0].sections)

    def transforms(self, *options: str) -> set[str]:
        """Those that the second decoder undoes in an archive with these options."""
        with (mock.patch("payloads.undo_code", wraps=filters.undo_code) as code,
              mock.patch("payloads.undo_table", wraps=filters.undo_table) as table,
              mock.patch("payloads.undo_numbers", wraps=filters.undo_numbers) as numbers):
            self.pack("--force", *options)
        return ({"code" if call.args[2] else "calls" for call in code.call_args_list}
                | {name for name, undo in (("table", table), ("numbers", numbers)) if undo.called})

    def test_filters(self) -> None:
        table = b"".join(struct.pack("<QQ", 8 * row, row * row // 99) for row in range(2000))
        self.write("program", machine_code(self.random) + table)
        self.write("text/log", b"".join(b"[%d.%03d] tick\n" % divmod(10**12 + 37 * n, 1000) for n in range(8000)))
        self.assertEqual(self.transforms(), {"code", "table"})
        self.assertEqual(self.transforms("-7", "--coding=fixed"), {"code", "table", "numbers"})
        self.assertEqual(self.transforms("--portable"), {"calls"})

    def test_holes_repeats_and_copies(self) -> None:
        with self.write("sparse", self.prose()).open("r+b") as file:
            file.seek(2**20 + 5)
            file.write(self.prose())
            file.truncate(2**21)
        self.write("repeats", self.prose() + bytes(300_000) + b"abc" * 100_000)
        self.write("copy", (self.source / "text/0").read_bytes())
        kinds = {extent[1] for extents in self.pack()[0].extents.values() for extent in extents}
        self.assertEqual(kinds, {decoder.RANGE, decoder.HOLE, decoder.PERIODIC})

    def test_links_special_files_and_tables_of_many_pages(self) -> None:
        os.link(self.write(os.fsdecode(b"\xff\n"), b""), self.source / "hard")
        os.symlink("text/0", self.source / "soft")
        os.mkfifo(self.source / "fifo")
        for number in range(4200):
            self.write(f"text/empty {number}", b"")
        self.pack("-1")

    def test_attributes(self) -> None:
        try:
            for name, value in ("user.b", b"\0\xff" * 100), ("user.a", b""):
                os.setxattr(self.source / "text/0", name, value)
        except OSError as error:
            self.skipTest(f"the temporary directory takes no attributes: {error}")
        self.pack()

    def test_appends_leave_earlier_generations(self) -> None:
        self.pack("--segment-size=16K")
        snapshots = [self.snapshot()]
        for number in range(2):
            self.write(f"text/{number}", self.prose() * 2)
            (self.source / f"text/{number + 10}").unlink()
            generations = self.pack("--append", "--delete", f"--label=label {number}")
            snapshots.append(self.snapshot())
        self.assertTrue([self.decoded(generation) for generation in generations] == snapshots)
        self.assertEqual([generation.label for generation in generations], [b"", b"label 0", b"label 1"])

    def test_command_lists_prints_and_warns_of_a_tail(self) -> None:
        self.pack("-1")
        self.archive.write_bytes(self.archive.read_bytes() + b"tail")
        command = [sys.executable, "-B", str(SPEC / "decoder.py"), str(self.archive)]
        listing = subprocess.run(command, capture_output=True, check=True)
        self.assertEqual(listing.stdout.splitlines(), sorted(self.snapshot()))
        self.assertIn(b"goes on after generation 1", listing.stderr)
        printed = subprocess.run(command + ["text/3", "--generation=1"], capture_output=True, check=True)
        self.assertEqual(printed.stdout, (self.source / "text/3").read_bytes())
