"""What an archive should hold, in plain dictionaries. Nothing here runs a program."""

import fnmatch
import gzip
import posixpath
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Entry:
    type: str  # As `vfarch ls --json` names it.
    data: bytes = b""  # A file's content, or a link's target.
    mode: int | None = None  # None stands for what the packer makes up, here and below.
    mtime: int | None = None
    uid: int | None = None


Tree = dict[str, Entry]
MADE_UP = Entry("directory")


@dataclass(frozen=True)
class Generation:
    tree: Tree
    label: str = ""
    dates: tuple[int, int] | None = None  # The earliest and the latest that its date may be, or None for no date.


@dataclass
class Archive:
    generations: list[Generation] = field(default_factory=list)
    parity: int = 0
    indexes: set[str] = field(default_factory=set)
    mode: int | None = None  # Of the archive's own file, once it has been set.
    is_encrypted: bool = False
    is_signed: bool = False

    @property
    def newest(self) -> Tree:
        return self.generations[-1].tree if self.generations else {}


def is_below(path: str, directory: str) -> bool:
    return path.startswith(directory + "/")


def without(tree: Tree, glob: str) -> Tree:
    """Less each path of which a name matches."""
    return {path: entry for path, entry in tree.items() if not fnmatch.filter(path.split("/"), glob)}


def under(prefix: str, tree: Tree) -> Tree:
    return {prefix: MADE_UP, **{f"{prefix}/{path}": entry for path, entry in tree.items()}}


def decompressed(tree: Tree) -> Tree:
    def member(path: str, entry: Entry) -> tuple[str, Entry]:
        if entry.type == "file" and path.endswith(".gz"):
            return path.removesuffix(".gz"), replace(entry, data=gzip.decompress(entry.data))
        return path, entry

    return dict(member(path, entry) for path, entry in tree.items())


def dereferenced(tree: Tree) -> Tree:
    """Links lead to files in their own directory."""
    return {path: tree[posixpath.join(posixpath.dirname(path), entry.data.decode())] if entry.type == "symlink"
            else entry for path, entry in tree.items()}


def overlaid(old: Tree, new: Tree) -> Tree:
    """As an append without --delete: what is no directory any more loses all that was below it."""
    leaves = [path for path, entry in new.items() if entry.type != "directory"]
    return {path: entry for path, entry in old.items() if not any(is_below(path, leaf) for leaf in leaves)} | new


def files(tree: Tree) -> list[tuple[str, bytes]]:
    """In the order of a search."""
    return [(path, tree[path].data) for path in sorted(tree, key=lambda path: path.split("/"))
            if tree[path].type == "file"]


def matching_lines(tree: Tree, word: bytes) -> bytes:
    """What `grep -rnaF` prints."""
    return b"".join(b"%s:%d:%s\n" % (path.encode(), number, line) for path, data in files(tree)
                    for number, line in enumerate(data.split(b"\n"), 1) if word in line)


def lines_between(tree: Tree, since: bytes, until: bytes) -> bytes:
    """The same for the lines of logs in a window. Their times sort as text."""
    return b"".join(b"%s:%d:%s\n" % (path.encode(), number, line) for path, data in files(tree) if path.endswith(".log")
                    for number, line in enumerate(data.split(b"\n"), 1) if since <= line < until)


def occurrences(tree: Tree, word: bytes) -> int:
    """No word of the test overlaps itself."""
    return sum(data.count(word) for _, data in files(tree))
