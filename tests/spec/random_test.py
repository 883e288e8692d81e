"""Both decoders find in random valid archives what the generator put there. VFARCH_SEEDS asks for more of them."""

import base64
import json
import os
import stat
from random import Random
from typing import Any

import decoder
from generator import Generator
from programs import ProgramTest
from writer import Node, count_links

TYPES = {stat.S_IFREG: "file", stat.S_IFDIR: "directory", stat.S_IFLNK: "symlink", stat.S_IFIFO: "fifo",
         stat.S_IFCHR: "character_device", stat.S_IFBLK: "block_device", stat.S_IFSOCK: "socket"}
Tree = dict[bytes, Node]


def exact_bytes(entry: dict[str, Any], member: str) -> bytes:
    text: str = entry.pop(member, "")
    return base64.b64decode(entry.pop(member + "_base64", "")) or text.encode()


class RandomArchives(ProgramTest):
    def test_both_decoders_agree_with_the_generator(self) -> None:
        self.archive.write_bytes(Generator(0).writer.data)
        kernels = ["scalar"] + [kernel for kernel in ("avx2", "avx512") if b"this processor has only"
                                not in self.attempt("vfarch", "ls", self.archive, kernel=kernel).stderr]
        for seed in range(int(os.environ.get("VFARCH_SEEDS", 40))):
            with self.subTest(seed=seed):
                made = Generator(seed)
                self.archive.write_bytes(made.writer.data)
                self.output("vfarch", "check", self.archive)
                generations = decoder.verify(decoder.Container(made.writer.data))
                for generation, tree in zip(generations, made.trees, strict=True):
                    files = {path: made.writer.contents[node.detail]
                             for path, node in tree.items() if stat.S_ISREG(node.mode)}
                    option = f"--generation={generation.number}"
                    self.check_second_decoder(generation, tree, files)
                    self.check_listing(option, tree, files)
                    for kernel in kernels:
                        self.check_ranges(option, kernel, files, made.random)
                    self.check_extraction(option, made.random.choice(kernels), files, f"{seed}-{generation.number}")

    def check_second_decoder(self, generation: decoder.Generation, tree: Tree, files: dict[bytes, bytes]) -> None:
        found = {}
        for path, inode in generation.paths.items():
            detail, text = (0, b"") if stat.S_ISDIR(inode.mode) else (inode.detail, inode.text)
            found[path] = Node(inode.number, inode.mode, detail, text, inode.uid, inode.gid,
                               (inode.seconds + 2**63) % 2**64 - 2**63, inode.nanoseconds, inode.flags, inode.owner,
                               inode.group, decoder.read_attributes(inode.attributes))
        self.assertEqual(found, tree)
        for path, data in files.items():
            self.assertTrue(b"".join(generation.read(found[path].detail)) == data, path)

    def check_listing(self, option: str, tree: Tree, files: dict[bytes, bytes]) -> None:
        entries = json.loads(self.output("vfarch", "ls", "-l", "--json", option, self.archive))
        self.assertEqual(len(entries), len(tree) - 1)
        links, unlisted = count_links(tree), dict(tree)
        for entry in entries:
            path = exact_bytes(entry, "path")
            node = unlisted.pop(path)
            self.assertEqual(exact_bytes(entry, "target"), node.target)
            expected = {"type": TYPES[stat.S_IFMT(node.mode)], "size": len(files.get(path, node.target)),
                        "uid": node.uid, "gid": node.gid, "inode": node.number, "links": links[node.number],
                        "mode": stat.S_IMODE(node.mode), "mtime": node.seconds, "mtime_ns": node.nanoseconds}
            if stat.S_ISCHR(node.mode) or stat.S_ISBLK(node.mode):
                expected.update(major=node.detail >> 32, minor=node.detail % 2**32)
            self.assertEqual(entry, expected)

    def check_ranges(self, option: str, kernel: str, files: dict[bytes, bytes], random: Random) -> None:
        if not files:
            return
        size = len(random.choice(list(files.values())))
        for offset, length in (0, 2**40), (random.randint(0, size), round(20000 ** random.random())):
            data = self.output("vfarch", "cat", option, f"--offset={offset}", f"--length={length}", self.archive, "--",
                               *files, kernel=kernel)
            self.assertTrue(data == b"".join(file[offset:offset + length] for file in files.values()),
                            (option, kernel, offset, length))

    def check_extraction(self, option: str, kernel: str, files: dict[bytes, bytes], name: str) -> None:
        self.output("vfarch", "extract", option, "-C", self.directory / name, self.archive, kernel=kernel)
        for path, data in files.items():
            self.assertTrue((self.directory / name / os.fsdecode(path)).read_bytes() == data, path)
