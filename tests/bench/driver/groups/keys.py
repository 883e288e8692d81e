"""What encryption and signatures cost, beside the same archive without it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from urllib.parse import quote

from ..bench import Bench
from ..mounts import Work, command_work, sorted_lines
from ..packers import CORES, VFARCH
from ..process import MIB, medians, require, run
from ..rows import Row
from ..test_servers import servers
from .mount import READS, cat, random_reads
from .remote import DELAY, Web, small_files
from .walks import GREP, NO_MATCH_IS_FINE, WORD

PLAIN = "the plain archive"


@dataclass(frozen=True)
class Layer:
    """The options of a writer and of a reader, and the most that each kind of work may cost."""

    name: str
    writing: tuple[str, ...] = ()
    reading: tuple[str, ...] = ()
    size: float = 1.015
    random_read: float = 1
    scan: float = 1
    packing: float = 1.1
    more_trips: int = 0


def make_layers(scratch: Path) -> list[Layer]:
    run(["vfarch", "key", "new", scratch / "identity"])
    identity = (f"--identity={scratch / 'identity'}",)
    run(["vfarch", "key", "new", "--signing", scratch / "k.sec"])
    signing, trust = (f"--sign={scratch / 'k.sec'}",), (f"--trust={scratch / 'k.pub'}",)
    return [Layer("encrypted", identity, identity, random_read=1.5, scan=1.4),
            Layer("signed", signing, trust, random_read=1.6, scan=1.5, more_trips=1)]


def costs(bench: Bench, corpus: str, scratch: Path, layers: list[Layer]) -> Iterator[Row]:
    tree, plain = bench.corpora.warm(corpus), Layer(PLAIN)

    def archive(layer: Layer) -> Path:
        return scratch / f"{layer.name}.vfa"

    def rows(work: str, trial: Callable[[Layer], float], unit: str, scale: float, bound: Callable[[Layer], float],
             runs: int = bench.runs) -> Iterator[Row]:
        figures = medians(runs, {layer: partial(trial, layer) for layer in (plain, *layers)})
        for layer in layers:
            yield Row("keys", f"{layer.name}: {work}", corpus, scale * figures[layer], unit, PLAIN,
                      scale * figures[plain], at_most=bound(layer))

    def pack(layer: Layer) -> float:
        archive(layer).unlink(missing_ok=True)
        return run(["vfpack", "-q", f"-j{CORES}", *layer.writing, tree, "-o", archive(layer)]).seconds

    def on_mount(work: Work, layer: Layer) -> float:
        with bench.mount(VFARCH.mounter, archive(layer), *layer.reading) as point:
            seconds = work.read(point)
            work.check(point)
        return seconds

    def search(layer: Layer) -> float:
        outcome = run([*NO_MATCH_IS_FINE, "vfgrep", "-h", *layer.reading, WORD, archive(layer)])
        require(sorted_lines(outcome.output) == found, f"vfgrep gives a wrong result in {archive(layer)}")
        return outcome.seconds

    found = sorted_lines(run([*GREP, "-h"], cwd=tree).output)
    yield from rows("packing", pack, "s", 1, lambda layer: layer.packing, bench.pack_runs)
    yield from rows("size", lambda layer: archive(layer).stat().st_size, "MiB", 1 / MIB, lambda layer: layer.size, 1)
    yield from rows("`vfgrep`", search, "ms", 1000, lambda layer: layer.scan)
    if corpus == "source":
        walk = command_work(GREP, tree, sorted_lines)
        yield from rows("`grep -r`", partial(on_mount, walk), "ms", 1000, lambda layer: layer.scan)
    else:
        file = bench.corpora.only_file(corpus)
        yield from rows("`cat`", partial(on_mount, cat(file)), "ms", 1000, lambda layer: layer.scan)
        yield from rows("random 4 KiB read", partial(on_mount, random_reads(file)), "µs", 1e6 / READS,
                        lambda layer: layer.random_read)


def trips(bench: Bench, scratch: Path, layers: list[Layer]) -> Iterator[Row]:
    """The worst of some small files of `source`, whose archives lie in `scratch`."""
    tree = bench.corpora.path("source")
    with bench.scratch() as folder, servers.nginx(folder.resolve(), scratch.resolve(), [""], DELAY) as [port]:
        web = Web(bench, folder, f"http://127.0.0.1:{port}")

        def most(layer: Layer) -> int:
            url = f"{web.origin}/{quote(layer.name)}.vfa"
            found = {file: web.traffic("vfarch", "cat", *layer.reading, url, file) for file in small_files(tree)}
            require(all(one.output == (tree / file).read_bytes() for file, one in found.items()), "a file is wrong")
            return max(one.trips for one in found.values())

        plain = most(Layer(PLAIN))
        for layer in layers:
            yield Row("keys", f"{layer.name}: a small file at a URL", "source", most(layer), "trips",
                      at_most=plain + layer.more_trips)


def measure(bench: Bench) -> Iterator[Row]:
    with bench.scratch() as scratch:
        layers = make_layers(scratch)
        for corpus in bench.chosen("english", "logs", "source"):
            yield from costs(bench, corpus, scratch, layers)
        if bench.has("source") and servers.NGINX and servers.ECHO_MODULE.exists():
            yield from trips(bench, scratch, layers)
