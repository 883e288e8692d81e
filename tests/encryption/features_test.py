# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Every feature on an encrypted archive, and the places where plain bytes or keys must not be."""

import gzip
import io
import json
import os
import subprocess
import tarfile
import time
import zipfile
from pathlib import Path

import sealed
from sealed_case import NAME, SealedCase, noise


class Features(SealedCase):
    def test_generations_and_indexes_read_as_in_a_plain_archive(self):
        states = []
        for number, options in enumerate(["--search-index", "--parity 5", "--self-index", ""]):
            self.write(f"tree/f{number}", b"invoice %d\n" % number * 300 + noise(400_000, number))
            before = self.read() if number else b""
            self.pack(options)
            self.run_ok(f"vfpack -q1 --append {options} tree -o plain.vfa")
            self.assertTrue(self.read().startswith(before))
            states.append(self.tree_files())
        self.assertTrue(self.decoded() == states)
        self.assert_holds_tree()
        for secret in NAME.encode(), b"invoice", b"TRLR", noise(32):
            self.assertNotIn(secret, self.read())
        for command in ["vfgrep -ac invoice @", "vfgrep --all-generations -al invoice @", "vfarch count @ invoice",
                        "vfarch locate @ plan", "vfarch ls -l @ --generation 2", "vfarch tar @", "vfarch cat @ f3",
                        "vfarch runs @ f0", "vfarch diff @ 1 1"]:
            self.assertTrue(self.run_ok(command.replace("@", "a.vfa") + " --identity me") ==
                            self.run_ok(command.replace("@", "plain.vfa")), command)
        info = json.loads(self.run_ok("vfarch info --json a.vfa --identity me"))
        self.assertEqual((info["encrypted"], info["archive_bytes"], sum(info["bytes"].values())),
                         (True, len(self.read()), len(self.read())))

    def test_a_commit_may_end_anywhere_in_its_block(self):
        """The filler is empty, shorter than its frame, or just that."""
        def pack(size):
            self.write("tree/noise", noise(size))
            self.run_ok("vfpack -qf1 --mtime @1 --identity me tree -o a.vfa")
            return len(sealed.open_archive(self.read(), self.secrets())[0])

        size = 20_000 - pack(20_000) % sealed.DATA
        rooms = set()
        for change in range(-36, 8, 3):
            rooms.add(-pack(size + change) % sealed.DATA)
            self.run_ok("vfarch index -q a.vfa --identity me")
            self.run_ok("vfarch check a.vfa --identity me")
            self.assertEqual(self.decoded(), [self.tree_files()])
        self.assertTrue(any(0 < room < 28 for room in rooms) and any(room > 4000 for room in rooms), rooms)

    def test_a_live_stream_is_read_while_it_grows(self):
        writer = self.start("vfpack", "-q", "--identity=me", "--checkpoint=0.05", "--name=log", "-", "-o", "a.vfa")
        sent = b""
        for number in range(3):
            sent += (line := b"line %d\n" % number)
            writer.stdin.write(line)
            writer.stdin.flush()
            deadline = time.monotonic() + 60
            while (seen := self.attempt("vfarch cat a.vfa log --identity me"))[1] != sent:
                self.assertLess(time.monotonic(), deadline, seen)
            self.assertEqual(seen[2], "")
        self.assertEqual(self.finish(writer)[0], 0)
        self.assertEqual(self.decoded()[-1], {"log": sent})

    def test_a_signature_lies_inside_the_encryption(self):
        self.run_ok("vfarch key new --signing k.sec")
        for options in "--parity 5", "--search-index":
            self.pack(f"--sign k.sec {options}")
        self.refused("no key was given", "vfarch check a.vfa --trust k.pub")
        self.pack()
        self.refused("generation 3 is not signed", "vfarch ls a.vfa --identity me --trust k.pub")
        self.run_ok("vfarch sign a.vfa --identity me --secret-key k.sec")
        for command in "check a.vfa", "info a.vfa", "compare a.vfa tree":
            self.run_ok(f"vfarch {command} --identity me --trust k.pub")

    def test_a_pipe_gets_a_sealed_archive(self):
        self.write("a.vfa", self.run_ok("vfpack -1 --parity 5 --search-index --identity me tree -o -"))
        self.assert_holds_tree()

    def test_what_is_made_from_it_keeps_its_keys_in_a_new_file(self):
        self.pack(f"--recipient {self.you}")
        self.pack()
        for command in ["vfarch prune -q a.vfa --keep-last 1", "vfpack -q --from-archive a.vfa",
                        "vfarch merge -q a.vfa", "vfarch repair -q a.vfa"]:
            self.run_ok(f"{command} -f -o b.vfa --identity me")
            self.assertEqual(self.decoded("b.vfa", "you")[-1], self.tree_files())
            self.assertEqual(self.key_of("b.vfa"), self.key_of())
            self.assertNotEqual(self.read("b.vfa")[20:28], self.read()[20:28])
            self.pack(to="b.vfa")

    def test_from_archive_converts_both_ways_and_changes_the_key(self):
        self.run_ok("vfpack -q1 tree -o plain.vfa")
        self.run_ok(f"vfpack -q --from-archive plain.vfa --encrypt --identity me --recipient {self.you} -o a.vfa")
        self.run_ok("vfpack -q --from-archive a.vfa --encrypt --identity me -o b.vfa")
        self.assertNotEqual(self.key_of("b.vfa"), self.key_of())
        self.refused("wrong key", "vfarch ls b.vfa --identity you")
        self.run_ok("vfpack -q --from-archive b.vfa --no-encrypt --identity me -o c.vfa")
        self.run_ok("vfarch compare c.vfa tree")
        self.run_ok("vfarch merge -q plain.vfa a.vfa -o d.vfa --identity me")
        self.assert_holds_tree("d.vfa")

    def test_a_mount_reads_it_and_shows_no_key(self):
        self.pack()
        point = self.mount("a.vfa", "-o", "identity=me")
        self.assertEqual({name: (point / name).read_bytes() for name in self.tree_files()}, self.tree_files())
        self.assertNotIn("identity", next(line for line in Path("/proc/mounts").read_text().splitlines()
                                          if str(point) in line))
        self.refused("no key was given", f"mount.vfarch -f a.vfa {self.folder}/tree")


