# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""The includes obey the table of folders in docs/architecture.md, and the paths in CONTRIBUTING.md exist."""

import re
import unittest

from project import ROOT

PUBLIC = "include/vfarch/"
PROGRAMS = ("tools/", "fusefs/")


def rows_of_folders():
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/architecture.md").read_text(), re.M)
    return {folder: number for number, row in enumerate(rows) for folder in re.findall(r"`(.*?)`", row)}


def includes():
    """Each source file with each of the project's headers that it includes, both as paths from the root."""
    for top in ["format", "libarchive_vf", "tools", "fusefs"]:
        for source in [*(ROOT / top).rglob("*.cpp"), *(ROOT / top).rglob("*.h")]:
            places = [source.parent, ROOT, ROOT / "tools/programs", ROOT / "libarchive_vf", *ROOT.glob("[fl]*/include")]
            for name in re.findall(r'^#include "(.*)"', source.read_text(), re.M):
                header = next((place / name).resolve() for place in places if (place / name).exists())
                yield str(source.relative_to(ROOT)), str(header.relative_to(ROOT))


class Folders(unittest.TestCase):
    def test_a_folder_uses_only_those_below_it(self):
        rows = rows_of_folders()

        def folder(path):
            name = path.rpartition("/")[0] + "/"
            self.assertIn(name, rows, f"the table must have the folder of {path}")
            return name

        def is_allowed(source, header):
            if PUBLIC in header or PUBLIC in source:
                return PUBLIC in header
            if source.startswith(PROGRAMS) and not header.startswith(PROGRAMS):
                return False
            return folder(source) == folder(header) or rows[folder(source)] < rows[folder(header)]

        pairs = list(includes())
        self.assertEqual([pair for pair in pairs if not is_allowed(*pair)], [])
        self.assertEqual({folder(source) for source, _ in pairs if PUBLIC not in source}, set(rows))

    def test_the_table_of_where_to_make_a_change_names_paths_that_exist(self):
        table = (ROOT / "CONTRIBUTING.md").read_text().split("| to change | look in |")[1]
        paths = re.findall(r"`([\w/]+(?:/|\.\w+))`", table)
        self.assertGreater(len(paths), 100)
        missing = [path for path in paths if not any((top / path).exists() for top in (ROOT, ROOT / "libarchive_vf"))]
        self.assertEqual(missing, [])
