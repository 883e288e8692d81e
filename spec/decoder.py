#!/usr/bin/python3
"""A second decoder, written from format.md alone. It is slow, keeps everything in memory, and shares nothing with the
library. It verifies the whole archive, and then lists its paths or prints one file. Numbers name parts of format.md."""

import argparse
import os
import stat
import struct
import sys
from bisect import bisect_right
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any, Iterator, NamedTuple
from zlib import crc32

import xxhash

import sealed
from compact import COMPACT, read_compact_segment
from payloads import BLOCK, BYTES, Fields, Rejected, Row, decompress, read_dictionary, read_segment, require
from signature import public_keys, read_signature, verify_signed

MAGIC = b"\x89VFA\r\n\x1a\n"
RANGE, HOLE, PERIODIC = range(3)
# For each table: its numbers and its texts, and how many of each form the key.
SHAPES = {1: (9, 4, 1, 0), 2: (2, 1, 1, 1), 3: (4, 0, 1, 0), 4: (5, 0, 2, 0), 5: (7, 0, 1, 0), 6: (4, 0, 2, 0)}

Reference = tuple[int, int]
NONE = (0, 0)


def check_name(name: bytes) -> None:  # 4.1
    require(1 <= len(name) <= 1024 and b"/" not in name and b"\0" not in name and name not in (b".", b".."), "name")


def read_attributes(text: bytes) -> dict[bytes, bytes]:  # 4.1
    require(len(text) <= 2**22, "attributes too large")
    fields, attributes, previous = Fields(text), {}, b""
    while fields.at < len(text):
        name = fields.take(fields.varint())
        require(1 <= len(name) <= 255 and b"\0" not in name, "attribute name")
        require(name > previous, "attribute order")
        attributes[name], previous = fields.take(fields.varint()), name
    return attributes


class Inode(NamedTuple):  # 4.1
    number: int
    mode: int
    links: int
    uid: int
    gid: int
    seconds: int  # As stored, without its sign.
    nanoseconds: int
    flags: int
    detail: int
    text: bytes
    owner: bytes
    group: bytes
    attributes: bytes

    def check(self) -> None:
        require(1 <= self.number < 2**63, "inode number")
        kind = self.mode >> 12 << 12
        require(kind in (0o100000, 0o40000, 0o120000, 0o20000, 0o60000, 0o10000, 0o140000), "mode")
        require(1 <= self.links < 2**32, "links")
        require(self.uid < 2**32 and self.gid < 2**32, "owner or group")
        require(self.nanoseconds < 10**9, "nanoseconds")
        require(all(len(name) <= 1024 and b"\0" not in name for name in (self.owner, self.group)), "owner's name")
        read_attributes(self.attributes)
        if self.number == 1:
            require(kind == stat.S_IFDIR and self.detail == 1 and not self.text, "root")
        elif kind == stat.S_IFDIR:
            require(self.detail not in (0, self.number), "parent")
            check_name(self.text)
        elif kind == stat.S_IFLNK:
            require(1 <= len(self.text) <= 4095 and b"\0" not in self.text, "target")
        else:
            require(not self.text, "needless text")
        require(self.detail == 0 or kind not in (stat.S_IFLNK, stat.S_IFIFO, stat.S_IFSOCK), "needless detail")


class Trailer(NamedTuple):  # 2.3
    generation: int
    previous: tuple[int, int]  # Its offset and its checksum.
    required_features: int
    stream_size: int
    catalog: Reference
    segments: Reference
    sections: Reference


def references(data: bytes) -> list[Reference]:
    return [(at, size) for at, size in struct.iter_unpack("<QI", data)]


