"""The bytes that spec/example.md lists are the archive that it describes."""

import re

import decoder
from programs import SPEC, ProgramTest

TEXT = b"the cat the cat the hat\n"


class Example(ProgramTest):
    def test_both_decoders_read_the_bytes_on_the_page(self) -> None:
        data = b""
        for offset, listed in re.findall(r"^ *(\d+) ((?: [0-9A-F]{2})+)", (SPEC / "example.md").read_text(), re.M):
            self.assertEqual(int(offset), len(data))
            data += bytes.fromhex(listed)
        self.assertEqual(len(data), 725)
        (generation,) = decoder.verify(decoder.Container(data))
        self.assertEqual(list(generation.paths), [b"", b"cats"])
        self.assertEqual(b"".join(generation.read(generation.paths[b"cats"].detail)), TEXT)
        self.archive.write_bytes(data)
        self.assertEqual(self.output("vfarch", "cat", self.archive, "cats"), TEXT)
        self.assertEqual(self.output("vfarch", "cat", self.archive, "cats", "--offset=13", "--length=1"), b"a")
