"""Ten minutes out of a month of logs from three hosts, beside a search of the whole month."""

import random
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..packers import CORES
from ..process import Command, medians, require, run
from ..rows import Row
from ..test_servers import servers
from .remote import DELAY, Web

START = 1_793_491_200  # 2026-11-01, in UTC.
DAYS = 30
SINCE = START + 16 * 86400 + 14 * 3600
WINDOW = [f"--since=@{SINCE}", f"--until=@{SINCE + 600}"]
LAYOUTS_OF_HOSTS = {"app": "%Y-%m-%dT%H:%M:%SZ ", "db": "[%Y-%m-%d %H:%M:%S +0000] ",
                    "web": '10.0.0.7 - - [%d/%b/%Y:%H:%M:%S +0000] '}
LINES_PER_SECOND = 2


def write_month(tree: Path, days: int = DAYS) -> list[bytes]:
    """1 GB in all. Returns the lines of the window that tell of an error."""
    generator = random.Random(1)
    messages = [f"{'error' if generator.random() < 0.01 else 'info'} /item/{generator.randrange(5000)} "
                f"user={generator.getrandbits(16):x} took {generator.randrange(900)} ms\n" for _ in range(50_000)]
    found = []
    for host, layout in LAYOUTS_OF_HOSTS.items():
        with open(tree / f"{host}.log", "w") as file:
            for second in range(SINCE - days * 43200, SINCE + days * 43200):
                stamp = time.strftime(layout, time.gmtime(second))
                lines = [stamp + message for message in generator.choices(messages, k=LINES_PER_SECOND)]
                file.writelines(lines)
                if 0 <= second - SINCE < 600:
                    found += [line[:-1].encode() for line in lines if "error" in line]
    return found


def milliseconds(command: Command) -> float:
    return 1000 * run(command, keep_output=False).seconds


def measure(bench: Bench) -> Iterator[Row]:
    if not bench.has("logs"):
        return
    with bench.scratch() as scratch:
        folder = scratch.resolve()
        tree, plain, indexed = folder / "tree", folder / "plain.vfa", folder / "root/indexed.vfa"
        for each in tree, indexed.parent:
            each.mkdir()
        expected = write_month(tree)
        run(["vfpack", "-q", f"-j{CORES}", tree, "-o", plain])
        indexed.write_bytes(plain.read_bytes())
        run(["vfarch", "index", "-q", indexed])
        search = ["vfgrep", "-hi", "error"]
        commands: dict[str, Command] = {"month": [*search, plain], "indexed": [*search, *WINDOW, indexed],
                                        "plain": [*search, *WINDOW, plain]}
        for name in "indexed", "plain":
            require(run(commands[name]).output.splitlines() == expected, f"{commands[name]} gives a wrong result")
        figures = medians(bench.runs, {name: partial(milliseconds, commands[name]) for name in commands})
        row = partial(Row, "search-window", corpus="a month of logs, 1 GB")
        for name, work, bound in ("indexed", "with the index", 0.05), ("plain", "without it", 3.0):
            yield row(work=f"ten minutes, {work}", figure=figures[name], unit="ms", beside="the whole month",
                      peer=figures["month"], at_most=bound)
        yield row(work="times in the index", figure=size_of_times(indexed) / 1e3, unit="KB", beside="the archive",
                  peer=plain.stat().st_size / 1e3, at_most=0.001)
        if servers.NGINX and servers.ECHO_MODULE.exists():
            with servers.nginx(folder, indexed.parent, [""], DELAY) as [port]:
                origin = f"http://127.0.0.1:{port}"
                traffic = Web(bench, folder, origin).traffic(*search, *WINDOW, f"{origin}/{indexed.name}")
            require(traffic.output.splitlines() == expected, "the window at a URL gives a wrong result")
            yield row(work="ten minutes, at a URL", figure=traffic.size / 1e6, unit="MB", beside="the archive",
                      peer=indexed.stat().st_size / 1e6, at_most=0.02)


def size_of_times(archive: Path) -> int:
    """Each section starts with a frame of 28 bytes: its type is at 0, and its payload's size at 16."""
    data, total, offset = archive.read_bytes(), 0, 16
    while offset < len(data):
        size = 28 + int.from_bytes(data[offset + 16:offset + 20], "little")
        total += size if data[offset:offset + 4] == b"time" else 0
        offset += size
    return total
