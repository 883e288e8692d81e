# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Choosing a generation by label, by counting back and by time, and `vfarch log`, which lists them."""

import datetime

from derive_case import Case, main

NOON = int(datetime.datetime(2024, 7, 1, 12, tzinfo=datetime.timezone.utc).timestamp())
DAY = 86400


class Naming(Case):
    def setUp(self):
        super().setUp()
        for night, label in enumerate(["monday", "3", "weekly", "weekly"]):
            self.sh(f"echo night {night + 1} >d/f; "
                    f"vfpack -q --append --mtime @{NOON + night * DAY} --label {label} d -o a.vfa")

    def night(self, choice):
        return int(self.sh(f"vfarch cat {choice} a.vfa f").split()[1])

    def test_each_way_of_naming(self):
        for choice, night in {"": 4, "--generation latest": 4, "--generation latest~3": 1, "--generation monday": 1,
                              "--generation 3": 3, "--generation label:3": 2, "--at now": 4, "--at -1h30m": 4,
                              "--at yesterday": 4, "--at 2024-07-03": 2, "--at '2024-07-03 12:00'": 3,
                              "--at 2024-07-03T13:59:59+02:00": 2, f"--at @{NOON}": 1,
                              "--at 2024-07-04 --generation weekly": 3,
                              "--at 2024-07-04 --generation latest~1": 2}.items():
            self.assertEqual(self.night(choice), night, choice)

    def test_a_time_is_local(self):
        self.zone = "Europe/Berlin"
        self.assertEqual(self.night("--at '2024-07-03 13:59:59'"), 2)
        self.assertEqual(self.night("--at '2024-07-03 14:00'"), 3)
        self.assertEqual(self.night("--at '2024-07-03 12:00 UTC'"), 3)

    def test_every_reader_takes_a_name(self):
        self.sh("vfarch extract -q --generation 1 a.vfa -C first")
        for choice in "--generation monday", "--at 2024-07-02":
            self.assertEqual(self.sh(f"vfgrep {choice} -h night a.vfa"), "night 1\n")
            self.assertEqual(self.sh(f"vfarch tar {choice} a.vfa | tar -xO"), "night 1\n")
            self.assertEqual(self.sh(f"vfarch count {choice} a.vfa 't 1'"), "1\n")
            self.assertEqual(self.json(f"vfarch info --json {choice} a.vfa")["generation"], 1)
            self.sh(f"vfarch compare {choice} a.vfa first")
            self.sh(f"vfpack -qf --from-archive a.vfa {choice} -o b.vfa")
            self.assertEqual(self.labels("b.vfa"), ["monday"])
        self.assertEqual(self.sh("vfarch diff a.vfa monday latest~2 f"), "changed f (content, mtime)\n")

    def test_what_names_none_or_several_is_refused(self):
        self.refuses("vfarch ls --generation weekly a.vfa", "3 (2024-07-03 12:00:00), 4 (2024-07-04 12:00:00)")
        self.refuses("vfarch ls --generation friday a.vfa", "no generation labelled 'friday'")
        self.refuses("vfarch ls --generation latest~4 a.vfa", "its oldest is latest~3")
        self.refuses("vfarch ls --at 2024-07-01 a.vfa", "no generation from 2024-07-01 00:00:00 or before")
        self.refuses("vfarch ls --generation 0 a.vfa", "from 1", 2)
        for time in "2024", "2024-02-30", "-2", "-2x", "''":
            self.refuses(f"vfarch ls --at={time} a.vfa", "is not a time", 2)
        self.refuses("vfgrep --all-generations --at now x a.vfa", "contradict", 2)


class Log(Case):
    def setUp(self):
        super().setUp()
        self.sizes = []
        for change in ["mkdir d/sub; echo a >d/other", "seq 1000 >d/sub/f", "echo b >d/other", "seq 9 >>d/sub/f",
                       "chmod 600 d/sub/f", "rm d/sub/f", "seq 5 >d/sub/f", "seq 5 | tac >d/sub/f"]:
            self.sh(f"{change}; find d -exec touch -d @1000 {{}} +; "
                    f"vfpack -q --append --delete --label n{len(self.sizes) + 1} d -o a.vfa")
            self.sizes.append(self.size("a.vfa"))

    def changes(self, path):
        return [(one["number"], one["status"], one["changes"], one["size"])
                for one in self.json(f"vfarch log --json a.vfa {path}")]

    def test_it_says_what_each_generation_added(self):
        log = self.json("vfarch log --json a.vfa")
        self.assertEqual([one.pop("added_bytes") for one in log], [b - a for a, b in zip([0, *self.sizes], self.sizes)])
        self.assertEqual(log, self.json("vfarch info --json a.vfa")["generations"])
        self.assertRegex(self.sh("vfarch log a.vfa").splitlines()[2], r"^2 +[-0-9]{10} [:0-9]{8} +3.8 KiB +.*B  n2$")

    def test_a_path_has_the_generations_that_touched_it(self):
        self.assertEqual(self.changes("./sub/f"), [
            (2, "added", [], 3893), (4, "changed", ["content"], 3911), (5, "changed", ["mode"], 3911),
            (6, "removed", [], None), (7, "added", [], 10), (8, "changed", ["content"], 10)])
        self.assertEqual([one[0] for one in self.changes("sub/")], [1, 2, 4, 5, 6, 7, 8])
        self.assertEqual([one[0] for one in self.changes("/")], list(range(1, 9)))
        self.assertRegex(self.sh("vfarch log a.vfa other"), r"\n3 .* 2 B +changed  n3 \(content\)\n$")
        self.refuses("vfarch log a.vfa sub/g", "no generation has this path")

    def test_it_reads_no_content(self):
        before = self.changes("sub/f")
        archive = bytearray((self.work / "a.vfa").read_bytes())
        at = 0
        while (at := archive.find(b"SEGM", at + 1)) > 0:
            archive[at + 8] ^= 1
        (self.work / "a.vfa").write_bytes(archive)
        self.refuses("vfarch cat a.vfa sub/f", "damaged")
        self.assertEqual(self.changes("sub/f"), before)


if __name__ == "__main__":
    main()
