"""Writes sealed archives from sealed.md alone, for tests: its randomness is seeded, and its scrypt is cheap."""

import base64
import hashlib
import hmac
import struct
from random import Random
from typing import Sequence
from zlib import crc32

from nacl import bindings

from sealed import AREA, DATA, HEADER, block_offset, derive, filler, hkdf


def seal(key: bytes, nonce: bytes, text: bytes, associated: bytes = b"") -> bytes:
    encrypt = (bindings.crypto_aead_chacha20poly1305_ietf_encrypt if len(nonce) == 12 else
               bindings.crypto_aead_xchacha20poly1305_ietf_encrypt)
    return bytes(encrypt(text, associated, nonce, key))


def base64_of(data: bytes) -> bytes:
    return base64.b64encode(data).rstrip(b"=")


def with_checksum(block: bytes, number: int) -> bytes:
    return block[:4139] + struct.pack("<I", crc32(block[:4139] + struct.pack("<Q", number)))


class Sealer:
    def __init__(self, seed: int) -> None:
        self.random = Random(seed)
        self.key, self.file_id = self.random.randbytes(32), self.random.randbytes(8)

    def age_file(self, stanzas: list[tuple[bytes, bytes]]) -> bytes:
        """From each stanza's words and wrapping key."""
        file_key, salt = self.random.randbytes(16), self.random.randbytes(16)
        header = b"age-encryption.org/v1\n" + b"".join(
            b"-> %s\n%s\n" % (words, base64_of(seal(key, bytes(12), file_key))) for words, key in stanzas) + b"---"
        mac = hmac.digest(hkdf(file_key, b"", b"header"), header, "sha256")
        return b"%s %s\n" % (header, base64_of(mac)) + salt + seal(hkdf(file_key, salt, b"payload"), bytes(11) + b"\1",
                                                                   self.key)

    def for_recipients(self, recipients: Sequence[bytes]) -> bytes:
        stanzas = []
        for recipient in recipients:
            ephemeral = self.random.randbytes(32)
            share, shared = bindings.crypto_scalarmult_base(ephemeral), bindings.crypto_scalarmult(ephemeral, recipient)
            key = hkdf(shared, share + recipient, b"age-encryption.org/v1/X25519")
            stanzas.append((b"X25519 " + base64_of(share), key))
        return self.age_file(stanzas) if stanzas else b""

    def for_passphrase(self, passphrase: bytes, stated_work: bytes = b"10") -> bytes:
        salt = self.random.randbytes(16)
        key = hashlib.scrypt(passphrase, salt=b"age-encryption.org/v1/scrypt" + salt, n=2**10, r=8, p=1, dklen=32)
        return self.age_file([(b"scrypt %s %s" % (base64_of(salt), stated_work), key)])

    def area(self, identities: Sequence[bytes] = (), passphrase_files: Sequence[bytes] = (), marks: bool = True,
             age_file: bytes | None = None) -> bytes:
        recipients = [bindings.crypto_scalarmult_base(secret) for secret in identities]
        members = b"".join(public + (hmac.digest(derive(secret, "writer"), self.key, "sha256") if marks else
                                     bytes(16))[:16] for public, secret in zip(recipients, identities))
        first = self.for_recipients(recipients) if age_file is None else age_file
        keys = derive(self.key, "commitment") + struct.pack("<H", len(first)) + first + bytes([len(passphrase_files)])
        keys += b"".join(struct.pack("<H", len(file)) + file for file in passphrase_files)
        front = HEADER + self.file_id + struct.pack("<H", 30 + len(keys) + 24 + len(members) + 16 + 4) + keys
        nonce = self.random.randbytes(24)
        fields = front + nonce + seal(derive(self.key, "members"), nonce, members, front)
        return (fields + struct.pack("<I", crc32(fields))).ljust(AREA, b"\0")

    def block(self, number: int, data: bytes, flag: bytes, used: int) -> bytes:
        nonce = self.file_id + self.random.randbytes(16)
        sealed = seal(derive(self.key, "blocks"), nonce, data + struct.pack("<H", used),
                      struct.pack("<Q", number) + flag)
        return with_checksum(flag + nonce + sealed, number)

    def archive(self, area: bytes, inner: bytes) -> bytes:
        """With one commit."""
        out, filled, last = bytearray(), inner + filler(len(inner)), (len(inner) - 1) // DATA
        for number in range(last + 1):
            while len(out) < block_offset(number):
                out += area
            out += self.block(number, filled[number * DATA:(number + 1) * DATA], b"C" if number == last else b"B",
                              min(DATA, len(inner) - number * DATA))
        return bytes(out)
