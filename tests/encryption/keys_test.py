# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Who can open an archive and who may write to it: keys, passphrases, and the real age."""

import json
import os
import pty
import re
import select
import shlex
import signal
import termios
import time

import sealed
from remote_case import SECRET
from sealed_case import NAME, SealedCase
from sealed_writer import Sealer


class KeysCase(SealedCase):
    def on_terminal(self, command, *answers):
        """Types each answer at a prompt. Returns the status, and all that the terminal showed."""
        child, terminal = pty.fork()
        if child == 0:
            os.chdir(self.folder)
            os.execvpe("sh", ["sh", "-c", command], self.environment)
        shown, waiting, prompts = b"", list(answers), 0
        try:
            while select.select([terminal], [], [], 100)[0] and (more := os.read(terminal, 4096)):
                shown += more
                if waiting and re.search(rb"(phrase|again|one\)): $", shown) and len(shown) > prompts:
                    while termios.tcgetattr(terminal)[3] & termios.ECHO:  # age prompts before it turns that off.
                        time.sleep(0.01)
                    os.write(terminal, waiting.pop(0).encode() + b"\n")
                    prompts = len(shown)
            os.kill(child, signal.SIGKILL)
        except OSError:
            pass  # The child has closed the terminal.
        os.close(terminal)
        self.assertNotIn(SECRET.encode(), shown)
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), shown.decode()

    def with_cheap_passphrase(self, identities=(), name="a.vfa", seed=1):
        sealer = Sealer(seed)
        area = sealer.area(identities, [sealer.for_passphrase(SECRET.encode())])
        self.write(name, sealer.archive(area, self.run_ok("vfpack -1 tree -o -")))

    def listed(self, options="--identity me"):
        return self.run_ok(f"vfarch key list a.vfa {options}").decode().splitlines()


class Opening(KeysCase):
    def test_no_key_a_wrong_key_and_damage_are_three_messages(self):
        self.pack()
        for command in "vfarch ls a.vfa", "vfgrep invoice a.vfa", "vfpack --append tree -o a.vfa", "vfarch index a.vfa":
            self.refused("a.vfa: is encrypted, and no key was given; it needs an identity", command)
            self.refused("a.vfa: wrong key: no key in you opens it", f"{command} --identity you")
            self.refused("wrong key: the passphrase .* needs an identity", f"{command} --passphrase-file phrase")
        self.refused("wrong key", "vfarch check a.vfa --identity you")
        self.write("a.vfa", self.read()[:17_000] + b"!!" + self.read()[17_002:])
        self.refused("a.vfa: .*damaged archive: the encrypted block at byte 16384",
                     "vfarch tar a.vfa --identity me")

    def test_key_files_work_as_people_save_them(self):
        self.pack()
        mine, yours = self.read("me").decode(), self.read("you").decode()
        for saved in [mine.replace("\n", "\r\n").encode("utf-8-sig"), mine.strip().encode(), mine.encode("utf-16"),
                      f"\n# two\n{yours}\n  {mine.split()[-1]} \n\n".encode(), mine.split()[-1].encode("utf-8-sig")]:
            self.write("saved", saved)
            self.assertIn(NAME.encode(), self.run_ok("vfarch ls a.vfa sub", VFARCH_IDENTITY="saved"))
        self.run_ok("vfarch ls a.vfa --identity you --identity /dev/stdin", mine.encode())
        self.write("list", f"# team\r\n{self.you}\r\n\r\n{self.me}".encode("utf-8-sig"))
        self.run_ok("vfpack -q1 --recipients-file list tree -o b.vfa")
        for identity in "me", "you":
            self.assert_holds_tree("b.vfa", identity)

    def test_mistakes_with_keys_are_named_and_show_no_secret(self):
        self.pack()
        secret = self.read("me").decode().split()[-1]
        for content, cause in [(self.me, "public key"), (secret[:-1], "mistyped"), ("# none\n", "holds no key"),
                               (secret[:-1] + ("Q" if secret[-1] != "Q" else "P"), "mistyped")]:
            self.write("bad", content.encode())
            self.refused(f"bad: .*{cause}", "vfarch ls a.vfa --identity bad")
        self.refused("in place of the name of a file", f"vfarch ls a.vfa --identity {secret}")
        for option, cause in [(f"--recipient {secret}", "secret key"), ("--recipients-file me", "secret key"),
                              (f"--recipient {self.me[:-1]}", "mistyped"), ("--encrypt", "without a key"),
                              ("--passphrase-file /dev/null", "empty"), ("--encrypt --no-encrypt", "contradict"),
                              (f"--passphrase-command 'echo {SECRET}; false'", "command has failed"),
                              ("--identity me --portable", "portable")]:
            self.refused(cause, f"vfpack tree -o b.vfa {option}")
        self.assertFalse((self.folder / "b.vfa").exists())

    def test_a_passphrase_comes_from_a_file_a_command_or_the_terminal(self):
        self.with_cheap_passphrase()
        self.write("windows", f"{SECRET}\r\nmore".encode("utf-8-sig"))
        self.run_ok("vfarch ls a.vfa", VFARCH_PASSPHRASE_FILE="windows")
        self.run_ok("vfarch prune a.vfa --purge --passphrase-command 'echo >>runs; cat phrase'")
        self.assertEqual(self.read("runs"), b"\n")
        self.run_ok("vfpack --append --name in - -o a.vfa --passphrase-command 'cat; cat phrase'", b"all of it")
        self.assertEqual(self.run_ok("vfarch cat a.vfa in --passphrase-file phrase"), b"all of it")
        self.refused("wrong key: the passphrase does not open it", "vfarch ls a.vfa --passphrase-file me")
        status, shown = self.on_terminal("vfarch index -q a.vfa", SECRET)
        self.assertEqual((status, shown.count("Passphrase")), (0, 1), shown)

    def test_a_new_passphrase_is_asked_for_twice_and_age_opens_its_file(self):
        command = "vfpack -q1 --encrypt tree -o a.vfa"
        for answers, cause in ([""], "empty"), ([SECRET, "other"], "differ"):
            status, shown = self.on_terminal(command, *answers)
            self.assertEqual((status, cause in shown, (self.folder / "a.vfa").exists()), (1, True, False), shown)
        self.assertEqual(self.on_terminal(command, SECRET, SECRET)[0], 0)
        area = sealed.read_area(self.read()[:sealed.AREA])
        self.write("key.age", area.passphrases[0])
        self.assertEqual(self.on_terminal("age -d -o key key.age", SECRET)[0], 0)
        self.assertEqual(sealed.derive(self.read("key"), "commitment"), area.commitment)

    def test_the_work_of_scrypt_is_bounded(self):
        sealer, inner = Sealer(1), self.run_ok("vfpack -1 tree -o -")
        for work in b"21", b"010", b"0", b"99999999999999999999":
            self.write("a.vfa", sealer.archive(sealer.area([], [sealer.for_passphrase(SECRET.encode(), work)]), inner))
            self.refused("a.vfa: damaged archive: a wrapped key", "vfarch ls a.vfa --passphrase-file phrase")


