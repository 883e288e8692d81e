# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""What the tests of -o history and -o follow share: a folder `tree`, and its snapshots in a.vfa."""

import time

from fault_server import FaultServer
from remote_case import RemoteCase, require


class SnapshotCase(RemoteCase):
    def setUp(self):
        super().setUp()
        self.tree = self.folder / "tree"
        self.tree.mkdir()
        self.server = None

    def shell(self, script):
        return self.output("bash", "-ec", script).decode()

    def snapshot(self, script="", *options):
        """Runs `script` in the tree, and appends what it leaves."""
        self.shell(f"cd tree; {script}")
        self.output("vfpack", "-q1", "--append", "--delete", "--checksum", "tree", "-o", "a.vfa", *options)
        self.publish()

    def prune(self, *options):
        before = (self.folder / "a.vfa").stat().st_ino
        self.output("vfarch", "prune", "--keep-last", "1", "--purge", "a.vfa", *options)
        self.assertNotEqual((self.folder / "a.vfa").stat().st_ino, before)
        self.publish()

    def serve(self):
        """The URL of a copy that is kept up to date."""
        self.server = FaultServer(self, b"")
        self.publish()
        _, _, messages = self.finish(self.start("vfarch", "ls", self.server.url))
        require("module" not in messages, "the module for URLs is not built")
        return self.server.url

    def publish(self):
        if self.server:
            content = (self.folder / "a.vfa").read_bytes()
            # In one step, so that no request sees the one without the other.
            vars(self.server).update(content=content, validators={"ETag": f'"{hash(content)}"'})

    def soon(self, look, expected):
        """Waits until `look()` gives what is expected. A file may be missing until then."""
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            try:
                if look() == expected:
                    return
            except FileNotFoundError:
                pass
            time.sleep(0.01)
        self.assertEqual(look(), expected)
