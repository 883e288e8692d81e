"""Sealed archives, written from sealed.md and age's specification alone. Numbers name parts of sealed.md."""

import base64
import hashlib
import hmac
import re
import struct
from typing import NamedTuple, Sequence
from zlib import crc32

from nacl import bindings, exceptions

from payloads import Fields, Rejected, require

START = b"\x89VFA\r\n\x1a\n" + struct.pack("<I", 2)
HEADER = START + struct.pack("<I", crc32(START)) + b"SEAL"
AREA, BLOCK, DATA = 8192, 4143, 4096
COPIES = 0, AREA, 1_076_992
STANZA = rb"-> ([!-~]+(?: [!-~]+)*)\n((?:[A-Za-z0-9+/]{64}\n)*[A-Za-z0-9+/]{0,63})\n"


def hkdf(key: bytes, salt: bytes, info: bytes) -> bytes:
    return hmac.digest(hmac.digest(salt, key, "sha256"), info + b"\1", "sha256")


def derive(key: bytes, purpose: str) -> bytes:  # 1
    return hkdf(key, b"", b"vfarch sealed " + purpose.encode())


def unseal(key: bytes, nonce: bytes, sealed: bytes, associated: bytes = b"") -> bytes | None:
    decrypt = (bindings.crypto_aead_chacha20poly1305_ietf_decrypt if len(nonce) == 12 else
               bindings.crypto_aead_xchacha20poly1305_ietf_decrypt)
    try:
        return bytes(decrypt(sealed, associated, nonce, key)) if len(sealed) >= 16 else None
    except exceptions.CryptoError:
        return None