class WithAge(KeysCase):
    def test_age_takes_our_keys_and_opens_our_files(self):
        public = self.run_ok("vfarch key new ours").decode().strip()
        self.assertEqual((self.folder / "ours").stat().st_mode & 0o777, 0o600)
        self.assertEqual(self.run_ok("age-keygen -y ours").decode().strip(), public)
        self.refused("ours: cannot create: File exists", "vfarch key new ours")
        self.pack(f"--recipient {public}")
        wrapped = sealed.read_area(self.read()[:sealed.AREA]).for_recipients
        for identity in "me", "ours":
            self.assertEqual(self.run_ok(f"age -d -i {identity}", wrapped), self.key_of())
        exported = self.run_ok("age -d -i ours", self.run_ok("vfarch key export a.vfa --identity me"))
        self.assertEqual(exported, self.key_of() + self.read()[:len(exported) - 32])

    def test_we_open_the_files_of_age(self):
        sealer = Sealer(2)
        self.write("key", sealer.key)
        self.assertEqual(self.on_terminal("age -p -o key.age key", SECRET, SECRET)[0], 0)
        area = sealer.area(self.secrets(), [self.read("key.age")],
                           age_file=self.run_ok(f"age -r {self.you} -r {self.me} key"))
        self.write("a.vfa", sealer.archive(area, self.run_ok("vfpack -1 tree -o -")))
        self.assert_holds_tree()
        self.run_ok("vfarch compare a.vfa tree --passphrase-file phrase")

    def test_a_pair_for_signatures_is_minisigns(self):
        public = self.run_ok("vfarch key new --signing k.sec")
        self.assertIn(public, self.read("k.pub"))
        self.run_ok("minisign -S -s k.sec -m phrase")
        self.run_ok("minisign -V -p k.pub -m phrase")


