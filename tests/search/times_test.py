# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""Windows of time, beside a script that parses each line. It is run as vfgrep_test.py is."""

import collections
import gzip
import json
import os
import random
import re
import time
from datetime import datetime, timedelta, timezone

from vfgrep_test import Case, main

# As rules, so that no table of zones is needed. The last shifts by half an hour, and in the southern summer.
BERLIN = "CET-1CEST,M3.5.0,M10.5.0/3"
ZONES = ["UTC0", BERLIN, "EST5EDT,M3.2.0,M11.1.0", "LHST-10:30LHDT-11,M10.1.0,M4.1.0"]

# A line's start for strftime, with the stamp between bars, and what a logger adds to it.
LAYOUTS = {
    "iso": "|%Y-%m-%dT%H:%M:%S.%f%z| ",
    "log4j": "[|%Y-%m-%d %H:%M:%S,%f|] ",
    "syslog": "|%b %d %H:%M:%S| host cron[7]: ",
    "access": '10.0.0.1 - - [|%d/%b/%Y:%H:%M:%S %z|] "GET /" ',
    "apache": "[|%a %b %d %H:%M:%S %Y|] ",
    "level": "INFO |%Y/%m/%d %H:%M:%S| ",
    "json": '{"in": {"time": 1000000000}, "time": "|%Y-%m-%d %H:%M:%S|", "text": "',
}
WORDS = ["ok"] * 20 + ["error", "was due 1999-01-01 00:00:00", "quixotic"]


def use_zone(zone):
    os.environ["TZ"] = zone
    time.tzset()


def moment(text):
    return datetime.fromisoformat(text).timestamp()


def make_log(rng, layout, start, end, count):
    lines = ["a banner"]
    for number in range(count):
        late = rng.randrange(7200) if rng.random() < 0.002 else 0
        when = datetime.fromtimestamp(start + (end - start) * number / count - late, timezone.utc).astimezone()
        lines.append(when.strftime(LAYOUTS[layout].replace("|", "")) + f"{rng.choice(WORDS)} {rng.getrandbits(40):x}")
        if rng.random() < 0.05:
            lines.append("Trace: error")
            lines += [f"\tat frame {i} of {number} on 2001-01-01 00:00" for i in range(rng.choice([1, 3, 90]))]
    return "\n".join(lines).encode() + b"\n"


def timed_lines(content, layout, file_time):
    """Each line with its number and time."""
    before, stamp, after = LAYOUTS[layout].split("|")
    finder = re.compile(re.escape(before) + r"((?:\w{3} )*\d.*?)" + re.escape(after) + r"[a-z]")
    last = None
    for number, line in enumerate(content.decode().splitlines(), 1):
        if found := finder.match(line):
            if "%Y" in stamp:
                last = datetime.strptime(found[1], stamp).timestamp()
            else:
                year = datetime.fromtimestamp(file_time).year
                times = [datetime.strptime(f"{y} {found[1]}", "%Y " + stamp).timestamp() for y in (year - 1, year)]
                last = max(each for each in times if each < file_time + 86400)
        yield number, last, line


class Times(Case):
    def setUp(self):
        super().setUp()
        self.zone(BERLIN)

    def zone(self, zone):
        use_zone(zone)
        self.variables = {"TZ": zone}

    def grep(self, *words):
        done = self.run_in_tree("vfgrep", *words, variables=self.variables)
        self.assertLess(done.returncode, 2, done.stderr)
        return done.stdout.decode().splitlines(), done.stderr.decode()

    def lines(self, *words):
        lines, messages = self.grep(*words, self.archive)
        self.assertEqual(messages, "")
        return lines

    def write_logs(self, rng, start, end, count, layouts=LAYOUTS):
        known = {}
        for layout in sorted(layouts):
            content = make_log(rng, layout, start, end, count)
            (self.tree / layout).write_bytes(content)
            os.utime(self.tree / layout, (end, end))
            known[layout] = list(timed_lines(content, layout, end))
        return known

    def expect_window(self, known, since, until, word="", options=()):
        expected = [f"{name}:{number}:{line}" for name, lines in known.items() for number, when, line in lines
                    if when is not None and since <= when < until and word in line]
        window = [*options, "--since", f"@{since:.0f}", "--until", f"@{until:.0f}"]
        self.assertTrue(self.lines("-nH", *window, word) == expected, (self.variables, window, word))
        counts = collections.Counter(line.partition(":")[0] for line in expected)
        self.assertEqual(self.lines("-cH", *window, word), [f"{name}:{counts[name]}" for name in known])
        return len(expected)


