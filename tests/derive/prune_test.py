# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""What a rewrite of an archive keeps and drops: `vfarch prune`, `vfpack --from-archive`, and a merge in place."""

import os
import random
import shutil
import time

import decoder
from derive_case import Case, main
from payloads import read_dictionary

REWRITES = ["vfarch prune -q --keep-last 2 a.vfa", "vfarch prune -q --keep-last 2 --purge a.vfa",
            "vfpack -qf --from-archive a.vfa --keep-last 2 -o a.vfa",
            "vfpack -qf --from-archive a.vfa --keep-last 2 --reuse -o a.vfa", "vfarch merge -qf a.vfa -o a.vfa"]


def words(size, seed):
    chosen = random.Random(seed)
    known = ["".join(chosen.choices("abcdefghij", k=6)) for _ in range(300)]
    return " ".join(chosen.choices(known, k=size // 7)) + "\n"


class Rewrites(Case):
    def write(self, name, text):
        (self.work / "d" / name).parent.mkdir(parents=True, exist_ok=True)
        (self.work / "d" / name).write_text(text)

    def nights(self, count=3, options=""):
        """Each night replaces one file and adds another. The trees are kept as t1, t2 and so on."""
        self.write("same", words(60_000, 0))
        for night in range(1, count + 1):
            self.write("daily", words(50_000, night))
            self.write(f"new/{night}", words(300, night))
            self.sh(f"vfpack -q --append --delete --label n{night} {options} d -o a.vfa; cp -a d t{night}")

    def expect_trees(self, archive, *trees):
        self.sh(f"vfarch check -q {archive}")
        self.assertEqual(len(self.labels(archive)), len(trees))
        for number, tree in enumerate(trees, 1):
            self.assertEqual(self.sh(f"vfarch compare --generation {number} {archive} {tree}"), "")

    def all_bytes(self):
        """The content stream of a.vfa, and the phrases of all its dictionaries."""
        container = decoder.Container((self.work / "a.vfa").read_bytes())
        newest = decoder.verify(container)[-1]
        phrases = [phrase for (kind, number), reference in newest.sections.items() if kind == b"DICT"
                   for phrase in read_dictionary(container.follow(reference, kind, number))]
        return bytes(newest.stream), b"\n".join(phrases)

    def extras(self):
        info = self.json("vfarch info --json a.vfa")
        return info["parity_percent"], sorted(index["name"] for index in info["indexes"])

    def test_parity_indexes_and_mode_stay_unless_they_are_turned_off(self):
        self.nights(options="--parity 5 --search-index --self-index")
        self.sh("vfarch index -q --self=esp a.vfa; chmod 640 a.vfa; cp -p a.vfa before.vfa")
        for rewrite in REWRITES:
            self.sh(f"cp -p before.vfa a.vfa; {rewrite}; vfarch check -q a.vfa; vfarch compare a.vfa t3")
            self.assertEqual(self.extras(), (5, ["esp", "gram", "slp"]), rewrite)
            self.assertEqual(self.sh("stat -c %a a.vfa; vfgrep -c . a.vfa daily"), "640\n1\n")
            self.sh(f"cp -p before.vfa a.vfa; {rewrite} --parity 0 --no-index")
            self.assertEqual(self.extras(), (0, []), rewrite)

    def test_an_input_that_was_not_read_whole_is_not_replaced(self):
        self.nights(options="--parity 10")
        whole = (self.work / "a.vfa").read_bytes()
        for end in whole[:-40] + b"XXXX" + whole[-36:], whole[:-10]:
            (self.work / "a.vfa").write_bytes(end)
            for rewrite in REWRITES:
                self.refuses(rewrite, "is not replaced")
        self.assertEqual(self.run_script("vfarch prune --keep-last 1 a.vfa -o b.vfa").returncode, 3)
        self.expect_trees("b.vfa", "t2")

    def test_a_symbolic_link_is_followed(self):
        self.nights()
        self.sh("mkdir far; mv a.vfa before.vfa; ln -s far/real.vfa a.vfa")
        for rewrite in REWRITES:
            self.sh(f"cp before.vfa far/real.vfa; {rewrite}; test -L a.vfa")
            self.assertLess(len(self.labels("far/real.vfa")), 3, rewrite)

    def test_no_copy_is_more_open_than_its_source(self):
        self.nights(1, "--parity 5")
        self.sh("vfpack -q --prefix p t1 -o open.vfa")
        for copy in ["vfarch prune -q --keep-last 1 a.vfa", "vfpack -q --from-archive a.vfa", "vfarch repair -q a.vfa",
                     "vfarch merge -q open.vfa a.vfa"]:
            for mode in "600", "640", "644":
                self.assertEqual(self.sh(f"chmod {mode} a.vfa; rm -f b.vfa; {copy} -o b.vfa; stat -c %a b.vfa; "
                                         f"chmod 664 b.vfa; {copy} -f -o b.vfa; stat -c %a b.vfa").split(), [mode] * 2)
        if os.geteuid() == 0:
            self.assertEqual(self.sh("chown 7:8 a.vfa; chmod 640 a.vfa; vfarch merge -q a.vfa -o c.vfa; "
                                     "vfarch prune -q --purge a.vfa; stat -c '%a %u:%g' a.vfa c.vfa"),
                             "640 7:8\n600 0:0\n")

    def test_every_named_generation_is_kept(self):
        self.nights(4)
        for how in "", "--reuse", "--reuse --owner $(id -u)":
            self.sh(f"vfpack -qf --from-archive a.vfa --generation 3 --generation 1 {how} -o b.vfa")
            self.expect_trees("b.vfa", "t1", "t3")
            self.assertEqual(self.labels("b.vfa"), ["n1", "n3"])

    def test_a_damaged_optional_section_stops_no_merge_and_no_prune(self):
        self.nights(2, "--parity 5 --search-index --self-index")
        whole = (self.work / "a.vfa").read_bytes()
        container, tried = decoder.Container(whole), set()
        sections = {container.frame(start)[0]: start for start in container.sections}
        for name, start in sections.items():
            if name[:1].islower():
                tried.add(name)
                damaged = bytearray(whole)
                damaged[start + 28] ^= 1
                (self.work / "a.vfa").write_bytes(damaged)
                self.sh("vfarch merge -qf a.vfa -o b.vfa; vfarch prune -q --keep-last 1 a.vfa")
                self.expect_trees("a.vfa", "t2")
                self.expect_trees("b.vfa", "t2")
        self.assertGreaterEqual(len(tried), 6, tried)

    def test_it_says_what_remains_and_a_purge_leaves_nothing(self):
        secret = "the-password-is-swordfish"
        self.write("a.txt", words(300_000, 1))
        self.write("b.txt", "".join(f"{secret} {line}\n" for line in range(300)))
        self.sh("vfpack -q --append d -o a.vfa; rm d/b.txt; vfpack -q --append --delete d -o a.vfa")
        report = self.json("vfarch prune -q --json --keep-last 1 a.vfa")
        stream, phrases = self.all_bytes()
        self.assertEqual(report["remaining_bytes"], len(stream) - self.size("d/a.txt"))
        self.assertIn(b"sword", stream + phrases)
        self.assertEqual(self.json("vfarch prune -q --json --purge a.vfa")["remaining_bytes"], 0)
        stream, phrases = self.all_bytes()
        self.assertEqual(stream, (self.work / "d/a.txt").read_bytes())
        self.assertNotIn(b"sword", phrases)
        self.expect_trees("a.vfa", "d")

    def test_excluded_paths_go_from_all_of_history(self):
        for number in range(1500):
            self.write(f"{'keys' if number % 3 else 'open'}/{number % 2}/{number}", f"{number % 700}")
        self.sh("ln d/keys/1/1 d/open/linked; ln d/keys/0/2 d/keys/again; ln d/open/0/0 d/open/0/x.pem")
        self.nights()
        self.refuses("vfarch prune --exclude keys --min-gain 5 a.vfa", "cannot wait", 2)
        self.assertIn("matches no path", self.run_script("vfarch prune -n --exclude typo a.vfa").stderr)
        self.sh("vfarch prune -q --exclude keys --exclude '*.pem' --exclude new/2 a.vfa")
        for night in 1, 2, 3:
            for path in "keys", "open/0/x.pem", "new/2":
                self.sh(f"p=t{night}/{path}; touch -r ${{p%/*}} stamp; rm -rf $p; touch -r stamp ${{p%/*}}")
        decoder.verify(decoder.Container((self.work / "a.vfa").read_bytes()))
        self.expect_trees("a.vfa", "t1", "t2", "t3")
        self.assertEqual(self.labels(), ["n1", "n2", "n3"])

    def test_files_are_dropped_by_their_age(self):
        for days in 100, 91, 89, 1:
            self.write(f"logs/{days}", words(30_000, days))
            os.utime(self.work / f"d/logs/{days}", (time.time() - days * 86400,) * 2)
            self.sh("vfpack -q --append d -o a.vfa")
        before = self.size("a.vfa")
        self.sh("vfarch prune -q --keep-last 2 --drop-older 90d a.vfa; vfarch check -q a.vfa")
        self.assertEqual(self.sh("vfarch ls a.vfa; vfarch ls --generation 1 a.vfa").split(),
                         ["logs", "logs/1", "logs/89", "logs", "logs/89"])
        self.assertLess(self.size("a.vfa"), before * 0.6)

    def test_the_archive_is_left_alone_until_a_prune_gains_enough(self):
        self.nights(4)
        self.refuses("vfarch prune --keep-last 4 a.vfa", "nothing to drop", 0)
        self.refuses("vfarch prune --keep-last 3 --min-gain 30 a.vfa", "left as it is", 0)
        self.refuses("vfarch prune --dry-run --keep-last 1 a.vfa", "would keep 1 of 4", 0)
        guess = self.json("vfarch prune -qn --json --keep-last 1 a.vfa")["new_bytes"]
        self.sh("vfarch prune -q --keep-last 1 --min-gain 30 a.vfa")
        self.expect_trees("a.vfa", "t4")
        self.assertAlmostEqual(guess / self.size("a.vfa"), 1, delta=0.1)

    def test_a_disk_without_room_is_named_beforehand(self):
        if self.run_script("unshare -m true").returncode != 0:
            self.skipTest("this user cannot make a mount namespace here")
        self.nights()
        self.refuses("mkdir small; unshare -m bash -ec 'mount -t tmpfs -o size=16k none small; "
                     "vfarch prune --keep-last 2 a.vfa -o small/b.vfa'", "the disk has room for")

    def test_the_next_append_reads_no_more_than_without_a_prune(self):
        if not shutil.which("strace") or self.run_script("strace -o /dev/null true").returncode != 0:
            self.skipTest("strace does not work here")
        self.nights(1)
        time.sleep(0.05)
        self.sh("for _ in 1 2; do vfpack -q --append --delete d -o a.vfa; done; vfarch prune -q --keep-last 1 a.vfa")
        opened = self.sh("strace -f -e trace=openat,openat2 -o trace vfpack -q --append --delete d -o a.vfa; cat trace")
        self.assertIn("a.vfa", opened)
        self.assertNotIn("same", opened)
        self.expect_trees("a.vfa", "t1", "t1")

    def test_pruning_an_extended_log_does_not_enlarge_it(self):
        lines = [f"line {i} {i * i * 7919}\n" for i in range(1, 201)]
        for count, total in (12, 12), (188, 200):
            self.sh(f"for i in $(seq {total - count + 1} {total}); do echo \"line $i $((i * i * 7919))\" | "
                    "vfpack -q --append --extend --name log - -o a.vfa; done")
            kept = total - 1
            for rewrite in "vfarch prune -q a.vfa", "vfpack -q --from-archive a.vfa --reuse", \
                           "vfpack -q --from-archive a.vfa":
                self.sh(f"{rewrite} --keep-last {kept} -f -o b.vfa; vfarch check -q b.vfa")
                self.assertLess(self.size("b.vfa"), self.size("a.vfa"), rewrite)
                for number in 1, kept // 2, kept:
                    text = self.sh(f"vfarch cat --generation {number} b.vfa log")
                    self.assertEqual(text, "".join(lines[:number + 1]))

    def test_an_append_after_a_prune_uses_no_content_number_again(self):
        self.sh("""mkfifo feed; vfpack -q --append --checkpoint 0.01 --name log - -o a.vfa <feed & exec 3>feed
                   for i in 1 2 3 4; do
                     echo $i >&3; until [ "$(vfarch cat a.vfa log 2>&1 | tail -1)" = $i ]; do sleep 0.01; done
                   done; exec 3>&-; wait $!
                   vfpack -q --append --delete d -o a.vfa
                   vfpack -qf --from-archive a.vfa --reuse --generation 2 --generation 5 -o a.vfa
                   for i in 1 2 3 4; do echo other $i >d/$i; done; vfpack -q --append d -o a.vfa""")
        self.sh("vfarch check -q a.vfa")
        self.assertEqual(self.sh("vfgrep -h --all-generations '^2$' a.vfa"), "2\n")


if __name__ == "__main__":
    main()
