"""The benchmark's bookkeeping. Nothing here is timed, and no part of vfarch runs."""

import os
import tempfile
import unittest
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

from driver import pages
from driver.arguments import parse_arguments
from driver.bench import Bench
from driver.chart import packing_chart, reading_chart
from driver.comparisons import comparisons
from driver.corpora import Corpora
from driver.groups import GROUPS, LAYOUTS
from driver.images import Images
from driver.packers import Packer
from driver.process import Failure, cost, medians, require_same_output
from driver.results import Results
from driver.rows import Row, cells


class RowTest(unittest.TestCase):
    def test_a_target_bounds_the_ratio_or_else_the_figure(self) -> None:
        self.assertTrue(Row("t", "w", "c", 5, "s", "peer", 10, at_most=0.5).met)
        self.assertFalse(Row("t", "w", "c", 6, "s", "peer", 10, at_most=0.5).met)
        self.assertTrue(Row("t", "w", "c", 1, "s", "peer", 8, at_least=8, speedup=True).met)
        self.assertFalse(Row("t", "w", "c", 8, "s", "peer", 1, at_least=8, speedup=True).met)
        self.assertFalse(Row("t", "w", "c", 513, "MiB", at_most=512).met)
        self.assertIsNone(Row("t", "w", "c", 1, "s", "peer", 2).met)

    def test_a_near_miss_is_not_shown_as_its_target(self) -> None:
        line = cells(Row("t", "w", "c", 1.052, "s", "peer", 1, at_most=1.05))
        self.assertEqual((line["ratio"], line["target"], line["met"]), ("1.052×", "≤ 1.05×", "**no**"))

    def test_the_chart_puts_slower_to_the_right_and_larger_above(self) -> None:
        rows = [Row("formats", "a & b", "c", time, "µs", "limit", 30, details={"size_percent": size})
                for time, size in ((40, 30), (400, 10))]
        fast, slow = ElementTree.fromstring(reading_chart(rows)).findall(".//{*}circle")
        self.assertLess(float(fast.attrib["cx"]), float(slow.attrib["cx"]))
        self.assertLess(float(fast.attrib["cy"]), float(slow.attrib["cy"]))

    def test_the_chart_of_packing_joins_each_time_to_its_size(self) -> None:
        rows = [Row(table, work, "c", figure, "") for work, time, size in (("quick", 0.2, 30), ("small", 9, 10))
                for table, figure in (("all-times", time), ("all-sizes", size))]
        quick, small = ElementTree.fromstring(packing_chart(rows)).findall(".//{*}circle")
        self.assertLess(float(quick.attrib["cx"]), float(small.attrib["cx"]))
        self.assertLess(float(quick.attrib["cy"]), float(small.attrib["cy"]))

    def test_a_guard_is_not_shown_as_a_target(self) -> None:
        self.assertEqual(cells(Row("t", "w", "c", 1, "s", at_most=2, is_guard=True))["target"], "≤ 2 s (guard)")

    def test_users_are_told_where_a_peer_is_smaller(self) -> None:
        sizes = {"`vfpack`": (10, 10), "`vfpack -9`": (8, 8), "small": (7, 9), "large": (11, 10)}
        rows = [Row("all-sizes", work, corpus, size, "%") for work in sizes for corpus, size in zip("ab", sizes[work])]
        self.assertEqual(comparisons(rows)["smaller-peers"].splitlines()[2:], ["| small | a, b | a |"])

    def test_users_see_a_mount_s_peers_side_by_side_with_their_processor_times(self) -> None:
        rows = [Row("walks", "w", "c", 100, "ms", peer, time, details={"processor": 150, "its processor": time + 1})
                for peer, time in (("the plain files", 500), ("the release", 600), ("squashfuse", 700))]
        self.assertEqual(comparisons(rows)["mounts"].splitlines()[2:],
                         ["| w | c | 100 (150) | 700 (701) | 500 (501) |"])