class Window(Times):
    def test_it_has_the_lines_that_parsing_each_finds(self):
        changes = ["2026-12-31 23:30", "2026-10-25 02:30", "2026-03-08 02:30", "2026-04-05 01:45"]
        for seed, (zone, change) in enumerate(zip(ZONES, changes)):
            rng = random.Random(seed)
            self.zone(zone)
            middle = moment(change)
            known = self.write_logs(rng, middle - 40000, middle + 40000, 2500)
            for index in [], ["--search-index"]:
                self.pack({}, "-1", "--segment-size=30000", *index)
                for start in middle - 1800, middle + 1800, middle + rng.randrange(-40000, 30000):
                    self.assertGreater(self.expect_window(known, start, start + 1800, rng.choice(["", "error"])), 0)
                self.expect_window(known, middle, middle + 30000, "quixotic")
            self.output("vfarch", "check", self.archive)

    def test_an_index_holds_in_another_zone(self):
        start = moment("2026-06-01")
        self.write_logs(random.Random(1), start, start + 86400, 6000, ["syslog"])
        self.pack({}, "-1", "--search-index", "--segment-size=30000")
        self.zone(ZONES[2])
        known = {"syslog": list(timed_lines((self.tree / "syslog").read_bytes(), "syslog", start + 86400))}
        self.assertGreater(self.expect_window(known, start + 50000, start + 50600), 0)

    def test_it_has_its_start_and_not_its_end_on_the_local_clock(self):
        self.pack({"a": b"".join(b"2026-11-17 %s x\n" % each for each in
                                 [b"13:59:59.999", b"14:00:00", b"14:09:59.9", b"14:10:00", b"13:05:00Z"])})
        self.assertEqual(self.lines("-ho", "--since=2026-11-17 14:00", "--until=2026-11-17 14:10", " 1[^ ]*"),
                         [" 14:00:00", " 14:09:59.9", " 13:05:00Z"])
        self.assertEqual(self.lines("-c", "--since=2026-11-17 14:09:59,900", "--until=2026-11-17T13:09:59.91Z", ""),
                         ["a:1"])
        self.pack({"a": b"2026-10-25 02:20:00\n1999-01-01 00:00:00\n%s\n" % datetime.now().isoformat().encode()})
        self.assertEqual(self.lines("-nom1", "--since=2026-10-25 02:10", "--until=2026-10-25 02:30", "^20"), ["a:1:20"])
        self.assertEqual(self.lines("-c", "--since=0:00", "T"), ["a:1"])
        recent = [(datetime.now() - timedelta(hours=hours)).astimezone().isoformat() for hours in (3, 1)]
        self.pack({"a": "\n".join(recent).encode()})
        self.assertEqual(self.lines("-h", "--since", "-2h", ""), recent[1:])

    def test_compressed_and_wide_files_have_it_too(self):
        start = moment("2026-06-01")
        known = self.write_logs(random.Random(2), start, start + 86400, 5000, ["iso", "syslog"])
        for name, change in ("iso", gzip.compress), ("syslog", lambda data: data.decode().encode("utf-16")):
            (self.tree / name).write_bytes(change((self.tree / name).read_bytes()))
            os.utime(self.tree / name, (start + 86400, start + 86400))
        self.pack({}, "-1", "--search-index")
        for word in "", "frame 89":
            self.assertGreater(self.expect_window(known, start + 20000, start + 70000, word, ["--decompress"]), 0)

    def test_other_options_apply_to_its_lines(self):
        text = b"".join(b"2026-01-01T00:00:0%dZ %s\n" % (i, b"ab"[i % 2:][:1]) for i in range(8))
        self.pack({"a": text, "b": text[:46], "c": text + b"\0"})
        window = ["--since=2026-01-01T00:00:03Z", "--until=2026-01-01T00:00:06Z"]
        for words, expected in [(["-l", "a"], ["a", "c"]), (["-L", "a"], ["b"]), (["-cv", "a"], ["a:2", "b:0", "c:2"]),
                                (["-Inom1", "b"], ["a:4:b"]), (["-Ibo", "-P", "a$"], ["a:113:a"])]:
            self.assertEqual(self.lines(*window, *words), expected, words)
        around = [json.loads(line) for line in self.lines(*window, "-I", "--json", "-C2", "a")]
        self.assertEqual([(line["type"], line["time"] % 60) for line in around],
                         [("context", 2), ("context", 3), ("line", 4), ("context", 5), ("context", 6)])

    def test_files_without_times_are_named(self):
        self.pack({"log": b"2026-01-01 00:00:00 x\n", "notes": b"x\n", "other": b"y\n", "empty": b""})
        lines, messages = self.grep("--since=2020-01-01", "x", self.archive)
        self.assertEqual(lines, ["log:2026-01-01 00:00:00 x"])
        self.assertRegex(messages, "2 files.*: notes, other;")
        self.assertEqual(self.lines("-s", "--since=2020-01-01", "x"), lines)

    def test_a_log_that_starts_with_a_hole_has_times(self):
        with open(self.tree / "log", "wb") as file:
            file.seek(1 << 36)
            file.write(b"x cut\n2026-01-01 00:00:00 x\nx\n")
        self.pack()
        self.assertEqual(self.lines("-c", "--since=2020-01-01", "x"), ["log:2"])


