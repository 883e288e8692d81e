# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""file(1) and the desktop's MIME database know an archive by its first bytes."""

import unittest

from project import install_shared_files, run, scratch


class FileType(unittest.TestCase):
    def setUp(self):
        self.work = scratch(self)
        install_shared_files(self.work)
        run("""seq 20000 >numbers; vfpack -q numbers -o archive; vfarch train -q numbers -o dictionary
               printf '\\x89VFA\\n\\x1a\\n\\1\\0\\0\\0' >mangled""", self.work)

    def test_the_magic_tells_archives_from_dictionaries_and_from_mangled_copies(self):
        self.assertEqual(run("file -bm share/vfarch/magic archive dictionary mangled", self.work),
                         "vfarch archive, version 1\nvfarch dictionary, version 1\ndata\n")
        self.assertEqual(run("file -bm share/vfarch/magic --mime-type archive", self.work), "application/x-vfarch\n")

    def test_the_mime_database_goes_by_content_and_by_name(self):
        types = run("""export XDG_DATA_HOME=$PWD/share XDG_DATA_DIRS=$PWD/share
                       update-mime-database share/mime; cp mangled named.vfa
                       gio info -a standard::content-type archive named.vfa mangled | sed -n 's/.*content-type: //p'""",
                    self.work)
        self.assertEqual(types.split(), ["application/x-vfarch", "application/x-vfarch", "application/octet-stream"])