def unbase64(text: bytes, size: int) -> bytes:
    require(len(text) == (size * 4 + 2) // 3 and re.fullmatch(rb"[A-Za-z0-9+/]*", text) is not None, "age's base64")
    data = base64.b64decode(text + b"==")
    require(base64.b64encode(data).rstrip(b"=") == text, "age's base64")
    return data


def read_identities(text: str) -> list[bytes]:
    """The secret keys in a file of age-keygen. Their Bech32 checksums are not verified."""
    keys = re.findall(r"^AGE-SECRET-KEY-1(\w{52})\w{6}\s*$", text, re.M)
    bits = ["".join(f"{'QPZRY9X8GF2TVDW0S3JN54KHCE6MUA7L'.index(digit):05b}" for digit in key) for key in keys]
    return [int(one[:256], 2).to_bytes(32, "big") for one in bits]


def wrapping_keys(words: list[bytes], identities: Sequence[bytes], passphrase: bytes | None) -> list[bytes]:
    if words[0] == b"X25519":
        require(len(words) == 2, "age's stanza")
        share = unbase64(words[1], 32)
        try:
            return [hkdf(bindings.crypto_scalarmult(secret, share), share + bindings.crypto_scalarmult_base(secret),
                         b"age-encryption.org/v1/X25519") for secret in identities]
        except exceptions.CryptoError as error:
            raise Rejected("age's share", "damaged") from error
    if words[0] == b"scrypt" and passphrase is not None:
        require(len(words) == 3 and re.fullmatch(rb"[1-9]|1\d|20", words[2]) is not None, "age's stanza")
        salt = b"age-encryption.org/v1/scrypt" + unbase64(words[1], 16)
        return [hashlib.scrypt(passphrase, salt=salt, n=2 ** int(words[2]), r=8, p=1, maxmem=2**31 - 1, dklen=32)]
    return []


def open_age(file: bytes, identities: Sequence[bytes], passphrase: bytes | None) -> bytes | None:
    parts = re.fullmatch(rb"(?P<header>age-encryption\.org/v1\n(?:" + STANZA + rb")+---) (?P<mac>\S+)\n(?P<rest>.*)",
                         file, re.S)
    if parts is None:
        raise Rejected("age's header", "damaged")
    stanzas = [(words.split(), body) for words, body in re.findall(STANZA, parts["header"])]
    require(len(stanzas) == 1 or all(words[0] != b"scrypt" for words, _ in stanzas), "scrypt is not alone")
    for words, body in stanzas:
        for wrapping_key in wrapping_keys(words, identities, passphrase):
            if (file_key := unseal(wrapping_key, bytes(12), unbase64(body, 32))) is None:
                continue
            mac = hmac.digest(hkdf(file_key, b"", b"header"), parts["header"], "sha256")
            text = unseal(hkdf(file_key, parts["rest"][:16], b"payload"), bytes(11) + b"\1", parts["rest"][16:])
            require(mac == unbase64(parts["mac"], 32) and text is not None, "age's MAC or payload")
            return text
    return None


class Area(NamedTuple):  # 2
    file_id: bytes
    commitment: bytes
    for_recipients: bytes
    passphrases: list[bytes]
    front: bytes
    members: bytes  # With their nonce.

    def open(self, identities: Sequence[bytes], passphrase: bytes | None) -> tuple[bytes, dict[bytes, bytes]]:
        """The archive key, and each recipient's mark."""
        if not identities and passphrase is None:
            raise Rejected("it is sealed", "no key")
        key = open_age(self.for_recipients, identities, None) if self.for_recipients else None
        for file in self.passphrases:
            key = open_age(file, [], passphrase) if key is None else key
        if key is None:
            raise Rejected("no stanza opens", "wrong key")
        require(len(key) == 32 and derive(key, "commitment") == self.commitment, "commitment")
        members = unseal(derive(key, "members"), self.members[:24], self.members[24:], self.front)
        if members is None or len(members) % 48:
            raise Rejected("members", "damaged")
        return key, {members[at:at + 32]: members[at + 32:at + 48] for at in range(0, len(members), 48)}


def read_area(copy: bytes) -> Area:  # 2
    size = int.from_bytes(copy[28:30], "little")
    require(copy.startswith(HEADER) and 34 <= size <= len(copy), "keys area")
    require(struct.pack("<I", crc32(copy[:size - 4])) == copy[size - 4:size] and not any(copy[size:]), "keys area")
    fields = Fields(copy[:size - 4])
    commitment = fields.take(62)[30:]

    def take_file() -> bytes:
        return fields.take(int.from_bytes(fields.take(2), "little"))

    for_recipients = take_file()
    passphrases = [take_file() for _ in range(fields.take(1)[0])]
    require(len(passphrases) <= 8 and size - 4 - fields.at >= 40, "keys area")
    return Area(copy[20:28], commitment, for_recipients, passphrases, copy[:fields.at], copy[fields.at:size - 4])


def block_offset(number: int) -> int:  # 3
    return (16_384 if number < 256 else 24_576) + BLOCK * number


def blocks_of(data: bytes) -> list[bytes]:
    blocks = (data[block_offset(number):block_offset(number) + BLOCK] for number in range(len(data) // BLOCK + 1))
    return [block for block in blocks if block]


def is_sound(block: bytes, number: int, file_id: bytes) -> bool:  # 3
    checksum = struct.pack("<I", crc32(block[:-4] + struct.pack("<Q", number)))
    return len(block) == BLOCK and block[0] in b"BC" and block[1:9] == file_id and block[-4:] == checksum


def filler(end: int) -> bytes:  # 4
    zeros = bytes(max(-end % DATA - 28, 0))
    frame = struct.pack("<4sIQII", b"fill", 0, 0, len(zeros), crc32(zeros))
    return frame + struct.pack("<I", crc32(frame + struct.pack("<Q", end))) + zeros if end % DATA else b""


def open_archive(data: bytes, identities: Sequence[bytes], passphrase: bytes | None = None) -> tuple[bytes, bool]:
    """Verifies all, and returns the inner archive, and whether the file goes on after its last commit."""
    area = read_area(data[:AREA])
    key, _ = area.open(identities, passphrase)
    blocks = blocks_of(data)
    commits = [number for number, block in enumerate(blocks)  # 4
               if block[:1] == b"C" and is_sound(block, number, area.file_id)]
    require(bool(commits), "no commit")
    for offset in COPIES[:2 if commits[-1] < 256 else 3]:
        require(read_area(data[offset:offset + AREA]).file_id == area.file_id, "keys area")
    inner, used, block_key = bytearray(), 0, derive(key, "blocks")
    for number, block in enumerate(blocks[:commits[-1] + 1]):
        text = unseal(block_key, block[1:25], block[25:-4], struct.pack("<Q", number) + block[:1])
        if text is None or not is_sound(block, number, area.file_id):
            raise Rejected("block", "damaged")
        used = int.from_bytes(text[DATA:], "little")
        require(1 <= used <= DATA if block[:1] == b"C" else used == DATA, "used")
        require(text[used:DATA] == filler(len(inner) + used)[:DATA - used], "filler")
        inner += text[:DATA]
    return bytes(inner[:len(inner) - DATA + used]), len(data) > block_offset(commits[-1]) + BLOCK
