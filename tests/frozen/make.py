#!/usr/bin/python3
"""Makes the frozen archives, each with a text of what it holds or how it fails. The texts come from the inputs, and
never from a reader. It replaces no file: a frozen archive stands for those that users have, and is never made again.

Usage: PYTHONPATH=spec:tests/spec tests/frozen/make.py PROGRAMS_DIRECTORY OUTPUT_DIRECTORY"""

import io
import os
import stat
import struct
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from random import Random
from typing import Callable, Iterator
from zlib import crc32

import compact_faults
import faults
from filter_writer import Zone, filter_zones, random_field_zone, random_wrapped_zone, random_zone
from generator import Generator
from listing import Tree, lines
from sample import flip, sample
from sealed import AREA, blocks_of
from sealed_writer import Sealer, with_checksum
from signing_key import SECRET_KEY
from writer import RANGE, Grammar, Node, Writer

TIME = 1_700_000_000
TAR_TYPES = {stat.S_IFREG: tarfile.REGTYPE, stat.S_IFDIR: tarfile.DIRTYPE, stat.S_IFLNK: tarfile.SYMTYPE,
             stat.S_IFCHR: tarfile.CHRTYPE, stat.S_IFBLK: tarfile.BLKTYPE, stat.S_IFIFO: tarfile.FIFOTYPE}

# Between them they have a socket, tables of eight levels, every coding of a column, and unknown optional
# sections and features.
SEEDS = 10, 29

# Between them they have both kinds of copies over several pages, and a compact segment with zones.
COMPACT_SEEDS = 6, 16
COMPACT_FAULTS = {"source": "source of a copy", "symbol": "missing symbol", "boxes": "too many boxes",
                  "tree": "not two trees", "operands": "size of the operands",
                  "boundary-index": "index differs from the codewords"}

MALFORMED = {
    "cycle": faults.STREAM["larger child"][0], "long-rule": faults.STREAM["rule too long"][0],
    "codeword": faults.STREAM["codeword outside the alphabet"][0],
    "segment-checksum": faults.STREAM["page checksum"][0],
    "boundary-index": faults.STREAM["index differs from the codewords"][0],
    "extent": faults.CATALOG["extent outside the stream"][0], "digest": faults.CATALOG["digest"][0],
    "directory-in-itself": faults.CATALOG["stray directory"][2], "dot-dot": faults.CATALOG["name"][4],
    "zstd-size": faults.CONVENTIONS["zstd size missing or too large"][2],
    "line-width": faults.STREAM["line width"][0], "field-keys": faults.STREAM["keys of fields do not rise"][0],
    "template": faults.STREAM["template"][3], "zones": faults.STREAM["zones differ from the segment's length"][1],
    "truncated": faults.CONTAINER["no trailer"][1],
}

Files = dict[bytes, bytes]
Made = tuple[str, bytes, list[str]]  # The name, the archive, and the lines of its text.


def with_untrue_fingerprint(data: bytes) -> bytes:
    """Changes the last commit's digest, and makes its frame fit, so that every checksum passes."""
    at, payload = len(data) - 168, bytes(flip(-1)(data[-140:-100]))
    frame = data[at:at + 20] + struct.pack("<I", crc32(payload))
    return data[:at] + frame + struct.pack("<I", crc32(frame + struct.pack("<Q", at))) + payload + data[-100:]