class Writers(KeysCase):
    WRITERS = ["vfpack --append tree -o a.vfa", "vfpack --append --dry-run tree -o a.vfa", "vfarch index a.vfa",
               "vfarch index --self a.vfa", "vfarch prune --purge a.vfa",
               "vfpack --append --checkpoint 1 --name log - -o a.vfa"]

    def assert_refused_by_all(self, cause, options="--identity me", **variables):
        before = self.read()
        for command in self.WRITERS:
            self.refused(cause, f"{command} {options}", **variables)
        self.assertTrue(self.read() == before)

    def test_a_writer_with_a_key_writes_nothing_plain_unless_told_to(self):
        self.run_ok("vfpack -q1 tree -o a.vfa")
        self.assert_refused_by_all("is not encrypted")
        self.assert_refused_by_all("is not encrypted", "", VFARCH_PASSPHRASE_FILE="phrase")
        self.refused("is not encrypted", "vfarch repair a.vfa -o b.vfa --identity me")
        self.run_ok("vfpack -q1 --append --no-encrypt tree -o a.vfa", VFARCH_IDENTITY="me")
        self.run_ok("vfarch check a.vfa")
        self.run_ok("vfpack -q1 --append tree -o b.vfa", VFARCH_IDENTITY="me")
        self.assert_holds_tree("b.vfa")
        self.refused("is encrypted", "vfpack --append --no-encrypt --identity me tree -o b.vfa")

    def test_an_archive_that_another_made_must_be_adopted(self):
        self.run_ok(f"vfpack -q1 --identity you --recipient {self.me} tree -o a.vfa")
        self.assert_refused_by_all("was not made with this identity")
        self.refused("was not made with", "vfarch key add a.vfa --identity me --new-passphrase-file phrase")
        self.assertEqual(self.listed(), [self.me, f"{self.you} writes"])
        self.run_ok("vfarch key adopt a.vfa --identity me")
        self.pack()
        self.run_ok("vfpack -q1 --append --identity you tree -o a.vfa")
        self.assertEqual(len(self.decoded()), 3)

    def test_a_mark_or_a_passphrase_of_another_archive_vouches_for_nothing(self):
        mine, other = Sealer(1), Sealer(2)
        area = other.area(self.secrets(), [mine.for_passphrase(SECRET.encode())], marks=False)
        self.write("a.vfa", other.archive(area, self.run_ok("vfpack -1 tree -o -")))
        self.assert_refused_by_all("was not made with", "--identity me --passphrase-file phrase")
        self.assert_refused_by_all("damaged", "--passphrase-file phrase")

    def test_a_copy_never_puts_more_under_a_strangers_key(self):
        self.run_ok(f"vfpack -q1 --identity you --recipient {self.me} tree -o theirs.vfa")
        self.pack(to="mine.vfa")
        self.run_ok("vfarch merge -qf --prefix-by-name theirs.vfa mine.vfa -o theirs.vfa --identity me")
        self.refused("wrong key", "vfarch ls theirs.vfa --identity you")
        self.run_ok("vfarch ls theirs.vfa --identity me")

    def test_an_archive_for_someone_else_is_not_for_the_environments_key(self):
        self.run_ok(f"vfpack -q1 --recipient {self.you} tree -o a.vfa", VFARCH_IDENTITY="me")
        self.assertEqual(self.listed("--identity you"), [self.you])
        self.pack(to="b.vfa")
        self.refused("is not encrypted for age1", f"vfpack --append --identity me --recipient {self.you} tree -o b.vfa")


class Changing(KeysCase):
    def test_keys_change_without_a_block_changing(self):
        self.write("tree/large", os.urandom(1_100_000))
        self.with_cheap_passphrase(self.secrets())
        blocks = sealed.blocks_of(self.read())
        self.run_ok(f"vfarch key add a.vfa {self.you} --passphrase-file phrase")
        self.assertEqual(json.loads(self.run_ok("vfarch key list a.vfa --json --identity you")), {
            "recipients": [{"key": self.me, "writes": True}, {"key": self.you, "writes": False}], "passphrases": 1})
        self.run_ok(f"vfarch key remove a.vfa {self.me} --identity me")
        self.refused("wrong key", "vfarch ls a.vfa --identity me")
        self.refused("last key", f"vfarch key remove a.vfa {self.you} passphrase-1 --passphrase-file phrase")
        self.refused("no such passphrase", "vfarch key remove a.vfa passphrase-2 --passphrase-file phrase")
        self.run_ok("vfarch key remove a.vfa passphrase-1 --passphrase-file phrase")
        self.assertEqual(self.listed("--identity you"), [self.you])
        self.assertEqual(len({self.read()[at:at + sealed.AREA] for at in sealed.COPIES}), 1)
        self.assertTrue(sealed.blocks_of(self.read()) == blocks)
        self.assert_holds_tree(identity="you")

    def test_the_area_has_room_for_its_limits(self):
        sealer, keys = Sealer(1), [self.run_ok(f"vfarch key new k{n}").decode().strip() for n in range(40)]
        area = sealer.area(self.secrets(), [sealer.for_passphrase(b"%d" % n) for n in range(8)])
        self.write("a.vfa", sealer.archive(area, self.run_ok("vfpack -1 tree -o -")))
        self.run_ok(f"vfarch key add a.vfa --identity me {shlex.join(keys[:39])}")
        self.refused("at most 40 recipients", f"vfarch key add a.vfa --identity me {keys[39]}")
        self.assertEqual(self.decoded(identity="k38"), [self.tree_files()])

    def test_an_export_brings_back_lost_keys_even_after_a_prune(self):
        self.pack()
        self.pack(to="other.vfa")
        self.write("saved", self.run_ok("vfarch key export a.vfa --identity me"))
        self.pack()
        self.run_ok("vfarch prune a.vfa --keep-last 1 --identity me")
        self.write("a.vfa", self.read()[:40] + bytes(2 * sealed.AREA - 40) + self.read()[2 * sealed.AREA:])
        self.refused("every copy of its keys is lost", "vfarch ls a.vfa --identity me")
        self.refused("another archive's", "vfarch key import other.vfa saved --identity me")
        self.refused("is not what", "vfarch key import a.vfa phrase --identity me")
        self.run_ok("vfarch key import a.vfa saved --identity me")
        self.assert_holds_tree()
