"""Runs random sequences of real commands on one archive, and compares it with a plain model after each.

Usage: combinations_test.py PROGRAMS FIRST_SEED-LAST_SEED

Most faults lie where two features meet, and no list of cases has all pairs. So each step draws its input and its
options at random. An option must do to the archive what it does to the model, or be refused as in REFUSED. A new
feature adds a step, or an option to one.
"""

import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import model
from model import Entry, Generation, Tree
from source import Source, log_lines, tree_on_disk
from verify import Programs, expect, verify

NAME = "a.vfa"
STEPS = 14
FIXED_TIME = 1_600_000_000

# The pairs of an input and an option that cannot work. Each must be refused, by the option's name.
REFUSED = {("stream", "--dereference"), ("stream", "--decompress")}


def now() -> int:
    return int(time.time())


class Walk:
    """One seed's sequence of steps. Each changes the archive and the model alike."""

    def __init__(self, programs: Programs, seed: int) -> None:
        self.rng = random.Random(seed)
        self.programs = programs
        self.source = Source(programs.work / "source", self.rng)
        self.archive = model.Archive(is_encrypted=seed % 2 == 0, is_signed=seed % 3 == 0)
        self.path = programs.work / NAME
        self.labels = 0
        self.synced: bytes | None = None  # What the copy holds.

    def run(self) -> None:
        if self.archive.is_encrypted:
            self.programs.run("vfarch", "key", "new", "key.txt")
            self.programs.environment["VFARCH_IDENTITY"] = "key.txt"
        if self.archive.is_signed:
            self.programs.run("vfarch", "key", "new", "--signing", "signing.sec")
        steps: list[Callable[[], None]] = [
            self.snapshot, self.snapshot, self.snapshot, self.snapshot, self.stream, self.stream, self.collect,
            self.index, self.rewrite, self.prune, self.merge, self.damage_and_repair, self.restrict, self.sync,
            self.restore]
        for step in [self.snapshot, *self.rng.choices(steps, k=STEPS)]:
            start = len(self.programs.history)
            step()
            if self.archive.is_signed and not any("--sign " in line for line in self.programs.history[start:]):
                self.programs.run("vfarch", "sign", "-q", "--secret-key", "signing.sec", NAME)
            verify(self.programs, NAME, self.archive, self.rng.randint(1, len(self.archive.generations)))

    def maybe(self, chance: float = 0.2) -> bool:
        return self.rng.random() < chance

    # Options. Each function adds some to a command, and returns or records what they should do.

    def coding(self) -> list[str]:
        return self.rng.choice([[], [], ["-1"], ["-7"], ["-9"], ["-3", "--coding", "compact"],
                                ["-7", "--coding", "fixed"], ["--memory", "128M"], ["-j1"]])

    def extras(self, words: list[str]) -> None:
        """Parity and indexes, which an archive keeps once it has them, and a signature, which it does not."""
        if self.archive.is_signed and self.maybe(0.6):
            words += ["--sign", "signing.sec"]
        if self.maybe(0.15):
            self.archive.parity = self.rng.choice([3, 10])
            words += ["--parity", str(self.archive.parity)]
        for index, option in (("gram", "--search-index"), ("slp", "--self-index"), ("esp", "--self-index=esp")):
            if self.maybe(0.1) and not any(word.startswith("--self") for word in words):
                self.archive.indexes.add(index)
                words.append(option)

    def label(self, words: list[str]) -> str:
        if not self.maybe(0.5):
            return ""
        self.labels += 1
        words += ["--label", f"night-{self.labels}"]
        return words[-1]

    def shaping(self, kind: str, words: list[str]) -> Callable[[Tree], Tree]:
        """The options that apply to each member, whatever the input."""
        changes: list[Callable[[Tree], Tree]] = []

        def option(chance: float, change: Callable[[Tree], Tree], *option_words: str) -> None:
            if not self.maybe(chance):
                return
            if (kind, option_words[0]) in REFUSED:
                self.expect_refusal([*words, *option_words], option_words[0])
            else:
                words.extend(option_words)
                changes.append(change)

        def each(**fields: int) -> Callable[[Tree], Tree]:
            return lambda tree: {path: replace(entry, **fields) for path, entry in tree.items()}

        option(0.2, model.dereferenced, "--dereference")
        if "--dereference" not in words:
            option(0.25, lambda tree: model.without(tree, "*.tmp"), "--exclude", "*.tmp")
        option(0.25, model.decompressed, "--decompress")
        option(0.15, each(uid=4321), "--owner", "4321")
        option(0.15, each(mtime=FIXED_TIME), "--mtime", f"@{FIXED_TIME}")
        option(0.2, lambda tree: model.under("host", tree), "--prefix", "host")

        def shape(tree: Tree) -> Tree:
            for change in changes:
                tree = change(tree)
            return tree

        return shape

    def expect_no_change(self, words: list[str], given: bytes, statuses: tuple[int, ...]) -> bytes:
        """Returns the messages."""
        before = self.path.read_bytes() if self.path.exists() else None
        done = self.programs.attempt(*words, given=given)
        assert done.returncode in statuses, f"status {done.returncode}: {done.stderr!r}"
        expect("the archive", self.path.read_bytes() if self.path.exists() else None, before)
        return done.stderr

    def expect_refusal(self, words: list[str], option: str) -> None:
        messages = self.expect_no_change(words, b"", (1, 2))
        assert option.encode() in messages, f"{option} is not the reason: {messages!r}"

    def append(self, words: list[str], tree: Tree, given: bytes = b"") -> None:
        words += self.coding()
        self.extras(words)
        if self.maybe(0.1):
            self.expect_no_change([*words, "--dry-run"], given, (0,))
        label, start = self.label(words), now()
        self.programs.run(*words, given=given)
        dates = (FIXED_TIME, FIXED_TIME) if "--mtime" in words else (start - 1, now())
        self.archive.generations.append(Generation(tree, label, dates))

    # Steps.

    def snapshot(self) -> None:
        self.source.change()
        tree, given = tree_on_disk(self.source.root), b""
        kind = self.rng.choice(["directory", "directory", "list", "tar"])
        words = ["vfpack", "-q", "--append", "-o", NAME]
        if kind == "directory":
            words.append("source")
        elif kind == "list":
            (self.programs.work / "list").write_text("source/one\nsource/two\n")
            words += ["--files-from", "list"]
            tree = model.under("source", {path: tree[path] for path in tree if path.startswith(("one", "two"))})
        else:
            self.programs.run("tar", self.rng.choice(["-cf", "-czf"]), "source.tar", "-C", "source", ".")
            if self.maybe(0.5):
                given = (self.programs.work / "source.tar").read_bytes()
            words += ["--from-tar", "-" if given else "source.tar"]
        tree = self.shaping(kind, words)(tree)
        if "--prefix" in words and self.maybe(0.5):
            words.append("--replace-prefix")
            others = {path: entry for path, entry in self.archive.newest.items() if not model.is_below(path, "host")}
            tree = others | tree
        elif self.maybe(0.5):
            words.append("--delete")
        else:
            tree = model.overlaid(self.archive.newest, tree)
        self.append(words + ["--checksum"] * self.maybe(0.1), tree, given)

    def stream(self) -> None:
        data = log_lines(self.rng, self.rng.choice([1, 50, 2000]))
        (self.programs.work / "dump").write_bytes(data)
        words = ["vfpack", "-q", "--append", "-o", NAME, "--name", "stream.log"]
        if self.maybe():
            self.expect_no_change([*words, "--from-command", "cat dump; false"], b"", (1,))
        words += self.rng.choice([["-"], ["--from-command", "cat dump"]])
        [path] = [path for path in self.shaping("stream", words)({"stream.log": Entry("file")}) if path != "host"]
        old = self.archive.newest.get(path)
        whole = data
        if "-" in words and self.maybe(0.5):
            words.append("--extend")
            whole = (old.data if old else b"") + data
        entry = Entry("file", whole, mtime=FIXED_TIME if "--mtime" in words else None,
                      uid=4321 if "--owner" in words else None)
        new = model.under("host", {"stream.log": entry}) if "--prefix" in words else {path: entry}
        self.append(words, model.overlaid(self.archive.newest, new), data)

    def collect(self) -> None:
        """A live stream, which is given its next lines when the last have been committed."""
        words = ["vfpack", "-q", "--append", "--extend", "--checkpoint", "0.02", "-o", NAME, "-", "--name", "live.log",
                 *self.coding()]
        self.extras(words)
        self.programs.history.append(" ".join(words))
        with subprocess.Popen(words, cwd=self.programs.work, env=self.programs.environment, bufsize=0,
                              stdin=subprocess.PIPE) as collector:
            assert collector.stdin is not None
            for _ in range(self.rng.randint(1, 4)):
                # A pipe takes this much in one piece, so no checkpoint falls inside it.
                lines, start = log_lines(self.rng, self.rng.choice([1, 60])), now()
                collector.stdin.write(lines)
                while len(self.programs.json("vfarch", "info", NAME)["generations"]) == len(self.archive.generations):
                    assert collector.poll() is None and now() < start + 60, "no checkpoint was committed"
                    time.sleep(0.02)
                old = self.archive.newest.get("live.log", Entry("file"))
                self.archive.generations.append(Generation(
                    self.archive.newest | {"live.log": Entry("file", old.data + lines)}, "", (start - 1, now())))
            if self.maybe(0.5):
                collector.terminate()
            else:
                collector.stdin.close()
            expect("the collector's status", collector.wait(60), 0)

    def index(self) -> None:
        name = self.rng.choice(["gram", "slp", "esp"])
        self.programs.run("vfarch", "index", "-q", *[f"--self={name}"] * (name != "gram"), NAME)
        self.archive.indexes.add(name)

    def rewrite(self) -> None:
        """In place. It keeps all that it is not told to change."""
        words = ["vfpack", "-q", "-f", "--from-archive", NAME, "-o", NAME]
        kept = self.archive.generations
        if self.maybe(0.4):
            count = self.rng.randint(1, len(kept))
            words += ["--keep-last", str(count)]
            kept = kept[-count:]
        elif self.maybe(0.5):
            numbers = sorted(self.rng.sample(range(1, len(kept) + 1), min(2, len(kept))))
            words += [f"--generation={kept[number - 1].label or number}" for number in numbers]
            kept = [kept[number - 1] for number in numbers]
        if self.maybe(0.5):
            words.append("--reuse")
        if self.maybe():
            words += ["--exclude", "*.tmp"]
            kept = [replace(each, tree=model.without(each.tree, "*.tmp")) for each in kept]
        if self.maybe(0.15):
            words += ["--no-index", "--parity", "0"]
            self.archive.indexes, self.archive.parity = set(), 0
        else:
            self.extras(words)
        self.programs.run(*words, *self.coding())
        self.archive.generations = kept

    def prune(self) -> None:
        """By label, since the dates of a walk are too close for the other rules. What has no date always stays."""
        labels = [each.label for each in self.archive.generations if each.label and self.maybe(0.6)]
        words = ["vfarch", "prune", "-q", NAME, *(f"--keep-label={label}" for label in labels)]
        kept = [each for each in self.archive.generations if not labels or each.label in labels or each.dates is None]
        if self.maybe(0.3):
            words += ["--exclude", "*.tmp"]
            kept = [replace(each, tree=model.without(each.tree, "*.tmp")) for each in kept]
        elif not labels or self.maybe(0.3):
            words.append("--purge")
        self.expect_no_change([*words, "--dry-run"], b"", (0,))
        self.programs.run(*words)
        self.archive.generations = kept

    def merge(self) -> None:
        """In place, with an archive of another host."""
        prefix = f"merged-{len(self.programs.history)}"
        self.source.change()
        self.programs.run("vfpack", "-qf", "--prefix", prefix, "source", "-o", "other.vfa", *self.coding())
        has_index, parity = self.maybe(0.5), self.rng.choice([0, 5])
        self.programs.run("vfarch", "merge", "-qf", NAME, "other.vfa", "-o", NAME, *["--search-index"] * has_index,
                          *["--parity", str(parity)] * (parity > 0))
        tree = self.archive.newest | model.under(prefix, tree_on_disk(self.source.root))
        self.archive.generations = [Generation(tree)]
        self.archive.parity = parity or self.archive.parity
        self.archive.indexes |= {"gram"} if has_index else set()

    def sync(self) -> None:
        """To a copy that is an earlier state, or else has to be replaced."""
        whole, words = self.path.read_bytes(), ["vfarch", "sync", "-q", NAME, "copy.vfa"]
        if self.synced is not None and not whole.startswith(self.synced):
            self.programs.run(*words, statuses=(1,))
            expect("the copy after a refusal", (self.programs.work / "copy.vfa").read_bytes(), self.synced)
            words.append("-f")
        self.programs.run(*words)
        self.synced = (self.programs.work / "copy.vfa").read_bytes()
        assert self.synced == whole, "the copy is not the archive"

    def restore(self) -> None:
        """Any generation, over whichever was restored last."""
        number = self.rng.randint(1, len(self.archive.generations))
        self.programs.run("vfarch", "extract", "-qCback", "--update", "--delete", f"--generation={number}", NAME)
        found = tree_on_disk(self.programs.work / "back")
        expect("what was restored", {path: (entry.type, entry.data) for path, entry in found.items()},
               {path: (entry.type, entry.data) for path, entry in self.archive.generations[number - 1].tree.items()})

    def damage_and_repair(self) -> None:
        """One byte anywhere is found, and with parity restored."""
        sound = self.path.read_bytes()
        at = self.rng.randrange(len(sound))
        self.programs.history.append(f"# byte {at} is flipped")
        self.path.write_bytes(sound[:at] + bytes([sound[at] ^ 0x10]) + sound[at + 1:])
        self.programs.run("vfarch", "check", "-q", NAME, statuses=(1,))
        if self.archive.parity == 0:
            self.path.write_bytes(sound)
            return
        self.programs.run("vfarch", "repair", "-q", NAME, "-o", "repaired.vfa")
        (self.programs.work / "repaired.vfa").replace(self.path)
        # An encrypted block is sealed again under a new nonce.
        assert self.archive.is_encrypted or self.path.read_bytes() == sound, "the repaired archive is not the original"

    def restrict(self) -> None:
        self.archive.mode = self.rng.choice([0o600, 0o640])
        self.programs.run("chmod", f"{self.archive.mode:o}", NAME)


def main() -> int:
    first, last = map(int, sys.argv[2].split("-"))
    failures = 0
    for seed in range(first, last + 1):
        with tempfile.TemporaryDirectory() as work:
            programs = Programs(Path(sys.argv[1]).resolve(), Path(work))
            try:
                Walk(programs, seed).run()
            except AssertionError as failure:
                print(f"seed {seed} fails after", *programs.history, failure, sep="\n  ")
                failures += 1
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
