# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""A tree on disk and its archive, which the tests share and do not change. VFARCH_BUILD names the build."""

import os
import random
from pathlib import Path

import pytest

import vfarch

os.environ["VFARCH_BUILD"] = os.path.realpath(os.environ.get("VFARCH_BUILD", Path(__file__).parents[2] / "build"))
os.environ["PYTHONPATH"] = os.environ["VFARCH_BUILD"] + "/python"
os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
for variable in [name for name in os.environ if name.lower().endswith("_proxy")]:
    del os.environ[variable]


@pytest.fixture(scope="session")
def tree(tmp_path_factory):
    root = tmp_path_factory.mktemp("tree")
    chance = random.Random(1)
    levels = ["INFO", "INFO", "INFO", "WARN", "ERROR"]
    files = {
        "big.log": "".join(f"{chance.choice(levels)} {chance.randrange(10**6)} request {number} done\n"
                           for number in range(30_000)).encode(),
        "a/b.json": b'{"needle": 1}\n',
        "a/deep/er/c.json": b"[]",
        "a/.hidden.json": b"needle needle aaaa\n",
        "a/empty": b"",
        "noise": chance.randbytes(100_000),
        "text.txt": "caf\u00e9 \u65e5\u672c caf\u00e9\r\nsecond\rstill\nlast".encode(),
        os.fsdecode(b"odd \xff\n[name]"): b"bad \xff byte\n",
        "tables/t.csv": b"x,y\n" + b"".join(b"%d,%d\n" % (x, x * x) for x in range(1000)),
        **{f"many/{number:03}{'n' * (number % 7 * 40)}": b"%d" % number for number in range(600)},
    }
    for name, data in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(data)
    for name, target in {"link": "a/b.json", "a/up": "..", "dangling": "nowhere", "loop": "loop"}.items():
        (root / name).symlink_to(target)
    os.link(root / "a/b.json", root / "hard")
    os.mkfifo(root / "fifo")
    os.utime(root / "noise", ns=(0, -1_500_000_001))
    return root


@pytest.fixture(scope="session")
def packed(tree, tmp_path_factory):
    path = tmp_path_factory.mktemp("packed") / "data.vfa"
    vfarch.pack(tree, path, level=3)
    return path


@pytest.fixture
def archive(packed):
    with vfarch.open(packed) as opened:
        yield opened


@pytest.fixture
def damaged(tree, packed, tmp_path):
    """One byte in the middle of the file `noise`, which is stored as it is, has changed."""
    data = bytearray(packed.read_bytes())
    data[data.index((tree / "noise").read_bytes()[50_000:50_032])] ^= 1
    (tmp_path / "damaged.vfa").write_bytes(data)
    return tmp_path / "damaged.vfa"


@pytest.fixture
def snapshots(tmp_path):
    """Makes an archive whose file `f` holds the number of its generation, or adds a generation to it."""
    def append(number):
        (tmp_path / "f").write_text(str(number))
        vfarch.pack(tmp_path / "f", tmp_path / "s.vfa", append=True, checksum=True, label=f"night {number}", level=1)
        return tmp_path / "s.vfa"

    return append