class Leaks(SealedCase):
    def temporary_bytes(self, options, given):
        """All that vfpack has in temporary files once it has read `given`, and waits for more."""
        (self.folder / "tmp").mkdir(exist_ok=True)
        writer = self.start("vfpack", "-q1", *options.split(), "--from-tar=-", "-f", "-o", "a.vfa",
                            TMPDIR=str(self.folder / "tmp"))
        writer.stdin.write(given[:-1024])
        writer.stdin.flush()
        found = b""
        for link in Path(f"/proc/{writer.pid}/fd").iterdir():
            try:
                found += link.read_bytes() if os.readlink(link).startswith(f"{self.folder}/tmp") else b""
            except FileNotFoundError:
                continue
        writer.stdin.write(given[-1024:])
        status, _, messages = self.finish(writer)
        self.assertEqual(status, 0, messages)
        return found

    def test_temporary_files_hold_nothing_plain(self):
        if os.geteuid() != 0:
            self.skipTest("only root may look at the files of a process that holds a key")
        content = noise(3 << 20)
        with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
            archive.writestr(NAME, content)
        with tarfile.open(fileobj=(tarred := io.BytesIO()), mode="w") as tar:
            packed = gzip.compress(content, 0)
            member = tarfile.TarInfo(f"{NAME}.gz")
            member.size = len(packed)
            tar.addfile(member, io.BytesIO(packed))
        for options, given in ("", zipped.getvalue()), ("--decompress", tarred.getvalue()):
            self.assertIn(content[:64], self.temporary_bytes(options, given))
            found = self.temporary_bytes(f"{options} --identity me", given)
            self.assertEqual((len(found) > 1 << 20, content[:64] in found), (True, False))
            self.assertTrue(self.run_ok(f"vfarch cat a.vfa {NAME} --identity me") == content)

    def test_a_program_with_a_key_leaves_no_core(self):
        def dumps(options):
            command = f"ulimit -c unlimited; exec vfpack -qf {options} --checkpoint 0.01 --name log - -o a.vfa"
            with subprocess.Popen(["bash", "-c", command], cwd=self.folder, env=self.environment,
                                  stdin=subprocess.PIPE) as writer:
                writer.stdin.write(noise(200_000))  # More than a pipe holds, so it has started.
                writer.stdin.flush()
                os.kill(writer.pid, 6)
                return os.WCOREDUMP(os.waitpid(writer.pid, 0)[1])

        if Path("/proc/sys/kernel/core_pattern").read_text().startswith(("|", "/")) or not dumps(""):
            self.skipTest("this system puts no core dumps in the working directory")
        self.assertFalse(dumps("--identity me"))
