"""Read, search and write vfarch archives.

    with vfarch.open("data.vfa") as archive:
        archive.read_bytes("a/b.json")
        for line in archive.search("ERROR [0-9]+"):
            print(line.path, line.number, line.text)
"""

from ._archive import Archive, open
from ._errors import (ArchiveWarning, DamagedError, Error, IncompleteError, NotAnArchiveError, RefusedError,
                      RemoteError, UnsupportedError)
from ._library import lib as _lib
from ._pack import index, merge, pack, prune, repair, train
from ._reader import Generation
from ._results import Difference, Index, PackSummary, PruneSummary, Verdict
from ._rows import Files, Records
from ._search import Line
from ._tree import Entry

__all__ = ["Archive", "ArchiveWarning", "DamagedError", "Difference", "Entry", "Error", "Files", "Generation",
           "IncompleteError", "Index", "Line", "NotAnArchiveError", "PackSummary", "PruneSummary", "Records",
           "RefusedError", "RemoteError", "UnsupportedError", "Verdict", "index", "merge", "open", "pack", "prune",
           "repair", "train"]
__version__: str = _lib.vfarch_version().decode()
