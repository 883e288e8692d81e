# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Signed archives, beside the second decoder and the real minisign. tests/read has the test that changes every byte."""

import base64
import json
import os
import shutil
import subprocess
import time
from pathlib import Path
from random import Random
from unittest import mock

import decoder
import signature
from payloads import Rejected
from programs import ProgramTest

# CRC-32's polynomial. Added to any five bytes, it leaves every checksum over them as it was.
UNSEEN = bytes.fromhex("410671db01")


def forged(data, at):
    return data[:at] + bytes(a ^ b for a, b in zip(data[at:], UNSEEN)) + data[at + len(UNSEEN):]


class SignedCase(ProgramTest):
    def setUp(self):
        super().setUp()
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.directory)
        Path("tree").mkdir()
        self.files = {}
        if not shutil.which("minisign"):
            self.skipTest("minisign is not installed")
        for name in "k", "other":
            self.minisign("-GW", "-s", f"{name}.sec", "-p", f"{name}.pub")

    def minisign(self, *arguments, given=b""):
        subprocess.run(["minisign", *arguments], input=given, check=True, capture_output=True, timeout=120)

    def add(self, size, *options):
        name = f"f{len(self.files)}"
        self.files[name] = Random(name).randbytes(size)
        Path("tree", name).write_bytes(self.files[name])
        return self.attempt("vfpack", "-q1", "--append", *options, "tree", "-o", self.archive)

    def signs(self, size, *options):
        result = self.add(size, "--sign=k.sec", *options)
        self.assertEqual((result.returncode, result.stderr), (0, b""))

    def second_opinion(self, key="k.pub"):
        data = self.archive.read_bytes()
        keys = signature.public_keys(Path(key).read_text())
        return signature.verify_signed(data, decoder.Container(data).sections, keys)

    def verifies(self, key="k.pub"):
        self.output("vfarch", "check", "--trust", key, self.archive)
        self.assertTrue(self.output("vfarch", "cat", "--trust", key, self.archive, "f0") == self.files["f0"])
        return self.second_opinion(key)

    def refused(self, result, cause):
        self.assertEqual((result.returncode, result.stdout), (1, b""), result.stderr)
        self.assertRegex(result.stderr.decode(), cause)

    def distrusted(self, cause, *options):
        for command in "ls", "check":
            self.refused(self.attempt("vfarch", command, "--trust=k.pub", *options, self.archive), cause)

    def claim(self, *options):
        return json.loads(self.output("vfarch", "info", "--json", *options, self.archive))["signature"]

    def forge(self, content):
        data = self.archive.read_bytes()
        self.archive.write_bytes(forged(data, data.index(content)))


