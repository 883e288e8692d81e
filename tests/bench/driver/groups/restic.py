"""Nightly snapshots beside restic's."""

import shutil
import statistics
from collections.abc import Iterator

from ..bench import Bench
from ..packers import CORES
from ..process import Command, run
from ..rows import Row


def measure(bench: Bench) -> Iterator[Row]:
    if not bench.has("linux"):
        return
    tree = bench.corpora.path("linux")
    with bench.scratch() as scratch:
        archive, first, restored = scratch / "nightly.vfa", scratch / "first.vfa", scratch / "restored"
        restic: Command = ["env", "RESTIC_PASSWORD=bench", "restic", "-q", "--cache-dir", scratch / "cache",
                           "-r", scratch / "repository"]
        append: Command = ["vfpack", "-q", f"-j{CORES}", "--append", "--delete", tree, "-o", archive]
        backup: Command = [*restic, "backup", "."]
        run([*restic, "init"])
        run(backup, cwd=tree)
        run(append)
        shutil.copyfile(archive, first)

        second, theirs = [], []
        for _ in range(bench.runs):
            shutil.copyfile(first, archive)
            run(["sync", archive])
            second.append(run(append).seconds)
            theirs.append(run(backup, cwd=tree).seconds)
        later = [run(append).seconds for _ in range(bench.runs)]
        for night, ours in ("the second night", second), ("later nights", later):
            yield Row("restic", f"a snapshot with no change, {night}", "linux", statistics.median(ours), "s",
                      "`restic backup`", statistics.median(theirs), at_most=0.2)

        restores: dict[str, Command] = {"vfarch": ["vfarch", "extract", "-q", f"-j{CORES}", archive, "-C", restored],
                                        "restic": [*restic, "restore", "latest", "--target", restored]}
        times: dict[str, list[float]] = {name: [] for name in restores}
        for _ in range(bench.pack_runs):
            for name, command in restores.items():
                restored.mkdir()
                run(["sync"])
                times[name].append(run(command).seconds)
                run(["diff", "-rq", "--no-dereference", tree, restored])
                shutil.rmtree(restored)
        yield Row("restic", "a restore", "linux", statistics.median(times["vfarch"]), "s", "`restic restore`",
                  statistics.median(times["restic"]), at_most=0.4)
