"""Read, search and write vfarch archives.

    with vfarch.open("data.vfa") as archive:
        archive.read_bytes("a/b.json")
        for line in archive.search("ERROR [0-9]+"):
            print(line.path, line.number, line.text)
"""

from . import keys
from ._archive import Archive, open
from ._errors import (ArchiveWarning, DamagedError, Error, IncompleteError, LockedError, NotAnArchiveError,
                      RefusedError, RemoteError, UnsupportedError, UntrustedError)
from ._library import lib as _lib
from ._pack import check, index, merge, pack, prune, repair, sign, sync, train
from ._reader import Generation
from ._results import (Difference, Index, LogEntry, PackSummary, PruneSummary, Signature, SignSummary, SyncSummary,
                       Verdict)
from ._rows import Files, Records
from ._search import Line
from ._tree import Entry
from ._writer import Writer, create

__all__ = [
    # Reading.
    "open", "Archive", "Entry", "Files", "Generation", "Line", "Records",
    # Writing, and the other commands.
    "create", "Writer", "check", "index", "keys", "merge", "pack", "prune", "repair", "sign", "sync", "train",
    # What those return.
    "Difference", "Index", "LogEntry", "PackSummary", "PruneSummary", "Signature", "SignSummary", "SyncSummary",
    "Verdict",
    # What goes wrong.
    "Error", "ArchiveWarning", "DamagedError", "IncompleteError", "LockedError", "NotAnArchiveError", "RefusedError",
    "RemoteError", "UnsupportedError", "UntrustedError"]
__version__: str = _lib.vfarch_version().decode()