class Reading(SignedCase):
    def test_trees_of_every_shape_verify_in_both_decoders(self):
        for size, options in [(10, []), (500_000, []), (9000, ["--parity=5"]), (10, []), (70, ["--search-index"]),
                              (600_000, ["--self-index"]), (4096, []), (1, [])]:
            self.signs(size, *options)
            self.assertEqual(self.verifies().generation, len(self.files))
        decoder.verify(decoder.Container(self.archive.read_bytes()))

    def test_a_large_archive_grows_by_a_hundredth_and_an_append_by_little(self):
        # The tree has three levels, and the writer cannot hold all of the lowest.
        self.signs(130 << 20)
        size = self.archive.stat().st_size
        self.assertLess(size, 1.011 * (130 << 20))
        Path("tree/f0").unlink()
        self.signs(10)
        self.assertLess(self.archive.stat().st_size - size, 30_000)
        self.second_opinion()

    def test_a_forgery_fails_just_the_reads_that_need_it(self):
        self.signs(300_000)
        self.forge(self.files["f0"][100_000:100_020])
        part = ["vfarch", "cat", self.archive, "f0", "--length=20"]
        self.assertNotEqual(self.output(*part, "--offset=100000"), self.files["f0"][100_000:100_020])
        self.refused(self.attempt(*part, "--offset=100000", "--trust=k.pub"), "are not those that were signed")
        self.assertEqual(self.output(*part, "--offset=200000", "--trust=k.pub"), self.files["f0"][200_000:200_020])
        result = self.attempt("vfarch", "check", "--trust=k.pub", self.archive)
        self.assertEqual(result.returncode, 1)
        self.assertRegex(result.stdout + result.stderr, b"(?s)(?=.*f0)(?=.*not those that were signed)")
        self.assertRaisesRegex(Rejected, "block is not signed", self.second_opinion)

    def test_each_cause_of_distrust_is_named(self):
        self.add(10)
        self.distrusted("is not signed")
        self.assertIsNone(self.claim())
        self.output("vfarch", "sign", self.archive, "--secret-key=other.sec", "--signed-name=app")
        stranger = Path("other.pub").read_text().split()[-2].zfill(16)
        self.distrusted(f"is signed by the key {stranger}, which is not trusted")
        self.assertEqual([self.claim()[name] for name in ("key", "name", "verified")], [stranger, "app", False])
        self.assertTrue(self.claim("--trust=k.pub", "--trust=other.pub", "--signed-name=app")["verified"])
        self.distrusted("is signed as 'app', and not as 'lib'", "--trust=other.pub", "--signed-name=lib")
        self.assertIn(b"will refuse", self.add(10).stderr)
        self.distrusted("generation 2 is not signed", "--trust=other.pub")

    def test_a_key_that_only_has_the_right_id_is_no_signer(self):
        self.signs(10)
        ours, other = (base64.b64decode(Path(name).read_text().split()[-1]) for name in ("k.pub", "other.pub"))
        Path("k.pub").write_bytes(base64.b64encode(ours[:10] + other[10:]))
        self.distrusted("its signature is false")

    def test_every_reader_refuses_what_is_not_signed(self):
        self.add(10)
        name = str(self.archive)
        for words in (["cat", name, "f0"], ["extract", name, "-C", "out"], ["tar", name], ["info", name],
                      ["count", name, "a"], ["locate", name, "a"], ["diff", name, "1", "1"], ["compare", name, "tree"],
                      ["merge", name, "-o", "out"], ["prune", "--purge", name, "-o", "out"], ["sync", name, "out"],
                      ["repair", name, "-o", "out"], ["runs", name, "f0"], ["log", name]):
            with self.subTest(words[0]):
                result = self.attempt("vfarch", *words, "--trust=k.pub")
                self.assertTrue(result.returncode != 0 and b"is not signed" in result.stderr, result.stderr)
        self.assertIn(b"is not signed", self.attempt("vfgrep", "--trust=k.pub", "a", name).stderr)
        self.refused(self.attempt("vfpack", "--trust=k.pub", "--from-archive", name, "-o", "out"), "is not signed")
        self.assertFalse(Path("out").exists())

    def test_an_unsigned_index_is_not_used(self):
        self.signs(10)
        self.assertIn(b"--sign", self.attempt("vfarch", "index", self.archive).stderr)
        result = self.attempt("vfarch", "ls", "--trust=k.pub", self.archive)
        self.assertEqual((result.returncode, b"are not used" in result.stderr), (0, True))
        self.assertEqual(self.attempt("vfarch", "check", "--trust=k.pub", self.archive).returncode, 1)
        self.output("vfarch", "sign", self.archive, "--secret-key=k.sec")
        self.output("vfarch", "index", "--self", "--sign=k.sec", self.archive)
        self.verifies()

    def test_an_unfinished_append_leaves_the_signed_generation(self):
        self.signs(10)
        self.signs(10)
        self.archive.write_bytes(self.archive.read_bytes()[:-100])
        self.assertEqual(self.output("vfarch", "ls", "--trust=k.pub", self.archive), b"f0\n")
        self.assertEqual(self.add(10, "--sign=k.sec").returncode, 0)
        self.assertEqual(self.verifies().generation, 2)