class ProcessTest(unittest.TestCase):
    def test_trials_take_turns_and_give_their_medians(self) -> None:
        figures = iter([9, 10, 1, 30, 2, 20])
        self.assertEqual(medians(3, {"a": figures.__next__, "b": figures.__next__}), {"a": 2, "b": 20})

    def test_a_wrong_byte_or_a_bad_status_is_a_failure(self) -> None:
        require_same_output(["echo", "it's $one"], ["echo", "it's $one"])
        self.assertRaises(Failure, require_same_output, ["echo", "one"], ["echo", "ono"])
        self.assertRaises(Failure, require_same_output, ["sh", "-c", "echo one; false"], ["echo", "one"])

    def test_peak_memory_is_the_command_s_and_not_its_source_s(self) -> None:
        large = ["dd", "if=/dev/zero", "bs=64M", "count=1"]
        self.assertGreater(cost([*large, "of=/dev/null"]).peak_mib, 64)
        self.assertLess(cost(["wc", "-c"], source=large).peak_mib, 16)


class FilesTest(unittest.TestCase):
    def setUp(self) -> None:
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.work = Path(directory.name)
        (self.work / "english").mkdir()
        self.corpora = Corpora(self.work, self.work)

    def measure(self, processor: str, *rows: Row) -> list[tuple[str, float]]:
        results = Results(self.work / "results.json")
        results.measure_on({"processor": processor})
        for row in rows:
            results.add("group", row, mock.Mock(Bench, runs=1, pack_runs=1))
        return [(row.corpus, row.figure) for row in Results(self.work / "results.json").rows()]

    def test_a_run_replaces_its_own_rows_and_those_beside_them_from_another_processor(self) -> None:
        self.measure("one", Row("t", "w", "logs", 1, "s"), Row("t", "w", "english", 2, "s"))
        self.assertEqual(self.measure("one", Row("t", "w", "logs", 3, "s")), [("english", 2), ("logs", 3)])
        self.assertEqual(self.measure("another", Row("t", "other", "logs", 4, "s")), [("english", 2), ("logs", 4)])

    def test_only_the_text_between_markers_changes(self) -> None:
        form = "Before\n<!-- table missed -->\n{}\n<!-- end -->\nAfter\n"
        (self.work / "page.md").write_text(form.format("old"))
        pages.write_pages(self.work, self.work / "out", {"missed": r"new \1"})
        self.assertEqual((self.work / "out/page.md").read_text(), form.format(r"new \1"))
        self.assertEqual((self.work / "page.md").read_text(), form.format("old"))

    def test_an_image_is_made_again_only_when_its_program_changes(self) -> None:
        program = self.work / "packer"
        program.write_text('#!/bin/sh\necho $$ >"$1"\n')
        os.chmod(program, 0o755)
        packer = Packer("test", "test", str(program), lambda tree, image: [program, image])

        def image() -> str:
            return Images(self.work / "images", self.corpora).path(packer, "english").read_text()

        first = image()
        self.assertEqual(image(), first)
        program.write_text(program.read_text() + "\n")
        self.assertNotEqual(image(), first)

    def test_a_folder_hides_no_corpus_and_is_packed_again_when_a_file_deep_in_it_changes(self) -> None:
        folder = self.work / "own/english"
        (folder / "deep").mkdir(parents=True)
        corpora = Corpora(self.work, self.work, [folder])
        self.assertEqual((corpora.path("english"), corpora.path("english+")), (self.work / "english", folder))
        packer = Packer("tar", "tar", "tar", lambda tree, image: ["tar", "-cf", image, "-C", tree, "."])
        images = Images(self.work / "images", corpora)
        self.assertNotIn(b"news", images.path(packer, "english+").read_bytes())
        (folder / "deep/file").write_text("news")
        self.assertIn(b"news", images.path(packer, "english+").read_bytes())


class CommandLineTest(unittest.TestCase):
    def test_groups_are_found_by_their_modules_and_packing_comes_first(self) -> None:
        self.assertEqual(next(iter(GROUPS)), "pack")
        self.assertLessEqual({"mount", "streams", "endless"}, GROUPS.keys())
        self.assertIn("kernels", LAYOUTS)

    def test_only_a_proper_run_writes_the_project_s_pages(self) -> None:
        self.assertIsNone(parse_arguments(["--only", "mount"]).output)
        for words in (["--quick"], ["--folder", "."], ["--keep-images"]):
            self.assertEqual(parse_arguments([*words, "--work", "/w"]).output, Path("/w/results"))


if __name__ == "__main__":
    unittest.main()
