"""The key of the frozen signed archives, as lines of minisign's files. Its seed is no secret."""

from base64 import b64encode

from nacl.signing import SigningKey

SEED, KEY_ID = bytes(range(32)), b"a frozen"
POINT = bytes(SigningKey(SEED).verify_key)
PUBLIC_KEY = b64encode(b"Ed" + KEY_ID + POINT).decode()
SECRET_KEY = b64encode(b"Ed\0\0B2" + bytes(48) + KEY_ID + SEED + POINT + bytes(32)).decode()
