"""The keywords that name keys. Each is a path, a public key or a command, and never a secret, so all may be pickled."""

import os
from typing import Any

from ._library import encode_all

READING = ("identity", "passphrase_file", "passphrase_command", "trust", "signed_name")
WRITING = (*READING, "encrypt", "recipient", "recipients", "recipients_file", "sign")

_FILES = ("identity", "passphrase_file", "trust", "recipients_file", "sign")


def key_settings(keys: dict[str, Any], known: tuple[str, ...] = WRITING) -> dict[str, Any]:
    """As keywords for settings(). Paths become absolute, since a worker has its own working directory."""
    options: dict[str, Any] = {}
    for name, given in keys.items():
        if name not in known:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if given is None:
            continue
        if name == "encrypt":
            options[name] = int(bool(given))
            continue
        # An empty list of keys would turn encryption or verification off in silence.
        if not (values := encode_all(given)) or not all(values):
            raise ValueError(f"{name} is empty; leave it out, or give None")
        if name in _FILES:
            # What is trusted may be a key itself.
            values = [one if name == "trust" and not os.path.exists(one) else os.path.join(os.getcwdb(), one)
                      for one in values]
        options.setdefault("recipient" if name == "recipients" else name, []).extend(values)
    return options


def key_options(keys: dict[str, Any], known: tuple[str, ...] = WRITING) -> list[bytes]:
    """The same for a command line."""
    words = []
    for name, values in key_settings(keys, known).items():
        if name == "encrypt":
            words.append(b"--encrypt" if values else b"--no-encrypt")
        else:
            words += [f"--{name.replace('_', '-')}=".encode() + value for value in values]
    return words