class Forms(Times):
    def times_of(self, samples, *options):
        for number, sample in enumerate(samples):
            (self.tree / f"{number:02}").write_text(sample + "\n")
        self.pack({}, "--mtime=2026-12-01")
        lines = [json.loads(line) for line in self.lines("--json", "-m1", *options, "")]
        return {sample: line["time"] + line["time_ns"] / 1e9 if "time" in line else None
                for sample, line in zip(samples, lines)}

    def test_the_usual_ones_are_recognised(self):
        whole = ["2026-11-17T13:00:00Z", "2026-11-17 14:00", "2026-11-17t08:00:00-05:00", "2026-11-17 18:30:00 +0530",
                 "2026-11-17 15:00:00+02 LOG", "2026-11-17 13:00:00 UTC [1]", "20261117T130000Z", "2026/11/17 14:00:00",
                 "\ufeff2026-11-17 14:00:00", "\033[32m2026-11-17 14:00:00", "<34>1 2026-11-17T13:00:00Z host",
                 "<34>Nov 17 14:00:00 host", "Nov 17 14:00:00 2020 is a host", "Tue Nov 17 13:00:00 UTC 2026",
                 "Nov 17, 2026 2:00:00 PM org.apache", "Tue, 17 Nov 2026 13:00:00 GMT", "17-Nov-2026 14:00:00.000 INFO",
                 "1:M 17 Nov 2026 14:00:00.000 * Ready", "::1 - - [17/Nov/2026:05:00:00 -0800] x", "1794920400 x",
                 "- 1794920400 2026.11.17 dn228 Nov 17 05:00:00", "26/11/17 14:00:00 INFO spark",
                 "I1117 14:00:00.000 1", "261117 140000 148 INFO dfs", "11-17 14:00:00.000  1702  2395 D Window",
                 "level=info ts=2026-11-17T13:00Z",
                 "api.log.2026-11-18_13:53:08 2026-11-17 14:00:00.000 INFO", '{"t":{"$date":"2026-11-17T13:00:00Z"}}',
                 '{"load_timestamp":1445680800424,"m":"\\"ts\\":1","timestamp":1794920400000}', '{"a": {"b": 1}, "at": '
                 '"2026-11-17T13:00:00Z"}', '{"__REALTIME_TIMESTAMP" : "1794920400000000"}']
        halves = ["2026-11-17 14:00:00,5 x", "1794920400500 x", "type=X msg=audit(1794920400.500:7)",
                  '{"ts":1794920400.5}', "[Tue Nov 17 14:00:00.500000 2026] x", "1794920400500000000"]
        none = ["03/04/2026 14:00:00", "03/04/26 14:00:00 INFO x", "17.11.2026 14:00:00", "2026-02-30 14:00:00",
                "2026-11-17 24:00:00", "14:00:00 x", "2026-11-17", "11-10 14:00:00 x", '{"id":1794920400}',
                "17949204001"]
        expected = dict.fromkeys(whole, 1794920400) | dict.fromkeys(halves, 1794920400.5) | dict.fromkeys(none)
        self.assertEqual(self.times_of(expected), expected)

    def test_a_missing_year_is_the_last_before_the_files_time(self):
        expected = {"Dec  1 10:00:00": moment("2026-12-01 10:00"), "Dec 31 10:00:00": moment("2025-12-31 10:00"),
                    "Feb 29 10:00:00": moment("2024-02-29 10:00")}
        self.assertEqual(self.times_of(expected), expected)

    def test_a_pattern_reads_others(self):
        for pattern, sample in [("%d/%m/%Y %T", "03/04/2026 14:00:00.5"),
                                ("%m.%d. %I:%M:%S:%f %p", "x 04.03. 2:0:0:5 PM"),
                                ('"when":"%y%j %T.%f%z', '{"when":"26093 12:00:00.50+0000"}')]:
            expected = {sample: moment("2026-04-03 14:00:00.500"), "2026-01-01 00:00:00": moment("2026-01-01")}
            self.assertEqual(self.times_of(expected, "--time-format", pattern), expected)
        for words, cause in [(["--time-format=%T"], b"lacks the day"), (["--time-format=%F %Q"], b"'%Q'"),
                             (["--since=2026-02-01", "--until=2026-01-01"], b"before"),
                             (["--since=soon"], b"not a time")]:
            done = self.run_in_tree("vfgrep", *words, "x", self.archive)
            self.assertEqual((done.returncode, cause in done.stderr), (2, True), done.stderr)