class Container:
    """The header, the sections and the tables (2, 3)."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        last = len(data) - 100
        if not data or not MAGIC.startswith(data[:8]):
            require(self.is_trailer(last), "no magic", "not an archive")
            raise Rejected("lost magic", "damaged")
        version, checksum = Fields(data).unpack("8xII")
        require(checksum == crc32(data[:12]), "header checksum")
        require(version != 0, "version 0")
        require(version == 1, "version", "needs a newer reader")
        walk, at = [], 16
        while (frame := self.frame(at)) and at + 28 + frame[3] <= len(data):
            walk.append(at)
            at += 28 + frame[3]
        self.trailers = {at: self.trailer(at) for at in walk + [last] if self.is_trailer(at)}
        require(self.trailers, "no trailer")
        self.newest = max(self.trailers)
        self.has_tail = self.newest != last
        self.sections = [at for at in walk if at <= self.newest]

    def frame(self, at: int) -> Row:
        """The type, generation, identity, size and checksum of a valid frame, or nothing."""
        frame = self.data[at:at + 28]
        valid = at >= 16 and frame[24:] == struct.pack("<I", crc32(frame[:24] + struct.pack("<Q", at)))
        return struct.unpack("<4sIQII", frame[:24]) if valid else ()

    def is_trailer(self, at: int) -> bool:
        frame, payload = self.frame(at), self.data[at + 28:at + 100]
        return bool(frame) and frame[0] == b"TRLR" and len(payload) == 72 and frame[4] == crc32(payload)

    def trailer(self, at: int) -> Trailer:  # 2.3
        _, generation, identity, size, _ = self.frame(at)
        own, previous, checksum, required, _, stream_size = struct.unpack_from("<QQIIIQ", self.data, at + 28)
        roots = references(self.data[at + 64:at + 100])
        require(size == 72 and generation == identity != 0, "trailer's frame")
        require(previous < own == at, "trailer's offsets")
        require(stream_size < 2**63, "stream size")
        require(roots[0] != NONE, "no catalog")
        require(all(root == NONE or sum(root) + 28 <= at for root in roots), "section after its trailer")
        return Trailer(generation, (previous, checksum), required, stream_size, roots[0], roots[1], roots[2])

    def follow(self, reference: Reference, kind: bytes, identity: int) -> bytes:
        at, size = check_reference(reference)
        frame, payload = self.frame(at), self.data[at + 28:at + 28 + size]
        require(frame and len(payload) == size, "no valid frame")
        require((frame[0], frame[2], frame[3]) == (kind, identity, size), "unexpected section")
        require(frame[4] == crc32(payload), "payload checksum")
        return payload

    def table(self, number: int, root: Reference) -> list[Row]:
        return [] if root == NONE else self.page(number, root)[2]

    def page(self, table: int, reference: Reference) -> tuple[int, list[Row], list[Row]]:
        """A page's level, and the keys and the records of all leaves at or below it."""
        numbers, texts, key_numbers, key_texts = SHAPES[table]
        fields = decompress(self.follow(reference, b"PAGE", table), 2**23)
        level, count = fields.unpack("BH")
        require(level <= 7, "level")
        require(1 <= count <= 4096, "row count")
        if level > 0:
            numbers, texts = key_numbers + 3, key_texts
        columns: list[list[Any]] = [fields.column(count) for _ in range(numbers + texts)]
        columns[numbers:] = [[fields.take(size) for size in sizes] for sizes in columns[numbers:]]
        fields.end()
        rows = list(zip(*columns))
        keys = [row[:key_numbers] + row[numbers:numbers + key_texts] for row in rows]
        require(all(a < b for a, b in pairwise(keys)), "keys do not rise")
        if level == 0:
            return level, keys, rows
        require(min(columns[key_numbers]) > 0 and sum(columns[key_numbers]) < 2**63, "record count")
        leaf_keys, records = [], []
        for row, key, next_key in zip(rows, keys, [*keys[1:], None]):
            total, at, size = row[key_numbers:numbers]
            child_level, child_keys, child_records = self.page(table, (at, size))
            require(child_level == level - 1, "child's level")
            require(child_keys[0] == key and len(child_records) == total, "child differs from its row")
            require(next_key is None or child_keys[-1] < next_key, "child passes the next row")
            leaf_keys += child_keys
            records += child_records
        return level, leaf_keys, records


def check_reference(reference: Reference) -> Reference:  # 2.2
    require(16 <= reference[0] < 2**63 and reference[1] < 2**32, "reference")
    return reference


