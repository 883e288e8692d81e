#!/usr/bin/python3
"""Makes random valid archives, with layouts that vfpack never writes. The same seed gives the same archive."""

import argparse
import stat
import sys
from dataclasses import replace
from random import Random
from typing import Any, Callable

import zstandard

from compact_writer import SYMBOL, add_compact, add_random_members, random_boxes
from filter_writer import filter_calls, filter_zones, random_field_zone, random_wrapped_zone, random_zone
from writer import HOLE, RANGE, PERIODIC, Edits, Grammar, Node, Writer, raw_frame

KINDS: list[int] = [stat.S_IFREG] * 9 + [stat.S_IFDIR] * 4
KINDS += [stat.S_IFLNK, stat.S_IFCHR, stat.S_IFBLK, stat.S_IFIFO, stat.S_IFSOCK]
# The call opcode, and the highest bytes of targets at both edges of the filter's range.
AWKWARD = b"\xe8\xe8\xe8\x00\x00\xff\xff\x07\x08\xf7\xf8"


class Generator:
    """`writer.data` is the archive, `trees` has each generation's paths, and `writer.contents` the files' bytes."""

    def __init__(self, seed: int) -> None:
        self.random = random = Random(seed)
        self.writer = writer = Writer(self.layout())
        self.trees: list[dict[bytes, Node]] = []
        self.last_inode = 1
        tree = {b"": Node(1, stat.S_IFDIR | 0o755)}
        for generation in range(random.randint(1, 3)):
            if generation:
                writer.next_generation()
            for _ in range(random.randint(0, 2)):
                writer.dictionary([self.text(32) for _ in range(self.size(1500) - 1)])
            for _ in range(random.randint(0, 4)):
                self.add_segment()
                if random.random() < 0.3:
                    writer.section(random.choice([b"note", b"PAGE", b"SEGM"]), 1, random.randbytes(self.size(99) - 1))
            for _ in range(random.randint(0, 5)):
                self.add_content()
            tree = self.changed(tree)
            self.trees.append(tree)
            writer.commit(tree, self.text(4096), random.choice([None, 0, -1, 2**31]))
            if random.random() < 0.3:
                writer.listed_section(b"zzzz", generation, self.text(99))
                writer.trailer()

    def layout(self) -> Edits:
        random = self.random
        rows, long_varints = random.choice([1, 2, 3, 20, 4096]), random.choice([0, 0.1, 1])
        compressors: list[Callable[[bytes], bytes]] = [
            raw_frame, zstandard.ZstdCompressor().compress, zstandard.ZstdCompressor(write_checksum=True).compress]
        return {
            "compressor": lambda _: random.choice(compressors),
            "varint size": lambda least: random.randint(least, 10) if random.random() < long_varints else least,
            "coding": lambda _: random.randrange(3),
            "page rows": lambda _: random.randint(1, rows),
            "top level": lambda _: random.choice([0, 0, 0, 1, 7]),
            "shared bytes": lambda most: random.choice([most, random.randint(0, most)]),
            "gap parameter": lambda _: random.randint(0, 16),
            "side of twins": lambda _: random.randrange(2),
            "padding": lambda zeros: "".join(random.choice("01") for _ in zeros),
            "trailer": lambda fields: fields[:4] + [random.getrandbits(32)] + fields[5:],  # Optional features.
            "catalog": lambda fields: fields[:-1] + [fields[-1] | random.getrandbits(6) << 2],  # Ignored flags.
        }

    def size(self, most: int) -> int:
        """From 1 to the most, evenly on a logarithmic scale, and often at an end."""
        between: int = round(most ** self.random.random())
        return self.random.choice([1, most] + [between] * 6)

    def text(self, most: int, letters: bytes = b"ab\n\0\xff") -> bytes:
        return bytes(self.random.choices(letters, k=self.size(most)))

    def grammar(self, width: int, needed: bytes) -> Grammar:
        """A grammar without codewords, which imports at least the needed bytes."""
        random = self.random
        dictionary = random.randrange(len(self.writer.dictionaries))
        phrases = self.writer.dictionaries[dictionary]
        symbols = self.size(2**width - len(set(needed)))
        imports = sorted({*needed, *random.sample(range(len(phrases)), self.size(min(symbols, len(phrases))))})
        lengths = [len(phrases[number]) for number in imports]
        rules, larger, pace = [], 0, random.random()
        while len(lengths) < symbols:
            other = random.choice([larger, random.randint(0, larger), random.randint(0, min(larger, len(imports)))])
            if lengths[larger] + lengths[other] <= 255:
                rules.append(random.choice([(larger, other), (other, larger)]))
                lengths.append(lengths[larger] + lengths[other])
            elif larger == len(lengths) - 1:
                break
            larger = min(larger + (random.random() < pace), len(lengths) - 1)
        return Grammar(width, imports, rules, [], dictionary, random.randint(0, 8))

    def spelling(self, width: int, data: bytes) -> Grammar:
        grammar = self.grammar(width, data)
        symbols, at = {phrase: symbol for symbol, phrase in enumerate(self.writer.phrases(grammar))}, 0
        while at < len(data):
            phrase = next(data[at:at + size] for size in (4, 3, 2, 1) if data[at:at + size] in symbols)
            grammar.codewords.append(symbols[phrase])
            at += len(phrase)
        return grammar

    def filtered(self) -> tuple[bytes, bytes, dict[str, Any]]:
        """Some bytes, what a filter makes of them, and the fields of a grammar that describe it."""
        random = self.random
        if random.random() < 0.3:
            data = self.text(12292, AWKWARD + random.randbytes(random.randint(0, 20)))
            return data, filter_calls(data, len(self.writer.stream)), {"filter": 1}
        makers = random.choices([random_zone, random_wrapped_zone, random_field_zone], [4, 1, 1], k=self.size(6))
        zones, parts = zip(*(make(random, self.size(5000)) for make in makers))
        data, base = b"".join(parts), random.choice([0, 2**32 - 1, random.getrandbits(32)])
        return data, filter_zones(data, base, list(zones)), {"filter": 2, "base": base, "zones": list(zones)}

    def add_compact_segment(self) -> None:
        random, writer = self.random, self.writer
        grammar = self.grammar(random.randint(1, 12), b"")
        data, filtered, fields = self.filtered()
        if fields["filter"] == 2 and random.random() < 0.3:
            model = random_boxes(random, writer, replace(grammar, **fields), filtered)
            symbols = {phrase: symbol for symbol, phrase in enumerate(model.symbols(writer))}
            model.members = [(SYMBOL, symbols[bytes([byte])], 1) for byte in filtered]
            add_compact(writer, model, data)
        else:
            model = random_boxes(random, writer, grammar, b"")
            add_random_members(random, writer, model, self.size(4500))
            add_compact(writer, model)

    def add_segment(self) -> None:
        random, writer = self.random, self.writer
        width = random.randint(0, 16)
        if random.random() < 0.3:
            self.add_compact_segment()
        elif width == 0:
            writer.segment(random.randbytes(self.size(12289)))
        elif width > 8 and random.random() < 0.7:
            data, filtered, fields = self.filtered()
            writer.segment(data, replace(self.spelling(width, filtered), **fields))
        else:
            grammar = self.grammar(width, b"")
            phrases = writer.phrases(grammar)
            grammar.codewords = random.choices(range(len(phrases)), k=self.size(6000))
            writer.segment(b"".join(phrases[codeword] for codeword in grammar.codewords), grammar)

    def add_content(self) -> None:
        random, available = self.random, len(self.writer.stream)
        extents = []
        for _ in range(self.size(12)):
            kind = random.choice([RANGE, RANGE, HOLE, PERIODIC]) if available else HOLE
            if kind == HOLE:
                extents.append((self.size(20000), HOLE, 0, 0))
                continue
            span = self.size(min(available, 50000))
            source = random.choice([available - span, random.randint(0, available - span)])
            extents.append((span, RANGE, source, 0) if kind == RANGE else (self.size(9000), PERIODIC, source, span))
        self.writer.content(max(self.writer.contents) + self.size(2**56), extents)

    def node(self, kind: int) -> Node:
        """Its permissions and its time are such that any user can extract and read it."""
        random = self.random
        self.last_inode += self.size(2**54)
        node = Node(self.last_inode, kind | 0o700 | random.getrandbits(12), uid=self.size(2**32 - 1) - 1,
                    gid=self.size(2**32 - 1) - 1, seconds=random.randint(-2**31, 2**33), flags=random.getrandbits(64),
                    nanoseconds=self.size(10**9) - 1, owner=self.text(1025, b"u\xff")[1:], group=self.text(9, b"g")[1:])
        if kind == stat.S_IFREG:
            node.detail = random.choice(list(self.writer.contents))
            node.attributes = {b"user." + self.text(250, b"ab"): self.text(99)[1:] for _ in range(random.randint(0, 2))}
        elif kind == stat.S_IFLNK:
            node.target = self.text(4095, b"ab/\xff")
        elif kind in (stat.S_IFCHR, stat.S_IFBLK):
            node.detail = random.getrandbits(12) << 32 | random.getrandbits(20)
        return node

    def changed(self, old: dict[bytes, Node]) -> dict[bytes, Node]:
        random = self.random
        tree = {path: node for path, node in old.items() if stat.S_ISDIR(node.mode) or random.random() < 0.8}
        for _ in range(self.size(40) - 1):
            directory = random.choice([path for path, node in tree.items() if stat.S_ISDIR(node.mode)])
            name = self.text(255 if len(directory) < 2000 else 1, b"ab. -\n\x01\xc3\xa9\xff")
            others = [node for node in tree.values() if not stat.S_ISDIR(node.mode)]
            node = random.choice(others) if others and random.random() < 0.1 else self.node(random.choice(KINDS))
            if name not in (b".", b".."):
                tree.setdefault((directory + b"/" + name).lstrip(b"/"), node)
        if self.writer.stream:  # So that no codeword goes unread.
            node = tree[b"stream"] = self.node(stat.S_IFREG)
            node.detail = max(self.writer.contents) + 1
            self.writer.content(node.detail, [(len(self.writer.stream), RANGE, 0, 0)])
        return tree


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Writes a random valid archive to standard output.")
    parser.add_argument("seed", type=int)
    sys.stdout.buffer.write(Generator(parser.parse_args().seed).writer.data)
