# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Which generations `vfarch prune` keeps."""

import concurrent.futures
import datetime
import os
import random
import shutil
import unittest

from derive_case import Case, main


def seconds(text):
    return int(datetime.datetime.fromisoformat(text + "+00:00").timestamp())


class Retention(Case):
    def snapshots(self, *dates):
        """A generation for each date, or for each pair of a date and the size of its one file."""
        for number, one in enumerate(dates):
            date, size = one if isinstance(one, tuple) else (one, 5)
            self.sh(f"head -c {size} /dev/zero | tr '\\0' x >d/f; "
                    f"vfpack -q --append --delete --mtime @{date} --label n{number % 7} d -o a.vfa")

    def kept(self, rules):
        report = self.json(f"vfarch prune -qn --json {rules} a.vfa")
        return [one for one in report["generations"] if one["kept"]]

    def numbers(self, rules):
        return [one["number"] for one in self.kept(rules)]

    @unittest.skipUnless(shutil.which("restic") or os.environ.get("CI") == "true", "restic is not installed")
    def test_restic_keeps_the_same_dates(self):
        # Summer time ends at 01:00 UTC on the first day, the next year starts in its forerunner's last week, and summer
        # time starts on the last. One date is out of order, and one lies in the future.
        self.zone = "Europe/Berlin"
        dates = [seconds(text) for text in [
            "2020-10-24T22:30", "2020-10-25T00:30", "2020-10-25T01:30", "2020-12-31T22:30", "2020-12-31T23:30",
            "2021-01-03T22:30", "2021-01-03T23:30", "2021-02-28T10:00", "2021-03-27T10:30", "2020-12-27T12:00",
            "2021-03-28T10:00", "2099-01-01T00:00"]]
        self.sh("vfpack -q d -o a.vfa")
        self.snapshots(*dates)
        restic = "RESTIC_PASSWORD=x restic -q --no-cache -r repository"
        self.sh(f"{restic} init")
        # restic reads a local time. In a zone of one fixed offset, the hour that comes twice is not ambiguous.
        pool = concurrent.futures.ThreadPoolExecutor(4)  # Each call takes half a second for its key.
        self.addCleanup(pool.shutdown)
        list(pool.map(self.sh, [f"TZ=Etc/GMT{-self.offset(date):+d} {restic} backup --tag n{number % 7} d "
                                f"--time \"$(date -d @{date} '+%F %T')\"" for number, date in enumerate(dates)]))
        chosen = random.Random(1)
        mixed = [" ".join(f"--keep-{unit} {chosen.randrange(4)}" for unit in
                          ["last", "hourly", "daily", "weekly", "monthly", "yearly"]) for _ in range(2)]
        policies = ["--keep-hourly 11", "--keep-daily 9", "--keep-weekly 6", "--keep-monthly 5 --keep-label n1",
                    "--keep-yearly 3", "--keep-within 1d", "--keep-within 1m1h", *mixed]
        forgets = [f"{restic} forget --no-lock --dry-run --json {rules.replace('label', 'tag')}" for rules in policies]
        for rules, theirs in zip(policies, pool.map(self.json, forgets)):
            expected = sorted(datetime.datetime.fromisoformat(one["time"]).timestamp() for one in theirs[0]["keep"])
            self.assertEqual(sorted(one["date"] for one in self.kept(rules) if one["date"]), expected, rules)

    def offset(self, date):
        return int(self.sh(f"date -d @{date} +%:::z"))

    def test_an_undated_generation_stays_and_an_empty_one_takes_no_place(self):
        day = 86400
        self.sh("echo x >d/f; vfpack -q d -o a.vfa")
        self.snapshots(1 * day, 2 * day, 3 * day, (3 * day + 1, 0), (40 * day, 0), (40 * day + 1, 0))
        self.assertEqual(self.numbers("--keep-last 1"), [1, 4, 5, 6, 7])
        self.assertEqual(self.numbers("--keep-daily 2"), [1, 3, 4, 5, 7])
        self.assertEqual(self.numbers("--keep-within 1d1h"), [1, 3, 4, 5, 6, 7])
        self.assertEqual([line.split()[0] + ":" + line.split()[-2] for line in
                          self.sh("vfarch prune -qn --keep-last 1 --keep-daily 2 a.vfa").splitlines()[1:4]],
                         ["drop:00:00:00", "keep:daily", "keep:last,daily"])

    def test_it_refuses_no_rule_and_rules_that_keep_nothing(self):
        self.sh("vfpack -q d -o a.vfa")
        self.snapshots(100, 200)
        self.refuses("vfarch prune a.vfa", "no rule", 2)
        self.refuses("vfarch prune --keep-last 0 a.vfa", "no rule", 2)
        self.refuses("vfarch prune --keep-label typo a.vfa", "keep none")
        self.refuses("vfarch prune --keep-last 2 --keep-last 1 a.vfa", "twice", 2)
        for period in "30", "2w", "1d1d", "-1d", "''":
            self.refuses(f"vfarch prune --keep-within={period} a.vfa", "is no period", 2)


if __name__ == "__main__":
    main()
