"""vfgrep beside ripgrep, on the plain files and through a fresh squashfuse mount."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..packers import SQUASHFS, VFARCH, Packer, vfpack
from ..process import Command, medians, require, run
from ..rows import Row

INDEXED = vfpack("vfarch-indexed", "--search-index")
PLAIN = "`rg -uuu`"
MOUNTED = "`rg -uuu` on squashfuse"

KINDS = ("rare literal", "frequent word", "ignoring case", "regex with a literal", "regex without one")
KERNEL = (["kvm_arch_vcpu_ioctl"], ["return"], ["-i", "timeout"], [r"spin_lock_irq\w*\(&\w+->lock"],
          ["([a-z]+[ -@]+){14}"])
PATTERNS = {
    "source": KERNEL,
    "versions": KERNEL,
    "json": (["ReplicationInstanceArn"], ["string"], ["-i", "timeout"], [r"arn:aws:[a-z0-9]+:us-"],
             ["([a-z]+[ -@]+){40}"]),
    "logs": (["libpthread"], ["openat"], ["-i", "enoent"], [r"mmap\(NULL, [0-9]{7,}"], ["([a-z]+[ -@]+){20}"]),
    "english": (["Shakespeare"], ["which"], ["-i", "water"], [r"[A-Z][a-z]+ of England"], ["([a-z]+[ -@]+){14}"]),
}
# For a pattern with a literal, beside ripgrep on the plain files. Elsewhere it is 1.
TARGETS = {"english": 0.75, "logs": 0.6, "json": 0.45, "versions": 0.2}
RARE_IN_LINUX = ("kvm_arch_vcpu_ioctl", "ext4_fc_replay", "Tridgell", "tcp_fastopen_cookie")


def timer(command: Command, cwd: Path, expected: list[bytes]) -> float:
    outcome = run(command, cwd=cwd)
    require(sorted(outcome.output.splitlines()) == expected, f"{command} gives a wrong result in {cwd}")
    return 1000 * outcome.seconds


def times(bench: Bench, corpus: str, packer: Packer, words: list[str], with_mount: bool) -> dict[str, float]:
    tree = bench.corpora.warm(corpus)
    ripgrep = ["rg", "-uuu", *words]
    expected = sorted(run(ripgrep, cwd=tree).output.splitlines())

    def through_mount(image: Path) -> float:
        with bench.mount(SQUASHFS.mounter, image) as point:
            return timer(ripgrep, point, expected)

    trials: dict[str, Callable[[], float]] = {
        "vfgrep": partial(timer, ["vfgrep", *words, bench.images.warm(packer, corpus)], Path.cwd(), expected),
        PLAIN: partial(timer, ripgrep, tree, expected),
    }
    if with_mount:
        trials[MOUNTED] = partial(through_mount, bench.images.warm(SQUASHFS, corpus))
    return medians(bench.runs, trials)


def measure(bench: Bench) -> Iterator[Row]:
    for corpus in bench.chosen(*PATTERNS):
        for kind, words in zip(KINDS, PATTERNS[corpus]):
            has_literal = kind != KINDS[-1]
            figures = times(bench, corpus, VFARCH, words, has_literal and corpus in ("source", "json", "logs"))
            row = partial(Row, work=f"{kind}: `{' '.join(words)}`", corpus=corpus, figure=figures["vfgrep"], unit="ms")
            target = TARGETS.get(corpus, 1.0) if has_literal else 1.5
            yield row(table="search", beside=PLAIN, peer=figures[PLAIN], at_most=target)
            if MOUNTED in figures:
                yield row(table="search-mounted", beside=MOUNTED, peer=figures[MOUNTED], at_most=0.2)


def measure_rare(bench: Bench) -> Iterator[Row]:
    """Rare words in an archive with the search index."""
    if bench.has("linux"):
        for literal in RARE_IN_LINUX:
            figures = times(bench, "linux", INDEXED, [literal], False)
            yield Row("search-index", f"`{literal}`", "linux", figures["vfgrep"], "ms", PLAIN, figures[PLAIN],
                      at_most=0.03)
        yield Row("search-index", "archive's size", "linux", bench.images.size(INDEXED, "linux") / 1e6, "MB",
                  "without the index", bench.images.size(VFARCH, "linux") / 1e6, at_most=1.15)