def prose(size: int, seed: int, vocabulary: int = 60) -> bytes:
    random = Random(seed)
    words = [bytes(random.choices(b"etaoinshrd", k=random.randint(2, 9))) for _ in range(vocabulary)]
    return b" ".join(random.choices([*words, b"needle\n"], k=size // 3))[:size]


def machine_code(size: int) -> bytes:
    random, code = Random(1), b""
    while len(code) < size:
        code += random.choice([b"\x48\x89\xc7", b"\x48\x8b\x45\xf8", b"\x31\xc0\x55"])
        code += b"\xe8" + struct.pack("<i", random.choice([64, 800, 5000]) - len(code) - 5)
    return code


def table(rows: int) -> bytes:
    return b"".join(struct.pack("<QQQ", 0x600000 + 8 * row, 8, row * row // 64) for row in range(rows))


def log(lines: int) -> bytes:
    return b"".join(b"Jan  1 10:%02d:%02d.%03d job[%d]: needle\n" % (n // 240, n // 4 % 60, n % 4 * 250, 1000 + n)
                    for n in range(lines))


def plain(files: Files) -> Tree:
    nodes = {path: Node(number, stat.S_IFREG | 0o644, seconds=TIME) for number, path in enumerate(files, 2)}
    return {b"": Node(1, stat.S_IFDIR | 0o755), **nodes}


def as_tar(tree: Tree, files: Files) -> bytes:
    out = io.BytesIO()
    first_names: dict[int, str] = {}
    with tarfile.open(fileobj=out, mode="w", format=tarfile.PAX_FORMAT) as tar:
        for path, node in list(tree.items())[1:]:
            member = tarfile.TarInfo(os.fsdecode(path))
            member.type, member.mode = TAR_TYPES[stat.S_IFMT(node.mode)], stat.S_IMODE(node.mode)
            member.uid, member.gid, member.linkname = node.uid, node.gid, os.fsdecode(node.target)
            member.uname, member.gname = node.owner.decode(), node.group.decode()
            member.devmajor, member.devminor = divmod(node.detail, 2**32)
            member.pax_headers = {"mtime": f"{node.seconds}.{node.nanoseconds:09}", **{
                "SCHILY.xattr." + name.decode(): value.decode() for name, value in node.attributes.items()}}
            if first_names.setdefault(node.number, member.name) != member.name:
                member.type, member.linkname = tarfile.LNKTYPE, first_names[node.number]
            else:
                member.size = len(files.get(path, b""))
            tar.addfile(member, io.BytesIO(files.get(path, b"")))
    return out.getvalue()


def awkward_zones(name: str, make_zone: Callable[[Random, int], tuple[Zone, bytes]]) -> Made:
    """Transforms in shapes that vfpack never chooses, in a segment that does not start the content stream."""
    random, writer = Random(1), Writer({})
    zones, parts = zip(*(make_zone(random, random.randint(1, 700)) for _ in range(24)))
    files = {b"zones": b"".join(parts)}
    filtered = filter_zones(files[b"zones"], 2**32 - 99, list(zones))
    writer.segment(b"before")
    writer.segment(files[b"zones"], Grammar(8, list(range(256)), [], list(filtered), log_stride=8, filter=2,
                                            base=2**32 - 99, zones=list(zones)))
    writer.content(1, [(len(filtered), RANGE, 6, 0)])
    tree = plain(files)
    tree[b"zones"].detail = 1
    writer.commit(tree)
    return name, writer.data, lines(1, tree, files)


def layout(name: str, seed: int) -> Made:
    made, listing = Generator(seed), []
    for number, tree in enumerate(made.trees, 1):
        listing += lines(number, tree, {path: made.writer.contents[node.detail]
                                        for path, node in tree.items() if stat.S_ISREG(node.mode)})
    return name, made.writer.data, listing


class Maker:
    def __init__(self, programs: Path, scratch: Path) -> None:
        self.programs, self.scratch = programs, scratch

    def vfpack(self, name: str, *arguments: str | Path, given: bytes = b"") -> bytes:
        subprocess.run([self.programs / "vfpack", "-q", *arguments, "-o", self.scratch / name], input=given, check=True,
                       env={"SOURCE_DATE_EPOCH": str(2 * TIME)})
        return (self.scratch / name).read_bytes()

    def packed(self, name: str, generations: list[Files], *options: str, tree: Tree | None = None) -> Made:
        data, text = b"", []
        for number, files in enumerate(generations, 1):
            data = self.vfpack(name, "--from-tar=-", "--append", "--delete", f"--label=number {number}", *options,
                               given=as_tar(tree or plain(files), files))
            text += lines(number, tree or plain(files), files)
        return name, data, text

    def inodes(self) -> Made:
        linked = Node(3, stat.S_IFREG | 0o4755, uid=2**32 - 2, gid=7, seconds=TIME, nanoseconds=999_999_999,
                      owner=b"owner", group=b"group", attributes={b"user.a": b"1", b"user.b": b"two\nlines"})
        tree = {b"": Node(1, stat.S_IFDIR | 0o755), b"d": Node(2, stat.S_IFDIR | 0o1777, seconds=-86400),
                b"d/first": linked, b"second": linked, b"empty \xff\n": Node(4, stat.S_IFREG),
                b"link": Node(5, stat.S_IFLNK | 0o777, target=b"d/first"), b"fifo": Node(6, stat.S_IFIFO | 0o600),
                b"null": Node(7, stat.S_IFCHR | 0o666, 2**32 + 3), b"disk": Node(8, stat.S_IFBLK | 0o660, 8 * 2**32)}
        return self.packed("good-inodes", [{b"d/first": b"1\n", b"second": b"1\n", b"empty \xff\n": b""}], tree=tree)

    def sparse(self) -> Made:
        path = self.scratch / "sparse"
        with path.open("wb") as file:
            file.seek(100_000)
            file.write(b"data")
            file.truncate(300_000)
        path.chmod(0o644)
        files = {b"sparse": path.read_bytes()}
        data = self.vfpack("good-holes", path, "--owner=0", "--group=0", f"--mtime=@{TIME}")
        return "good-holes", data, lines(1, plain(files), files)

    def compact(self) -> Iterator[Made]:
        files = {b"text": prose(60000, 1), b"program": machine_code(20000)}
        yield self.packed("good-compact-7", [files], "-7", "--search-index")
        yield self.packed("good-compact-9", [files], "-9", "--segment-size=32K")
        yield self.packed("good-compact-dictionary", [{b"text": prose(1_200_000, 3, 2)}], "-7")
        listing = []
        for number, level in enumerate(("-5", "-8", "-5"), 1):
            own = {b"text": prose(9000, number)}
            data = self.vfpack("good-both-codings", "--from-tar=-", "--append", "--checksum", level,
                               given=as_tar(plain(own), own))
            listing += lines(number, plain(own), own)
        yield "good-both-codings", data, listing
        for seed in COMPACT_SEEDS:
            yield layout(f"good-compact-layout-{seed}", seed)
        for name, cause in COMPACT_FAULTS.items():
            yield f"bad-compact-{name}", sample(compact_faults.FAULTS[cause][0]), ["damaged archive"]

    def appended_from_disk(self) -> Made:
        """It has a made-up root, read times, and tables that were edited for an extended file."""
        path, archive = self.scratch / "log", self.scratch / "good-read-times"
        path.write_bytes(b"one\n")
        path.chmod(0o644)
        os.utime(path, (TIME, TIME))
        for _ in range(2):
            subprocess.run([self.programs / "vfpack", "-q", "--append", "--owner=0", "--group=0", path, "-o", archive],
                           check=True, env={"LC_ALL": "C"})
        data = self.vfpack(archive.name, "-", "--name=log", "--append", "--extend", f"--mtime=@{TIME}", given=b"two\n")
        history = [{b"log": b"one\n"}, {b"log": b"one\n"}, {b"log": b"one\ntwo\n"}]
        return archive.name, data, [line for n, each in enumerate(history, 1) for line in lines(n, plain(each), each)]

    def encrypted(self, history: list[Files]) -> Iterator[Made]:
        """These open with the two files of keys beside them."""
        identity = Path(__file__).with_name("sealed.identity")
        name, data, text = self.packed("sealed-identity", history, "--search-index", f"--identity={identity}")
        yield name, data, text
        first, second, *rest = blocks_of(data)
        swapped = b"".join([with_checksum(second, 0), with_checksum(first, 1), *rest])
        yield "sealed-bad-order", data[:2 * AREA] + swapped, ["damaged archive"]
        _, data, text = self.packed("plain", history[:1])
        sealer, passphrase = Sealer(1), identity.with_suffix(".passphrase").read_bytes().strip()
        area = sealer.area([], [sealer.for_passphrase(b"another"), sealer.for_passphrase(passphrase)])
        yield "sealed-passphrase", sealer.archive(area, data), text

    def all(self) -> Iterator[Made]:
        text = {b"text": prose(12000, 1), b"short": b"a"}
        for level in range(1, 10):
            yield self.packed(f"good-level-{level}", [text], f"-{level}")
        for method in "blocked", "repair", "lt-repair", "esp":
            yield self.packed(f"good-method-{method}", [text], f"--method={method}", "--segment-size=5000")
        noise = Random(1).randbytes(9000)
        yield self.packed("good-empty", [{}])
        yield self.packed("good-stored", [{b"noise": noise}])
        yield self.packed("good-filter", [{b"program": machine_code(140000)}], "--portable")
        yield self.packed("good-zones", [{b"program": machine_code(16000) + table(700), b"log": log(700)}], "-7",
                          "--coding=fixed")
        yield self.packed("good-repeats", [{b"a": noise, b"copy": noise, b"part": b"<" + noise[9:] + b">",
                                            b"run": b"abc" * 30000, b"zeros": bytes(50000)}], "-9")
        yield self.inodes()
        yield self.sparse()
        yield self.appended_from_disk()
        history = [text, {**text, b"text": text[b"text"] + prose(3000, 2), b"new": b"needle"}, {b"new": b"NEEDLE"}]
        yield self.packed("good-generations", history, "--checksum")
        yield self.packed("good-index", history, "--checksum", "--search-index", "--segment-size=2000")
        days = b"".join(b"2026-03-%02d %02d:00:00%s %s\n" % (1 + hour // 24, hour % 24, b"Z" if hour % 5 else b"",
                                                             b"%d " % hour * 130) for hour in range(600))
        yield self.packed("good-times", [{b"log": days[:150_000]}, {b"log": days}], "--search-index")
        yield from self.encrypted(history)
        shared = {b"text": prose(6000, 1), b"copy": prose(6000, 1), b"run": b"<" + b"abc" * 30000 + b">"}
        for method in "slp", "esp":
            yield self.packed(f"good-self-index-{method}", [{**shared, b"gone": b"needle"}, shared],
                              f"--self-index={method}")
        name, data, listing = self.packed("good-parity", history[:2], "--parity=5")
        yield name, data, listing
        yield "bad-with-parity", bytes(5000) + data[5000:-5000], ["not a vfarch archive", "repair gives good-parity"]
        name, data, listing = self.packed("good-dictionary", [text], "--method=lt-repair", "-9")
        yield name, data, listing
        yield "bad-header", flip(0)(data), ["damaged archive", "repair gives good-dictionary"]
        yield "bad-trailer", flip(-1)(data), ["damaged archive", "repair gives good-dictionary"]
        yield self.packed("good-fingerprint-parity", history[:2], "--parity=5", "--search-index")
        name, data, listing = self.packed("good-fingerprint", history)
        yield name, data, listing
        yield "bad-fingerprint-checksum", flip(-101)(data), [
            "damaged archive", "its files are whole", "repair gives good-fingerprint"]
        yield "bad-fingerprint-digest", with_untrue_fingerprint(data), ["damaged archive", "its files are whole"]
        for seed in SEEDS:
            yield layout(f"good-layout-{seed}", seed)
        (self.scratch / "key").write_text(SECRET_KEY)
        signing = f"--sign={self.scratch / 'key'}", "--signed-name=frozen"
        yield self.packed("good-signed", history, *signing, "--search-index")
        yield self.packed("good-signed-parity", history[:2], *signing, "--parity=5")
        yield awkward_zones("good-awkward-zones", random_zone)
        yield awkward_zones("good-awkward-wraps", random_wrapped_zone)
        yield awkward_zones("good-awkward-fields", random_field_zone)
        counters = b"".join(b'{"in":%d,"out":%d,"up":%d}\n' % (100000 + 7 * n, 900000 - 3 * n, 500000 + n * n)
                            for n in range(600))
        yield self.packed("good-fields", [{b"counters.jsonl": counters}], "-9")
        bases = bytes(Random(1).choices(b"ACGT", k=6000))
        fasta = b"".join(b">gene %d\n" % start + b"".join(bases[at:at + 60] + b"\n" for at in range(start, 6000, 60))
                         for start in (0, 17, 1234))
        yield self.packed("good-wrapped", [{b"genes.fasta": fasta}], "-9")
        yield from self.compact()
        for name, edits in MALFORMED.items():
            yield f"bad-{name}", sample(edits), ["damaged archive"]
        for name in "version", "required feature":
            yield f"unsupported-{name.split()[-1]}", sample(faults.CONTAINER[name][0]), ["needs a newer vfarch"]


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    output = Path(sys.argv[2])
    with tempfile.TemporaryDirectory() as scratch:
        for name, data, text in Maker(Path(sys.argv[1]), Path(scratch)).all():
            if (output / f"{name}.vfa").exists() or (output / f"{name}.txt").exists():
                print(f"{name}: exists, and is left as it is", file=sys.stderr)
                continue
            (output / f"{name}.vfa").write_bytes(data)
            (output / f"{name}.txt").write_text("".join(line + "\n" for line in text))


if __name__ == "__main__":
    main()
