# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""What a data loader in Python fetches from a server, with no cache on disk."""

import random
import sys

from fault_server import FaultServer
from remote_case import PROGRAMS, RemoteCase

# The cache is less than three times the archive.
LOADER = """if True:
    import random, sys, vfarch
    archive = vfarch.open(sys.argv[1], cache_size=34 << 20)
    rows = archive.records("rows") if sys.argv[2] == "records" else archive.files("*.bin")
    order = random.Random(1).sample(range(len(rows)), int(sys.argv[3]))
    found = [row for start in range(0, len(order), 64) for row in rows[order[start:start + 64]]]
    print(sum(row.startswith(b"%d " % number) for number, row in zip(order, found)))"""
ROWS = 1000


class Epoch(RemoteCase):
    def fetched(self, kind, rows):
        """By a loader that reads so many rows, and the size of the archive."""
        if not (self.folder / "a.vfa").exists():
            chance, tree = random.Random(1), self.folder / "tree"
            tree.mkdir()
            for number in range(ROWS):
                row = b"%d %s\n" % (number, chance.randbytes(13_000).replace(b"\n", b" "))
                with open(tree / ("rows" if kind == "records" else f"{number:04}.bin"), "ab") as file:
                    file.write(row)
            self.output("vfpack", "-q1", "tree", "-o", "a.vfa")
        server = FaultServer(self, (self.folder / "a.vfa").read_bytes())
        right = self.output(sys.executable, "-Bc", LOADER, server.url, kind, str(rows),
                            PYTHONPATH=str(PROGRAMS.parent / "python"))
        self.assertEqual(int(right), rows)
        return sum(request.size for request in server.requests), len(server.content)

    def test_shuffled_lines_fetch_the_archive_once(self):
        fetched, size = self.fetched("records", ROWS)
        self.assertLess(fetched, 1.05 * size)

    def test_shuffled_files_fetch_the_archive_once_and_a_few_fetch_little(self):
        fetched, size = self.fetched("files", ROWS)
        self.assertLess(fetched, 1.05 * size)
        self.assertLess(self.fetched("files", 20)[0], 2 << 20)
