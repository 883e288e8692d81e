# mypy: allow-untyped-defs, allow-untyped-calls, no-check-untyped-defs
"""The man pages, beside the programs' own tables of options."""

import re
import unittest

from project import (BUILD, KEY_OPTIONS, ROOT, all_options, commands, install_shared_files, mount_options, options, run,
                     scratch, subcommands)


def page(program):
    """Its man page, and what the page on the papers' methods adds to that."""
    parts = re.split(r"(?m)^(?=## )", (ROOT / "docs/methods.md").read_text())
    title = {"vfpack": "## Tuning", "vfarch": "## Commands"}.get(program)
    added = "".join(part + "#" for part in parts if title and part.startswith(title))
    return next(ROOT.glob(f"docs/man/{program}.[18].md")).read_text() + added


def section(text, title):
    """From the heading that holds `title` to the next one of any level."""
    return re.search(rf"^#+ [^\n]*{title}\b.*?(?=^#)", text, re.M | re.S)[0]


def terms(text):
    """The code spans in the first column of the tables of options, a list for each row."""
    tables = re.findall(r"^\| option \|.*?\n\n", text, re.M | re.S)
    return [re.findall(r"`([^`]+)`", row.split("|")[1]) for table in tables for row in table.split("\n")[2:-2]]


def documented(text):
    """Each option's name, with its placeholder if it is a long one."""
    return {re.sub(r"\[=(.*)]", r" \1", term) for row in terms(text) for term in row if re.match(r"-\D", term)}


def listed(command):
    return {name for names, value in options(command) for name in [*names[:-1], f"{names[-1]} {value}".strip()]}


class ManPages(unittest.TestCase):
    maxDiff = None

    def test_each_program_has_the_options_of_its_page_and_no_others(self):
        for program in ["vfpack", "vfgrep", "mount.vfarch"]:
            with self.subTest(program):
                self.assertEqual(documented(page(program)), listed(program))
        self.assertEqual({term for row in terms(section(page("mount.vfarch"), "Mount options")) for term in row},
                         mount_options())

    def test_the_options_for_keys_are_vfpacks(self):
        self.assertEqual(documented(section(page("vfarch"), "Keys")),
                         {f"{names[0]} {value}".strip() for names, value in all_options("vfpack")
                          if names[0] in KEY_OPTIONS})

    def test_the_clusters_page_names_every_option_of_its_help(self):
        shown = set(re.findall(r"--[a-z][\w-]+", run("vfarch-cluster --help; vfarch-cluster pack --help")))
        self.assertGreater(len(shown), 15)
        self.assertEqual(shown - set(re.findall(r"--[\w-]+", page("vfarch-cluster"))), set())

    def test_each_subcommand_has_the_options_of_its_section_and_no_others(self):
        text = page("vfarch")
        self.assertCountEqual(re.findall(r"vfarch (\w+)", "".join(re.findall(r"^### .*\n", text, re.M))), subcommands())
        for name in subcommands():
            with self.subTest(name):
                own = section(text, f"vfarch {name}")
                synopsis = re.search(rf"^vfarch {name} .*(\n +.*)*", own, re.M)[0]
                shown = re.findall(r"(?<![\w-])--?[\w-]+", synopsis)
                self.assertCountEqual(shown, [names[0] for names, _ in options(f"vfarch {name}")])
                shared = documented(section(text, "Shared options"))
                self.assertEqual(documented(own), listed(f"vfarch {name}") - shared)

    def test_an_option_has_one_letter_and_one_kind_of_value_in_every_command(self):
        seen = {}
        for command in commands():
            for names, value in options(command):
                if (command, names) != ("vfgrep", ["-Z", "--null"]):  # The letter is grep's.
                    self.assertEqual(seen.setdefault(names[-1], (names, bool(value))), (names, bool(value)), command)

    def test_every_json_member_is_named_where_its_command_is(self):
        def members(*files):
            source = "".join(file.read_text() for file in files)
            return set(re.findall(r'(?:\.(?:texts?|number|boolean|null|objects?)|print_answer)\("(\w+)"', source))

        found = 0
        for file in [*ROOT.glob("tools/programs/vfarch/*.cpp"), *ROOT.glob("tools/programs/vfgrep/*.cpp")]:
            text = page(file.parent.name)
            if own := set(re.findall(r'"(vfarch \w+)",\s+"[A-Z]', file.read_text())):
                text = "".join(section(text, command) for command in own)
            self.assertEqual(members(file) - set(re.findall(r"`(\w+)`", text)), set(), file.name)
            found += len(members(file))
        self.assertGreater(found, 40)

    def test_man_shows_every_word_without_a_warning(self):
        share = install_shared_files(scratch(self))
        sources = list(ROOT.glob("docs/man/*.md"))
        self.assertEqual(len(sources), 6)
        run(f"cp '{BUILD}/man/man1/vfarch-cluster.1' {share}/man/man1")
        for source in sources:
            with self.subTest(source.name):
                name, number = source.stem.rsplit(".", 1)
                man = f"MANWIDTH=80 MANROFFOPT=-ww man --warnings -M {share}/man {number} {name}"
                self.assertEqual(run(f"{man} >/dev/null"), "")
                self.assertIn(f'"{name} - ', run(f"lexgrog {share}/man/man{number}/{source.stem}"))
                shown = run(man)
                self.assertLessEqual(max(map(len, shown.splitlines())), 80)
                body = re.sub(r"^(#|\|.*\n\|---).*\n", "", source.read_text(), flags=re.M)
                for code in re.findall(r"(?<!`)`([^`\n]+)`(?!`)", re.sub(r"`` .*? ``", "", body)):
                    self.assertIn("".join(code.split()), "".join(shown.split()))
                prose = re.sub(r"\]\(.*?\)|^```.*", "", body, flags=re.M)
                self.assertEqual(set(re.findall(r"\w+", prose)) - set(re.findall(r"\w+", shown)), set())
