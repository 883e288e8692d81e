"""The text that says what a frozen archive holds: a line for each path of each generation."""

import hashlib
import stat
from urllib.parse import quote

from writer import Node, count_links

Tree = dict[bytes, Node]


def lines(generation: int, tree: Tree, files: dict[bytes, bytes]) -> list[str]:
    """Generation, path, mode, links, owner, group, time, what the type has, and attributes. The root is left out."""
    links, result = count_links(tree), []
    for path, node in sorted(tree.items())[1:]:
        words = [generation, quote(path), f"{node.mode:o}", links[node.number], node.uid, node.gid,
                 f"{node.seconds}+{node.nanoseconds}"]
        if stat.S_ISREG(node.mode):
            words += [len(files[path]), hashlib.sha256(files[path]).hexdigest()]
        elif stat.S_ISLNK(node.mode):
            words.append(quote(node.target))
        elif stat.S_ISCHR(node.mode) or stat.S_ISBLK(node.mode):
            words.append(f"{node.detail >> 32},{node.detail % 2**32}")
        words += [f"{quote(name)}={quote(value)}" for name, value in sorted(node.attributes.items())]
        result.append(" ".join(map(str, words)))
    return result
