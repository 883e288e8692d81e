"""Archives on a web server that adds 30 ms to each request, beside squashfuse over `rclone mount`."""

import os
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..packers import SQUASHFS, VFARCH, Packer
from ..process import Command, medians, require, run, say
from ..rows import Row
from ..test_servers import servers
from .search import INDEXED

DELAY = 0.03
PEER = "squashfuse over `rclone mount`"
RARE = "kvm_arch_vcpu_ioctl"
SMALL_FILES = 9

# With its defaults, rclone fetches megabytes for one small file.
RCLONE = ["rclone", "--config", "/dev/null", "mount", "--read-only", "--vfs-cache-mode", "full",
          "--vfs-read-chunk-size", "128k", "--buffer-size", "0"]


def clean(*command: str | Path) -> Command:
    """Without the user's proxies, logins and cache."""
    return ["env", "-i", "HOME=/nonexistent", "LC_ALL=C", f"PATH={os.environ['PATH']}", *command]


@dataclass(frozen=True)
class Traffic:
    output: bytes
    requests: int
    trips: int
    size: int


@dataclass(frozen=True)
class Web:
    bench: Bench
    folder: Path
    origin: str

    def publish(self, packer: Packer, corpus: str) -> str:
        """Each image has a folder, which is all that rclone lists."""
        link = self.folder / "root" / f"{corpus}-{packer.name}" / "image"
        link.parent.mkdir(exist_ok=True)
        if not link.exists():
            link.symlink_to(self.bench.images.warm(packer, corpus).resolve())
        return f"{self.origin}/{link.parent.name}/image"

    def traffic(self, *command: str | Path) -> Traffic:
        """Its trips are the longest chain of requests of which each began after the one before had ended."""
        log = self.folder / "access.log"
        log.write_text("")
        output = run(clean(*command)).output
        time.sleep(2 * DELAY)  # nginx logs a request that was cancelled only when its delay is over.
        lines = sorted([float(word) for word in line.split()] for line in log.read_text().splitlines())
        trips, last_end = 0, 0.0
        for end, duration, *_ in lines:
            if end - duration >= last_end - 0.002:
                trips, last_end = trips + 1, end
        return Traffic(output, len(lines), trips, int(sum(line[2] for line in lines)))

    @contextmanager
    def our_mount(self, url: str) -> Iterator[tuple[Path, float]]:
        """A fresh mount, and the time when it was begun."""
        with self.bench.scratch() as point:
            start = time.perf_counter()
            run(clean("mount.vfarch", url, point), keep_output=False)
            try:
                yield point, start
            finally:
                run(["fusermount3", "-uz", point])

    @contextmanager
    def peer_mount(self, url: str) -> Iterator[tuple[Path, float]]:
        """The same. rclone's own start is not counted."""
        with self.bench.scratch() as cache, self.bench.scratch() as lower, subprocess.Popen(
                clean(*RCLONE, "--cache-dir", cache, "--http-url", url.removesuffix("image"), ":http:", lower),
                stderr=subprocess.DEVNULL) as rclone:
            try:
                while not lower.is_mount():
                    require(rclone.poll() is None, "rclone could not mount")
                    time.sleep(0.01)
                start = time.perf_counter()
                with self.bench.mount(SQUASHFS.mounter, lower / "image") as point:
                    yield point, start
            finally:
                run(["fusermount3", "-uz", lower])
                rclone.kill()


