"""The self-indexes that vfpack writes, and the frozen ones, are what self-index.md says."""

import os
import stat
from pathlib import Path
from random import Random

import decoder
import self_index
from payloads import Rejected
from programs import ProgramTest

FROZEN = Path(__file__).parent.parent / "frozen"
METHODS = "slp", "esp"


def words(size: int, seed: int) -> bytes:
    random = Random(seed)
    vocabulary = [bytes(random.choices(b"etaoin\xff\0", k=random.randint(1, 9))) for _ in range(50)]
    return b" ".join(random.choices(vocabulary, k=size))[:size]


def occurrences(text: bytes, string: bytes) -> int:
    return sum(text.startswith(string, at) for at in range(len(text)))


class SelfIndex(ProgramTest):
    def test_the_shards_of_each_generation_follow_the_specification(self) -> None:
        tree = self.directory / "tree"
        tree.mkdir()
        files = {"a": words(40000, 1), "b": words(900, 2), "c": words(900, 2), "d": b"x", "e": words(500, 3),
                 "runs": b"<" + b"ab" * 50000 + b">" + b"c" * 700}
        for method, name in enumerate(METHODS):
            for path, data in files.items():
                (tree / path).write_bytes(data)
            self.output("vfpack", "-f", f"--self-index={name}", tree, "-o", self.archive)
            os.remove(tree / "e")
            self.output("vfpack", "--append", "--delete", tree, "-o", self.archive)
            container = decoder.Container(self.archive.read_bytes())
            first, second = decoder.verify(container)
            weights = [[shard.weight for shard in self_index.verify(container, generation, method) or []]
                       for generation in (first, second)]
            self.assertEqual(weights, [[1], [1, -1]])

            second.sections[b"self", method] = first.sections[b"self", method]
            self.assertIsNone(self_index.verify(container, second, method))
            first.stream[100] ^= 1
            self.assertRaises(Rejected, self_index.verify, container, first, method)

    def test_a_frozen_self_index_is_true_and_gives_true_counts(self) -> None:
        for method, name in enumerate(METHODS):
            archive = FROZEN / f"good-self-index-{name}.vfa"
            container = decoder.Container(archive.read_bytes())
            for generation in decoder.verify(container):
                self.assertTrue(self_index.verify(container, generation, method))
                files = [b"".join(generation.read(inode.detail)) for inode in generation.paths.values()
                         if stat.S_ISREG(inode.mode)]
                for string in b"needle", b"e", b"<abc", b"cabc", max(files, key=files.count)[100:400]:
                    result = self.attempt("vfarch", "count", f"--generation={generation.number}", archive, "--", string)
                    self.assertEqual((int(result.stdout), result.stderr),
                                     (sum(occurrences(file, string) for file in files), b""))