class Keys(SignedCase):
    def test_minisign_verifies_the_statement(self):
        self.signs(10, "--signed-name=app 1")
        claim = self.claim()
        Path("statement.minisig").write_text(claim["minisig"])
        Path("statement").write_text(claim["statement"])
        self.minisign("-Vm", "statement", "-p", "k.pub")
        Path("statement").write_text(claim["statement"].replace("app 1", "app 2"))
        self.assertRaises(subprocess.CalledProcessError, self.minisign, "-Vm", "statement", "-p", "k.pub")

    def test_minisign_makes_the_same_signature(self):
        self.signs(10)
        claim = self.claim()
        Path("statement").write_text(claim["statement"])
        self.minisign("-Sm", "statement", "-s", "k.sec", "-t", "vfarch archive")
        self.assertEqual(Path("statement.minisig").read_text().splitlines()[1:], claim["minisig"].splitlines()[1:])

    def test_minisign_signs_with_a_key_of_ours(self):
        self.output("vfarch", "key", "new", "--signing", "ours.sec")
        self.minisign("-Sm", "k.pub", "-s", "ours.sec")
        self.minisign("-Vm", "k.pub", "-p", "ours.pub")

    def test_a_key_with_a_passphrase(self):
        Path("phrase").write_text("open\n")
        with mock.patch.dict(os.environ, VFARCH_SIGN_PASSPHRASE_FILE="phrase"):
            self.output("vfarch", "key", "new", "--signing", "--new-passphrase-file=phrase", "ours.sec")
            self.assertEqual(self.add(10, "--sign=ours.sec").returncode, 0)
        self.verifies("ours.pub")
        self.minisign("-Sm", "phrase", "-s", "ours.sec", given=b"open\n")

    def test_key_files_as_people_save_them(self):
        self.signs(10)
        line = Path("k.pub").read_text().split()[-1]
        text = "\ufeff# ours\n" + Path("other.pub").read_text() + f"\n  {line} "
        Path("both").write_bytes(text.replace("\n", "\r\n").encode())
        for key in "both", line:
            self.output("vfarch", "ls", "--trust", key, self.archive)
        for key, cause in ("k.sec", "is a secret key"), ("/dev/null", "no public key"), ("tree/f0", "no public key"):
            self.assertRegex(self.attempt("vfarch", "ls", "--trust", key, self.archive).stderr.decode(), cause)
        self.assertIn(b"is a public key", self.add(10, "--sign=k.pub").stderr)


