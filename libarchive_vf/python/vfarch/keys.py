"""Making keys, and showing or changing who can open an encrypted archive, as `vfarch key` does.

    public = vfarch.keys.new("key.txt")
    vfarch.keys.change("home.vfa", add="age1...", identity="key.txt")

`keys` are those of vfarch.open(), and must open the archive.
"""

import os
import tempfile
from dataclasses import dataclass
from typing import Any

from ._jobs import Results
from ._library import Path, Paths
from ._pack import write

__all__ = ["Holders", "change", "export", "holders", "new", "restore"]


@dataclass(frozen=True)
class Holders:
    """Who can open an archive."""

    recipients: tuple[str, ...]  # Public keys.
    writers: tuple[str, ...]  # Those of them that have made or adopted it.
    passphrases: int


def _holders(results: Results) -> Holders:
    return results.all("keys", Holders)[0]


def new(path: Path, *, signing: bool = False, public: Path | None = None) -> str:
    """Writes a secret key to a new file, and returns its public key. It is age's kind, or with `signing` minisign's,
    whose public key also goes to a file: by default `path` with ".pub" in place of its suffix."""
    if public is not None and not signing:
        raise ValueError("only a key for signing has a public file")
    if signing and public is None:
        public = os.path.splitext(os.fsencode(path))[0] + b".pub"
    return write("new-key", None, output=path, public=public).fields["key"][0][0][1]


def holders(archive: Path, **keys: Any) -> Holders:
    return _holders(write("key", None, keys=keys, action="list", input=archive))


def change(archive: Path, *, add: Paths = (), remove: Paths = (), recipients_file: Paths = (),
           new_passphrase_file: Path | None = None, adopt: bool = False, **keys: Any) -> Holders:
    """`add` and `remove` are public keys, or for removal "passphrase-N". `recipients_file` has more to add. `adopt`
    lets the identity write to an archive that another made. The last key is never removed."""
    options = dict(locals())
    return _holders(write("key", None, action="change", input=options.pop("archive"), **options))


def export(archive: Path, **keys: Any) -> bytes:
    """The archive's key, and who holds it, as an encrypted age file."""
    with tempfile.TemporaryFile() as file:
        write("key", None, keys=keys, action="export", input=archive, descriptor=file.fileno())
        file.seek(0)
        return file.read()


def restore(archive: Path, exported: Path, **keys: Any) -> Holders:
    """Puts back a file of what export() gave, as `vfarch key import` does."""
    return _holders(write("key", None, keys=keys, action="import", input=archive, exported=exported))
