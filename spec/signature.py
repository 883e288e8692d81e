"""Verifies all of a signed archive, from signature.md alone. Ed25519 is PyNaCl's."""

import base64
import re
import struct
from hashlib import blake2b
from typing import NamedTuple
from zlib import crc32

from payloads import Rejected, require

BLOCK, ENTRIES, SIZE = 4096, 128, 724
COMMENT = b"vfarch archive"
NUMBER, HASH = rb"(0|[1-9][0-9]*)", rb"([0-9a-f]{64})"
STATEMENT = re.compile(rb"vfarch signature 1\nname ([^\0-\x1f\x7f]{0,100})\ngeneration %b\nlength %b\noffset %b\n"
                       rb"root %b\nnodes %b\ntrailer ([0-9a-f]{200})\n" % (NUMBER, NUMBER, NUMBER, HASH, HASH))


def hashed(kind: bytes, data: bytes) -> bytes:
    return blake2b(data, digest_size=32, person=b"vfarch " + kind).digest()


class Signature(NamedTuple):
    key: bytes
    signatures: bytes
    text: bytes
    name: bytes
    generation: int
    length: int
    offset: int
    root: bytes
    nodes: bytes
    trailer: bytes

    def parity(self) -> range:
        return range(self.offset + SIZE, struct.unpack_from("<Q", self.trailer, 28)[0])


def read_signature(data: bytes, at: int) -> Signature:
    _, generation, identity, size, checksum = struct.unpack_from("<4sIQII", data, at)
    payload = data[at + 28:at + SIZE]
    require((identity, size, checksum) == (0, SIZE - 28, crc32(payload)), "signature's frame")
    if not (match := STATEMENT.fullmatch(payload[136:].rstrip(b"\0"))):
        raise Rejected("statement", "damaged")
    root, nodes, trailer = (bytes.fromhex(digits.decode()) for digits in match.groups()[4:])
    found = Signature(payload[:8], payload[8:136], match[0], match[1], int(match[2]), int(match[3]), int(match[4]),
                      root, nodes, trailer)
    require((found.generation, found.offset) == (generation, at) and 16 <= found.length <= at, "statement's numbers")
    require(not found.parity() or len(found.parity()) >= BLOCK, "parity after a signature")
    return found


def public_keys(text: str) -> list[bytes]:
    """The id and the key of each in a file of minisign's."""
    return [base64.b64decode(line)[2:] for line in text.splitlines() if line.startswith("RW")]


def has_signed(key: bytes, signature: Signature) -> bool:
    from nacl.exceptions import BadSignatureError
    from nacl.signing import VerifyKey
    try:
        VerifyKey(key[8:]).verify(blake2b(signature.text).digest(), signature.signatures[:64])
        VerifyKey(key[8:]).verify(signature.signatures[:64] + COMMENT, signature.signatures[64:])
    except BadSignatureError:
        return False
    return key[:8] == signature.key


def verify_tree(data: bytes, signature: Signature, parities: list[range]) -> None:
    counts = [-(-signature.length // BLOCK)]
    while counts[-1] > ENTRIES:
        counts.append(-(-counts[-1] // ENTRIES))
    sizes = [36] + [40] * (len(counts) - 1)
    root_at = signature.offset - counts[-1] * sizes[-1]
    require(root_at >= signature.length + 28, "no room for the root")
    entries = [signature.root + struct.pack("<Q", root_at)]
    for count, size in zip(counts[::-1], sizes[::-1]):
        level = b""
        for number, entry in enumerate(entries):
            expected, at = struct.unpack("<32sQ", entry)
            end = at + size * min(ENTRIES, count - number * ENTRIES)
            require(end <= signature.offset and hashed(b"node", data[at:end]) == expected, "node is not signed")
            level += data[at:end]
        entries = [level[at:at + size] for at in range(0, len(level), size)]
    for number, entry in enumerate(entries):
        start = number * BLOCK
        begin, end = start, min(start + BLOCK, signature.length)
        for parity in parities:
            begin = parity.stop if begin in parity else begin
            end = parity.start if end - 1 in parity else end
        place = (begin - start, end - start) if begin < end else (0, 0)
        require(entry == hashed(b"block", data[begin:end]) + struct.pack("<HH", *place), "block is not signed")
    nodes = data[signature.length:signature.offset]
    hashes = b"".join(hashed(b"block", nodes[at:at + BLOCK]) for at in range(0, len(nodes), BLOCK))
    require(hashed(b"sections", hashes) == signature.nodes, "nodes are not signed")


def verify_signed(data: bytes, sections: list[int], keys: list[bytes]) -> Signature:
    """Checks that one of the keys has signed the whole archive, whose sections start at these offsets. Parity is not
    computed again."""
    signatures = [read_signature(data, at) for at in sections if data[at:at + 4] == b"sign"]
    require(signatures and data[signatures[-1].parity().stop:] == signatures[-1].trailer, "not signed", "refused")
    require(any(has_signed(key, signatures[-1]) for key in keys), "no trusted signature", "refused")
    require(signatures[-1].trailer[4:8] == struct.pack("<I", signatures[-1].generation), "trailer's generation")
    verify_tree(data, signatures[-1], [one.parity() for one in signatures if one.parity()])
    return signatures[-1]