class Signing(SignedCase):
    def test_an_append_never_vouches_for_a_forgery(self):
        self.signs(300_000)
        Path("tree/f0").unlink()
        self.forge(self.files["f0"][100_000:100_020])
        self.assertEqual(self.add(10, "--sign=k.sec").returncode, 0)
        self.output("vfarch", "sign", self.archive, "--secret-key=other.sec", "--trust=k.pub")
        self.assertIn(b"were signed", self.attempt("vfarch", "cat", "--trust=other.pub", self.archive, "f0").stderr)
        for words in (["vfarch", "prune", "--keep-last=1", self.archive],
                      ["vfarch", "merge", self.archive, "-o", "out"],
                      ["vfpack", "--from-archive", self.archive, "-o", "out"]):
            self.assertIn(b"that were signed", self.attempt(*words, "--sign=other.sec").stderr)

    def test_only_vfarch_sign_adopts_unsigned_bytes(self):
        self.add(10)
        self.refused(self.add(10, "--sign=k.sec"), "is not signed.*vfarch sign")
        self.refused(self.attempt("vfarch", "prune", "--purge", "--sign=k.sec", self.archive), "is not signed")
        self.output("vfarch", "sign", self.archive, "--secret-key=k.sec")
        self.add(10)
        self.refused(self.add(10, "--sign=k.sec"), "unsigned bytes after the signature of generation 1")
        self.output("vfarch", "sign", self.archive, "--secret-key=k.sec")
        signed = self.archive.read_bytes()
        self.output("vfarch", "sign", self.archive, "--secret-key=k.sec")
        self.assertTrue(self.archive.read_bytes() == signed)
        self.signs(10)
        self.verifies()

    def test_damage_is_not_signed(self):
        self.add(9000)
        self.archive.write_bytes(self.archive.read_bytes().replace(self.files["f0"][:8], bytes(8)))
        self.refused(self.attempt("vfarch", "sign", self.archive, "--secret-key=k.sec"), "nothing is signed")

    def test_a_key_is_replaced(self):
        self.signs(10, "--signed-name=app", "--parity=5")
        self.refused(self.add(10, "--sign=other.sec"), "signed by another key.*--trust")
        self.refused(self.add(10, "--sign=k.sec", "--signed-name=lib"), "signed as 'app'")
        self.output("vfarch", "sign", self.archive, "--secret-key=other.sec", "--trust=k.pub")
        self.output("vfarch", "ls", "--trust=k.pub", self.archive)
        self.assertEqual(self.add(10, "--sign=other.sec").returncode, 0)
        self.assertEqual(self.verifies("other.pub").name, b"app")
        self.output("vfarch", "sign", self.archive, "--secret-key=k.sec", "--anew")
        self.verifies()

    def test_a_rewrite_is_signed_again_or_says_that_it_is_not(self):
        self.signs(9000, "--signed-name=app", "--parity=5")
        self.signs(10)
        self.output("vfarch", "prune", "--keep-last=1", "--sign=k.sec", self.archive)
        self.assertEqual(self.verifies().name, b"app")
        self.archive.write_bytes(self.output("vfpack", "--from-archive", self.archive, "--sign=k.sec", "-o", "-"))
        self.verifies()
        self.assertIn(b"is signed, but", self.attempt("vfarch", "merge", self.archive, "-o", "out").stderr)
        self.output("vfarch", "merge", "out", "--sign=k.sec", "-f", "-o", self.archive)
        self.verifies()

    def test_a_repair_keeps_the_signature(self):
        for options, places in ([], [0, -1, "tables"]), (["--parity=10"], [5000, -1, "tables", b"hash", b"sign"]):
            self.signs(100_000, *options)
            self.signs(9000, *options)
            data = self.archive.read_bytes()
            container = decoder.Container(data)
            starts = {data[at:at + 4]: at for at in container.sections}
            starts["tables"] = container.trailers[container.newest].sections[0]
            for place in places:
                damaged = bytearray(data)
                damaged[starts[place] + 40 if place in starts else place] ^= 1
                Path("damaged").write_bytes(damaged)
                self.output("vfarch", "repair", "--trust=k.pub", "damaged", "-f", "-o", "mended")
                self.assertTrue(Path("mended").read_bytes() == data, place)

    def test_a_repair_says_when_the_signature_is_lost(self):
        self.signs(9000)
        self.archive.write_bytes(self.archive.read_bytes()[:-300])
        result = self.attempt("vfarch", "repair", "--partial", self.archive, "-o", "mended")
        self.assertIn(b"signature is lost", result.stderr)
        self.assertTrue(self.output("vfarch", "cat", "mended", "f0") == self.files["f0"])

    def test_each_checkpoint_of_a_stream_is_signed(self):
        command = [Path(os.environ["VFARCH_PROGRAMS"], "vfpack"), "-q", "-", "--name=f0", "--checkpoint=0.05",
                   "--sign=k.sec", "-o", self.archive]
        self.files["f0"] = b""
        with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as packer:
            for line in b"one\n", b"two\n", b"three\n":
                packer.stdin.write(line)
                self.files["f0"] += line
                deadline = time.monotonic() + 20
                while (seen := self.attempt("vfarch", "cat", "--trust=k.pub", self.archive, "f0")).stdout != \
                        self.files["f0"]:
                    self.assertNotIn(b"signed", seen.stderr)
                    self.assertLess(time.monotonic(), deadline)
        self.assertEqual(packer.returncode, 0)
        self.verifies()


class Encrypted(SignedCase):
    def test_a_signature_lies_inside_the_encryption(self):
        self.output("vfarch", "key", "new", "identity")
        key = "--identity=identity"
        self.add(9000, key)
        self.output("vfarch", "sign", key, self.archive, "--secret-key=k.sec")
        for size, options in (10, []), (700_000, ["--search-index"]), (10, ["--parity=5"]), (10, []):
            self.signs(size, key, *options)
            self.output("vfarch", "check", key, "--trust=k.pub", self.archive)
        self.assertNotIn(b"vfarch signature", self.archive.read_bytes())
        self.distrusted("no key was given")
        self.refused(self.attempt("vfarch", "ls", key, "--trust=other.pub", self.archive), "not trusted")
        self.output("vfarch", "prune", "--keep-last=2", key, "--sign=k.sec", self.archive)
        self.assertTrue(self.output("vfarch", "cat", key, "--trust=k.pub", self.archive, "f2") == self.files["f2"])
        data = self.archive.read_bytes()
        Path("damaged").write_bytes(data[:300_000] + bytes(50) + data[300_050:])
        self.output("vfarch", "repair", key, "--trust=k.pub", "damaged", "-o", "mended")
        self.output("vfarch", "check", key, "--trust=k.pub", "mended")
