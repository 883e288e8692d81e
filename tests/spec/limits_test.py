"""vfpack writes what lies just within each limit of the format, and refuses what a reader would."""

import io
import tarfile
from typing import Any

import decoder
from programs import ProgramTest

Member = dict[str, Any]


def link(target: str) -> Member:
    return {"type": tarfile.SYMTYPE, "linkname": target}


def attributes(**values: str) -> Member:
    return {"pax_headers": {f"SCHILY.xattr.{name}": value for name, value in values.items()}}


# A member within the limit, and one past it.
LIMITS: dict[str, tuple[Member, Member]] = {
    "name": ({"name": "a" * 1024}, {"name": "a" * 1025}),
    "directory's name": ({"name": "a" * 1024 + "/b"}, {"name": "a" * 1025 + "/b"}),
    "dots": ({"name": "a/.../b"}, {"name": "a/../b"}),
    "long target": (link("a" * 4095), link("a" * 4096)),
    "empty target": (link("a"), link("")),
    "owner": ({"uid": 2**32 - 1}, {"uid": 2**32}),
    "group": ({"gid": 2**32 - 1}, {"gid": 2**32}),
    "owner's name": ({"uname": "a" * 1024}, {"uname": "a" * 1025}),
    "group's name": ({"gname": "a" * 1024}, {"gname": "a" * 1025}),
    "attribute's name": (attributes(**{"user." + "a" * 100: ""}), attributes(**{"user." + "a" * 251: ""})),
}


class Limits(ProgramTest):
    def pack(self, member: Member, *options: str) -> int:
        """Returns the status. Whatever is written must be valid."""
        info, out = tarfile.TarInfo("member"), io.BytesIO()
        for field, value in member.items():
            setattr(info, field, value)
        with tarfile.open(fileobj=out, mode="w", format=tarfile.PAX_FORMAT) as tar:
            tar.addfile(info)
        (self.directory / "tar").write_bytes(out.getvalue())
        self.archive.unlink(missing_ok=True)
        status = self.attempt("vfpack", "--from-tar", self.directory / "tar", "-o", self.archive, *options).returncode
        self.assertEqual(self.archive.exists(), status in (0, 3))
        if self.archive.exists():
            decoder.verify(decoder.Container(self.archive.read_bytes()))
            self.output("vfarch", "check", self.archive)
        return status

    def test_members(self) -> None:
        for name, (within, past) in LIMITS.items():
            with self.subTest(limit=name):
                self.assertEqual(self.pack(within), 0)
                self.assertIn(self.pack(past), (1, 3))

    def test_options(self) -> None:
        for option, within, past in (("--label", "a" * 4096, "a" * 4097), ("--prefix", "a" * 1024, "a" * 1025),
                                     ("--prefix", "...", ".."), ("--owner", str(2**32 - 2), str(2**32)),
                                     ("--width", "16", "17"), ("--index-stride", "256", "512"),
                                     ("--segment-size", "15M", "17M"), ("--dictionary-size", "261888", "261889")):
            with self.subTest(option=option):
                self.assertEqual(self.pack({}, option, within), 0)
                self.assertIn(self.pack({}, option, past), (1, 2))