class Order(Times):
    def test_files_and_archives_are_merged_and_counted(self):
        middle = moment("2026-10-25 02:30")
        known = self.write_logs(random.Random(3), middle - 90000, middle + 90000, 900, ["access", "iso", "syslog"])
        for name in known:
            self.output("vfpack", "-q1", name, "-o", f"../{name}.part")
        timed = [(when, f"../{name}.part:{name}:{line}") for name, lines in known.items() for _, when, line in lines]
        lines, messages = self.grep("--sort=time", "--archives=../*.part", "")
        self.assertTrue(lines == [line for _, line in sorted(timed, key=lambda pair: pair[0] or 0)])
        self.assertIn("3 lines without a time", messages)
        for length, start_of in [("1h", lambda when: when // 3600 * 3600),
                                 ("1d", lambda when: moment(datetime.fromtimestamp(when).date().isoformat()))]:
            counts = collections.Counter(start_of(when) for when, line in timed if "error" in line)
            found, _ = self.grep("--count-by", length, "--json", "--archives=../*.part", "error")
            self.assertEqual([(each["time"], each["count"]) for each in map(json.loads, found)], sorted(counts.items()))

    def test_sorting_takes_bounded_memory(self):
        self.pack({"a": b"".join(b"%d %s\n" % (1790000000 + i * 7919 % 3000, b"x" * 50000) for i in range(3000))}, "-1")
        done = self.run_in_tree("sh", "-c", f"time -f %M vfgrep --sort time -h x {self.archive} | cut -c1-10")
        self.assertEqual([int(each) for each in done.stdout.split()], list(range(1790000000, 1790003000)))
        self.assertLess(int(done.stderr) << 10, 100 << 20)


class Upkeep(Times):
    def spoil_first_lines(self):
        """A search that the index leads to the log's end does not notice."""
        data = bytearray(self.archive.read_bytes())
        data[data.index(b"SEGM") + 1000] ^= 0xff
        self.archive.write_bytes(data)
        self.assertEqual(self.run_in_tree("vfgrep", "-c", "", self.archive).returncode, 2)

    def test_appends_prunes_and_merges_keep_the_times(self):
        rng = random.Random(4)
        start = moment("2026-06-01")
        content = make_log(rng, "iso", start, start + 86400, 12000)
        known = {"iso": list(timed_lines(content, "iso", 0))}
        cuts = [0, *sorted(rng.sample(range(len(content)), 6)), len(content) - 100, len(content)]
        for begin, end in zip(cuts, cuts[1:]):
            self.output("vfpack", "-q1", "--append", "--extend", "--search-index", "--segment-size=30000",
                        "--name=iso", "-", "-o", self.archive, input=content[begin:end])
        grown = self.archive.read_bytes()
        for change in [[], ["vfarch", "prune", "--keep-last=2", self.archive],
                       ["vfarch", "merge", "--search-index", "../grown", "-f", "-o", self.archive]]:
            for path in self.archive, self.tree / "../grown":
                path.write_bytes(grown)
            if change:
                self.output(*change)
            self.output("vfarch", "check", self.archive)
            self.expect_window(known, start + 10000, start + 80000, "error")
            self.spoil_first_lines()
            self.assertGreater(self.expect_window(known, start + 85000, start + 90000), 0)


if __name__ == "__main__":
    main()
