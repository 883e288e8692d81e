# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""What the tests of encryption share: a tree, the keys of age-keygen, and the second decoder."""

import random
import shlex
import shutil
import subprocess

import decoder
import sealed
from remote_case import SECRET, RemoteCase, require

NAME = "confidential-name"


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


class SealedCase(RemoteCase):
    """A command is one string. `me` and `you` are the public keys of the files of those names."""

    def setUp(self):
        super().setUp()
        require(shutil.which("age"), "age is not installed")
        self.me, self.you = (self.keygen(name) for name in ("me", "you"))
        self.write("phrase", f"{SECRET}\n".encode())
        self.write(f"tree/sub/{NAME}", b"an invoice for the secret plan\n" * 40)
        self.write("tree/noise", noise(20_000))

    def keygen(self, name):
        self.run_ok(f"age-keygen -o {name}")
        return self.run_ok(f"age-keygen -y {name}").decode().strip()

    def write(self, name, content):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_bytes(content)

    def read(self, name="a.vfa"):
        return (self.folder / name).read_bytes()

    def attempt(self, command, given=b"", **variables):
        """Its status, its output and its messages, which may show no secret. It has no terminal to ask on."""
        done = subprocess.run(shlex.split(command), cwd=self.folder, env={**self.environment, **variables}, input=given,
                              capture_output=True, timeout=120, start_new_session=True, check=False)
        self.assertNotRegex(done.stderr.decode(), f"{SECRET}|AGE-SECRET-KEY-1\\w")
        return done.returncode, done.stdout, done.stderr.decode()

    def run_ok(self, command, given=b"", **variables):
        status, output, messages = self.attempt(command, given, **variables)
        self.assertEqual(status, 0, f"{command}: {messages}")
        return output

    def refused(self, pattern, command, **variables):
        status, _, messages = self.attempt(command, **variables)
        self.assertGreater(status, 0, command)
        self.assertRegex(messages, pattern)

    def pack(self, options="", to="a.vfa"):
        self.run_ok(f"vfpack -q1 --append --encrypt --identity me {options} tree -o {to}")

    def secrets(self, name="me"):
        return sealed.read_identities(self.read(name).decode())

    def key_of(self, name="a.vfa"):
        return sealed.read_area(self.read(name)[:sealed.AREA]).open(self.secrets(), None)[0]

    def decoded(self, name="a.vfa", identity="me"):
        """Each generation's regular files, as the second decoder reads them."""
        container = decoder.open_container(self.read(name), self.folder / identity)
        return [{path.decode(): b"".join(one.read(inode.detail)) for path, inode in one.paths.items()
                 if inode.mode >> 12 == 8} for one in decoder.verify(container)]

    def tree_files(self):
        return {str(path.relative_to(self.folder / "tree")): path.read_bytes()
                for path in (self.folder / "tree").rglob("*") if path.is_file()}

    def assert_holds_tree(self, name="a.vfa", identity="me"):
        self.assertTrue(self.read(name).startswith(sealed.HEADER))
        self.run_ok(f"vfarch check {name} --identity {identity}")
        self.run_ok(f"vfarch compare {name} tree --identity {identity}")