def small_files(tree: Path) -> list[Path]:
    """Spread evenly over the tree's files of 1 to 16 KB."""
    files = [file.relative_to(tree) for file in sorted(tree.rglob("*"))
             if not file.is_symlink() and file.is_file() and 1000 <= file.stat().st_size <= 16000]
    return [files[(2 * number + 1) * len(files) // (2 * SMALL_FILES)] for number in range(SMALL_FILES)]


def small_file_rows(web: Web, corpus: str, packer: Packer, trips: int, megabytes: float) -> Iterator[Row]:
    tree, url = web.bench.corpora.path(corpus), web.publish(packer, corpus)
    traffics = {file: web.traffic("vfarch", "cat", url, file) for file in small_files(tree)}
    require(all(each.output == (tree / file).read_bytes() for file, each in traffics.items()), "a file is wrong")
    work = f"one small file{', with an index' if packer == INDEXED else ''}, the worst of {SMALL_FILES}"
    yield Row("remote", f"{work}: trips", corpus, max(each.trips for each in traffics.values()), "trips", at_most=trips)
    yield Row("remote", f"{work}: bytes", corpus, max(each.size for each in traffics.values()) / 1e6, "MB",
              at_most=megabytes)


def traffic_rows(web: Web, expected: list[bytes]) -> Iterator[Row]:
    row = partial(Row, "remote", corpus="source")
    url = web.publish(VFARCH, "source")
    yield row(work="`vfarch ls`", figure=web.traffic("vfarch", "ls", url).trips, unit="trips", at_most=2)
    yield from small_file_rows(web, "source", VFARCH, 3, 0.7)
    yield from small_file_rows(web, "source", INDEXED, 4, 0.7)
    yield row(work="`vfgrep`", figure=web.traffic("vfgrep", RARE, url).requests, unit="requests", at_most=60)
    with web.bench.scratch() as out:
        yield row(work="`vfarch extract`", figure=web.traffic("vfarch", "extract", url, "-C", out).requests,
                  unit="requests", at_most=60)
        run(["diff", "-r", "--no-dereference", out, web.bench.corpora.path("source")])
    rare = web.traffic("vfgrep", RARE, web.publish(INDEXED, "source"))
    require(sorted(rare.output.splitlines()) == expected, "the search with an index is wrong")
    yield row(work="`vfgrep` for a rare word, with an index: trips", figure=rare.trips, unit="trips", at_most=12)
    yield row(work="`vfgrep` for a rare word, with an index: bytes", figure=rare.size / 1e6, unit="MB",
              beside="the archive", peer=web.bench.images.size(INDEXED, "source") / 1e6, at_most=0.15)
    with web.bench.scratch() as cache:
        runs = [web.traffic("vfgrep", "--cache-dir", cache, RARE, url) for _ in range(2)]
        require(sorted(runs[1].output.splitlines()) == expected, "the search in the cache is wrong")
        yield row(work="a second `vfgrep`, with a cache directory", figure=runs[1].requests, unit="requests", at_most=1)


def time_rows(web: Web, expected: list[bytes]) -> Iterator[Row]:
    url = web.publish(VFARCH, "source")
    mounts = {"ours": partial(web.our_mount, url), PEER: partial(web.peer_mount, web.publish(SQUASHFS, "source"))}
    tree = web.bench.corpora.path("source")
    file = small_files(tree)[SMALL_FILES // 2]

    def first_file(who: str) -> float:
        with mounts[who]() as (point, start):
            require((point / file).read_bytes() == (tree / file).read_bytes(), f"{file} is wrong")
            return 1000 * (time.perf_counter() - start)

    def search(command: Command, cwd: Path) -> float:
        outcome = run(command, cwd=cwd)
        require(sorted(outcome.output.splitlines()) == expected, f"{command} gives a wrong result")
        return 1000 * outcome.seconds

    def on_mount(command: Command, who: str) -> float:
        with mounts[who]() as (point, _):
            return search(command, point)

    def compared(work: str, ours: Callable[[], float], theirs: Callable[[], float], beside: str, bound: float) -> Row:
        times = medians(web.bench.runs, {"ours": ours, PEER: theirs})
        return Row("remote", work, "source", times["ours"], "ms", beside, times[PEER], at_most=bound)

    grep = partial(on_mount, ["grep", "-r", RARE])
    yield compared("mount, and read one small file", partial(first_file, "ours"), partial(first_file, PEER), PEER, 0.6)
    yield compared("`grep -r` on a fresh mount", partial(grep, "ours"), partial(grep, PEER), PEER, 0.5)
    yield compared("`vfgrep`", partial(search, clean("vfgrep", RARE, url), web.folder),
                   partial(on_mount, ["rg", "-uuu", RARE], PEER), f"`rg -uuu` on {PEER}", 0.25)


def measure(bench: Bench) -> Iterator[Row]:
    if not (servers.NGINX and servers.ECHO_MODULE.exists() and shutil.which("rclone")):
        say("  skipped: it needs nginx, its echo module and rclone")
        return
    with bench.scratch() as scratch:
        folder = scratch.resolve()
        (folder / "root").mkdir()
        with servers.nginx(folder, folder / "root", ["autoindex on;"], DELAY) as [port]:
            web = Web(bench, folder, f"http://127.0.0.1:{port}")
            if bench.has("source"):
                expected = sorted(run(["grep", "-r", RARE], cwd=bench.corpora.warm("source")).output.splitlines())
                yield from traffic_rows(web, expected)
                yield from time_rows(web, expected)
            if bench.has("linux"):
                yield from small_file_rows(web, "linux", VFARCH, 5, 2.5)
