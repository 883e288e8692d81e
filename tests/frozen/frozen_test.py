"""Both decoders read the frozen archives as their texts say. A failure here is a fault of the reader, never of them."""

import io
import json
import os
import stat
import tarfile
from pathlib import Path
from unittest import mock

import decoder
import signature
from listing import Tree, lines
from payloads import Rejected
from programs import ProgramTest
from random_test import TYPES, exact_bytes
from signing_key import PUBLIC_KEY
from writer import Node

HERE = Path(__file__).parent
IDENTITY, PASSPHRASE = HERE / "sealed.identity", HERE / "sealed.passphrase"
MODES = {name: mode for mode, name in TYPES.items()}
ERRORS = {"not a vfarch archive": "not an archive", "needs a newer vfarch": "needs a newer reader",
          "damaged archive": "damaged"}
XATTR = "SCHILY.xattr."


def text_of(archive: Path) -> list[str]:
    return archive.with_suffix(".txt").read_text().splitlines()


class Frozen(ProgramTest):
    def archives(self, pattern: str, count: int) -> list[Path]:
        found = sorted(HERE.glob(pattern + ".vfa"))
        self.assertGreaterEqual(len(found), count)
        return found

    def read_with_programs(self, archive: Path, number: int) -> list[str]:
        option = f"--generation={number}"
        tree: Tree = {b"": Node(1, stat.S_IFDIR)}
        for entry in json.loads(self.output("vfarch", "ls", "-l", "--json", option, archive)):
            tree[exact_bytes(entry, "path")] = Node(
                entry["inode"], MODES[entry["type"]] | entry["mode"],
                entry.get("major", 0) << 32 | entry.get("minor", 0), exact_bytes(entry, "target"),
                entry["uid"], entry["gid"], entry["mtime"], entry["mtime_ns"])
        files = {}
        with tarfile.open(fileobj=io.BytesIO(self.attempt("vfarch", "tar", option, archive).stdout)) as tar:
            for member in tar:
                if not member.isreg() and not member.islnk():
                    continue
                path = os.fsencode(os.path.normpath(member.name))
                headers = (tar.getmember(member.linkname) if member.islnk() else member).pax_headers
                tree[path].attributes = {os.fsencode(name[len(XATTR):]): os.fsencode(value)
                                         for name, value in headers.items() if name.startswith(XATTR)}
                files[path] = self.output("vfarch", "cat", option, archive, "--", path)
        return lines(number, tree, files)

    def test_the_programs_read_each_good_archive(self) -> None:
        self.enterContext(mock.patch.dict(os.environ, VFARCH_IDENTITY=str(IDENTITY),
                                          VFARCH_PASSPHRASE_FILE=str(PASSPHRASE)))
        for archive in self.archives("good-*", 25) + self.archives("sealed-[!b]*", 2):
            with self.subTest(archive=archive.name):
                self.output("vfarch", "check", archive)
                count = json.loads(self.output("vfarch", "info", "--json", archive))["generation"]
                found = [line for number in range(1, count + 1) for line in self.read_with_programs(archive, number)]
                self.assertEqual(found, text_of(archive))

    def test_the_second_decoder_reads_each_good_archive(self) -> None:
        for archive in self.archives("good-*", 25) + self.archives("sealed-[!b]*", 2):
            with self.subTest(archive=archive.name):
                found = []
                for generation in decoder.verify(decoder.open_container(archive.read_bytes(), IDENTITY, PASSPHRASE)):
                    tree = {path: Node(inode.number, inode.mode, inode.detail, inode.text, inode.uid, inode.gid,
                                       (inode.seconds + 2**63) % 2**64 - 2**63, inode.nanoseconds,
                                       attributes=decoder.read_attributes(inode.attributes))
                            for path, inode in generation.paths.items()}
                    found += lines(generation.number, tree, {path: b"".join(generation.read(node.detail))
                                                             for path, node in tree.items() if stat.S_ISREG(node.mode)})
                self.assertEqual(found, text_of(archive))

    def test_both_refuse_the_others_and_repair_restores_some(self) -> None:
        for archive in self.archives("bad-*", 14) + self.archives("unsupported-*", 2):
            with self.subTest(archive=archive.name):
                error, *repairs = text_of(archive)
                commands = [["check"], ["extract", "-C", str(self.directory / archive.stem)]]
                if "its files are whole" in repairs:
                    repairs.remove("its files are whole")
                    self.output("vfarch", *commands.pop(), archive)
                for command in commands:
                    result = self.attempt("vfarch", *command, archive)
                    self.assertEqual((result.returncode, error.encode() in result.stderr), (1, True), result.stderr)
                with self.assertRaises(Rejected) as caught:
                    decoder.verify(decoder.Container(archive.read_bytes()))
                self.assertEqual(caught.exception.error, ERRORS[error])
                for line in repairs:
                    self.output("vfarch", "repair", archive, "-f", "-o", self.archive)
                    self.assertTrue(self.archive.read_bytes() == (HERE / f"{line.split()[-1]}.vfa").read_bytes())

    def test_frozen_times_change_no_answer(self) -> None:
        for hour in 1, 299, 598:
            since = 1772323200 + hour * 3600
            with mock.patch.dict(os.environ, TZ="UTC0"):
                result = self.attempt("vfgrep", "-hn", f"--since=@{since}", f"--until=@{since + 1}", "",
                                      HERE / "good-times.vfa")
            self.assertEqual(([line.split(b":")[0] for line in result.stdout.splitlines()], result.stderr),
                             ([b"%d" % (hour + 1)], b""))

    def test_both_refuse_sealed_blocks_out_of_order(self) -> None:
        archive = HERE / "sealed-bad-order.vfa"
        result = self.attempt("vfarch", "check", "--identity", IDENTITY, archive)
        self.assertEqual((result.returncode, text_of(archive)[0].encode() in result.stderr), (1, True), result.stderr)
        with self.assertRaisesRegex(Rejected, "damaged: block"):
            decoder.open_container(archive.read_bytes(), IDENTITY)

    def test_both_verify_the_frozen_signatures(self) -> None:
        for archive in self.archives("good-signed*", 2):
            self.output("vfarch", "check", "--trust", PUBLIC_KEY, "--signed-name=frozen", archive)
            data, keys = archive.read_bytes(), signature.public_keys(PUBLIC_KEY)
            self.assertEqual(signature.verify_signed(data, decoder.Container(data).sections, keys).name, b"frozen")

    def test_a_frozen_index_changes_no_answer(self) -> None:
        for generation in decoder.verify(decoder.Container((HERE / "good-index.vfa").read_bytes())):
            files = [b"".join(generation.read(inode.detail)) for path, inode in generation.paths.items() if path]
            for string in b"needle", b"NEEDLE", files[-1][1990:2010] or b"absent":
                result = self.attempt("vfarch", "count", f"--generation={generation.number}", HERE / "good-index.vfa",
                                      string)
                self.assertEqual((int(result.stdout), result.stderr), (sum(file.count(string) for file in files), b""))