class Generation:
    """One generation, which is verified as it is loaded."""

    def __init__(self, container: Container, trailer: Trailer) -> None:
        require(trailer.required_features & ~0b11110 == 0, "required feature", "needs a newer reader")
        self.number = trailer.generation
        self.sections = {}
        for kind, identity, at, size in container.table(6, trailer.sections):  # 3.2
            require(kind < 2**32, "section type")
            self.sections[struct.pack("<I", kind), identity] = check_reference((at, size))
        self.load_stream(container, container.table(5, trailer.segments), trailer.stream_size)
        self.load_catalog(container, Fields(container.follow(trailer.catalog, b"CATL", self.number)))

    def load_stream(self, container: Container, segments: list[Row], stream_size: int) -> None:  # 5
        dictionaries = {number: read_dictionary(container.follow(reference, kind, number))
                        for (kind, number), reference in self.sections.items() if kind == b"DICT" and number > 0}
        dictionaries[0] = BYTES
        self.stream = bytearray()
        for start, length, at, size, head_size, newlines, has_nul in segments:
            require(start == len(self.stream), "gap or overlap of segments")
            require(1 <= length <= 2**24, "segment length")
            require(head_size <= 2**23 and head_size < size, "head size")
            require(newlines <= length and has_nul <= 1, "segment's counts")
            payload = container.follow((at, size), b"SEGM", start)
            data = (read_compact_segment(payload, length, head_size, dictionaries) if payload[8:9] == COMPACT
                    else read_segment(payload, start, length, head_size, dictionaries))
            require((newlines, has_nul) == (data.count(b"\n"), b"\0" in data), "untrue counts of bytes")
            self.stream += data
        require(len(self.stream) == stream_size, "segments differ from the stream's size")

    def load_catalog(self, container: Container, fields: Fields) -> None:  # 4
        roots = references(fields.take(48))
        count, highest, total, without_holes, date, flags = fields.unpack("QQQQqB")
        self.date, self.label = date if flags & 2 else None, fields.data[fields.at:]
        require(roots[0] != NONE, "no inodes")
        require(1 <= count <= highest < 2**63, "inode count")
        require(without_holes <= total, "totals")
        require(len(self.label) <= 4096, "label")
        inodes, entries, contents, extents = (container.table(number, root) for number, root in enumerate(roots, 1))
        self.load_contents(contents, extents)
        self.inodes = {row[0]: Inode(*row) for row in inodes}
        for inode in self.inodes.values():
            inode.check()
        files = [inode.detail for inode in self.inodes.values() if stat.S_ISREG(inode.mode) and inode.detail]
        require(all(content in self.sizes for content in files), "missing content")
        self.load_tree(entries)
        sums = [sum(self.sizes[c] for c in files), sum(self.sizes[c] - self.holes[c] for c in files)]
        require([total, without_holes] == [min(value, 2**64 - 1) for value in sums] and count == len(inodes)
                and highest >= max(self.inodes) and flags & 1 == any(row[-1] for row in inodes), "untrue totals")

    def load_tree(self, entries: list[Row]) -> None:  # 4.2
        require(1 in self.inodes, "no root")
        children: dict[int, list[tuple[bytes, Inode]]] = {}
        for directory, number, name in entries:
            check_name(name)
            require(number in self.inodes, "missing inode")
            inode = self.inodes[number]
            require(not stat.S_ISDIR(inode.mode) or (inode.detail, inode.text) == (directory, name), "stray directory")
            children.setdefault(directory, []).append((name, inode))
        self.paths = {b"": self.inodes[1]}
        links: Counter[int] = Counter()
        pending = [(b"", self.inodes[1])]
        for path, inode in pending:
            self.paths[path] = inode
            links[inode.number] += 1
            if stat.S_ISDIR(inode.mode):
                below = children.pop(inode.number, [])
                links[inode.number] += 1 + sum(stat.S_ISDIR(child.mode) for _, child in below)
                pending += [(os.path.join(path, name), child) for name, child in below]
        require(not children and len(links) == len(self.inodes), "unreachable inode or entry")
        require(all(links[inode.number] == inode.links for inode in self.inodes.values()), "untrue link count")

    def load_contents(self, contents: list[Row], extents: list[Row]) -> None:  # 4.3, 4.4
        self.sizes, self.holes = {row[0]: row[1] for row in contents}, {row[0]: row[2] for row in contents}
        self.extents: dict[int, list[Row]] = {}
        for number, *extent in extents:
            self.extents.setdefault(number, []).append(tuple(extent))
        for number, size, holes, digest in contents:
            require(number != 0 and 1 <= size < 2**63 and holes <= size, "content")
            own = self.extents.get(number, [])
            require(own and own[0][0] == 0 and own[-1][0] < size, "extent's offset")
            blocks: set[int] = set()
            for (start, kind, source, period), end in zip(own, [extent[0] for extent in own[1:]] + [size]):
                require(kind in (RANGE, HOLE, PERIODIC), "extent's kind")
                require(1 <= period < 2**32 if kind == PERIODIC else period == 0, "period")
                if kind == HOLE:
                    require(source == 0, "hole's source")
                    holes -= end - start
                else:
                    require(source + (period or end - start) <= len(self.stream), "extent outside the stream")
                    blocks.update(range(start // BLOCK, (end - 1) // BLOCK + 1))
            data = ((block, b"".join(self.read(number, block * BLOCK, BLOCK))) for block in blocks)
            hashes = (xxhash.xxh3_64_intdigest(piece, seed=block) for block, piece in data if any(piece))
            require((size + sum(hashes)) % 2**64 == digest, "digest")
            require(holes == 0, "untrue size of holes")

    def read(self, content: int, at: int = 0, length: int = 2**63) -> Iterator[bytes]:  # 8
        """A range of a content, in pieces. Content 0 is empty."""
        end = min(at + length, self.sizes.get(content, 0))
        while at < end:
            extents = self.extents[content]
            following = bisect_right(extents, at, key=lambda extent: int(extent[0]))
            start, kind, source, period = extents[following - 1]
            size = min(end - at, 2**20, extents[following][0] - at if following < len(extents) else end)
            skip = at - start
            if kind == PERIODIC:
                skip %= period
                size = min(size, period - skip)
            yield bytes(size) if kind == HOLE else bytes(self.stream[source + skip:source + skip + size])
            at += size


def verify_fingerprint(container: Container, trailer_at: int) -> None:  # fingerprint.md
    trailer = container.trailers[trailer_at]
    start = trailer.previous[0] and trailer.previous[0] + 100
    places = [trailer_at - 68, sum(trailer.sections) + 28]
    if container.frame(trailer_at - 724)[:1] == (b"sign",):
        places.append(read_signature(container.data, trailer_at - 724).length - 68)
    for at in places:
        frame, payload = container.frame(at), container.data[at + 28:at + 68]
        if (start <= at <= trailer_at - 68 and frame and (frame[0], *frame[2:]) == (b"fing", 0, 40, crc32(payload))
                and payload[:8] == struct.pack("<Q", at)):
            require(payload[24:] == xxhash.xxh3_128_digest(container.data[start:at] + payload[8:24]), "fingerprint")
            return


def verify(container: Container) -> list[Generation]:  # 2.4
    """Checks every byte up to the newest trailer, and returns the generations, oldest first."""
    newest, earlier = Generation(container, container.trailers[container.newest]), []
    for number in range(1, newest.number):
        require((b"TRLR", number) in newest.sections, "missing generation")
        reference = newest.sections[b"TRLR", number]
        container.follow(reference, b"TRLR", number)
        earlier.append(Generation(container, container.trailer(reference[0])))
    require(container.newest in container.sections, "sections do not lie end to end")
    chain = [(0, 0)] + [(at, container.frame(at)[4]) for at in container.trailers]
    require([trailer.previous for trailer in container.trailers.values()] == chain[:-1], "untrue previous trailer")
    for at in container.sections:
        kind, _, identity, size, _ = container.frame(at)
        container.follow((at, size), kind, identity)
    for at in container.trailers:
        verify_fingerprint(container, at)
    return earlier + [newest]


def open_container(data: bytes, identity: Path | None = None, passphrase_file: Path | None = None) -> Container:
    """Of an archive of either version."""
    if not data.startswith(sealed.HEADER):
        return Container(data)
    inner, has_tail = sealed.open_archive(data, sealed.read_identities(identity.read_text()) if identity else [],
                                          passphrase_file.read_bytes().splitlines()[0] if passphrase_file else None)
    container = Container(inner)
    require(not container.has_tail, "a commit does not end with a trailer")
    container.has_tail = has_tail
    return container


def main() -> None:
    parser = argparse.ArgumentParser(description="Verifies an archive, and then lists its paths or prints one file.")
    parser.add_argument("archive", type=Path)
    parser.add_argument("path", nargs="?", type=os.fsencode)
    parser.add_argument("--generation", type=int)
    parser.add_argument("--trust", type=Path, help="a file of the public keys of which one must have signed it")
    parser.add_argument("--identity", type=Path)
    parser.add_argument("--passphrase-file", type=Path)
    arguments = parser.parse_args()
    try:
        container = open_container(arguments.archive.read_bytes(), arguments.identity, arguments.passphrase_file)
        if arguments.trust:
            verify_signed(container.data, container.sections, public_keys(arguments.trust.read_text()))
        generations = dict(enumerate(verify(container), 1))
    except (OSError, Rejected) as error:
        sys.exit(f"{arguments.archive}: {error}")
    if container.has_tail:
        print(f"{arguments.archive}: warning: the file goes on after generation {len(generations)}", file=sys.stderr)
    generation = generations.get(len(generations) if arguments.generation is None else arguments.generation)
    if generation is None:
        sys.exit(f"{arguments.archive}: there is no generation {arguments.generation}")
    if arguments.path is None:
        sys.stdout.buffer.writelines(path + b"\n" for path in sorted(generation.paths) if path)
    elif (inode := generation.paths.get(arguments.path)) and stat.S_ISREG(inode.mode):
        sys.stdout.buffer.writelines(generation.read(inode.detail))
    else:
        sys.exit(f"{arguments.archive}: {os.fsdecode(arguments.path)} is not a regular file in it")


if __name__ == "__main__":
    main()
