"""The second decoder's compact segments. Numbers name parts of compact.md."""

from itertools import accumulate
from typing import Iterator, NamedTuple

from payloads import Fields, check_pages, read_alphabet, read_boundaries, read_filter, read_head, require, undo_filter

COMPACT = b"\x88"
PAGE = 2048  # Codewords.
SYMBOL, BACK, CONTINUING = range(3)


class Box(NamedTuple):
    kind: int
    first: int  # A symbol or a gap.
    bits: int
    first_count: int = 1
    count_bits: int = 0


def read_members(head: Fields, phrases: list[bytes], room: int) -> list[bytes]:  # 2
    count = head.varint()
    require(count <= room, "classes hold too many symbols")
    numbers = [place + number for place, number in enumerate(head.gap_list(count))] if count else []
    require(all(number < len(phrases) for number in numbers), "missing member")
    return [phrases[number] for number in numbers]


def read_classes(head: Fields, count: int, dictionary: list[bytes],
                 rules: list[bytes]) -> tuple[list[bytes], list[Box]]:  # 2
    symbols: list[bytes] = []
    boxes: list[Box] = []
    while (first := len(symbols)) < count:
        (bits,) = head.unpack("B")
        require(bits <= 19, "width of a class")
        for phrases in dictionary, rules:
            symbols += read_members(head, phrases, count - len(symbols))
        require(len(symbols) > first, "empty class")
        boxes += [Box(SYMBOL, symbol, bits) for symbol in range(first, len(symbols), 2**bits)]
    require(sum(map(len, symbols)) <= 2**24, "symbols too long")
    return symbols, boxes


def read_tree(nodes: Iterator[int], area: Box) -> list[Box]:  # 3
    node = next(nodes, None)
    require(node is not None, "not two trees")
    if node == 2:
        require(area.count_bits > 0, "nothing to halve")
        lower = area._replace(count_bits=area.count_bits - 1)
        upper = lower._replace(first_count=lower.first_count + 2**lower.count_bits)
    elif node == 3:
        require(area.bits > 0, "nothing to halve")
        lower = area._replace(bits=area.bits - 1)
        upper = lower._replace(first=lower.first + 2**lower.bits)
    else:
        return [area] if node else []
    return read_tree(nodes, lower) + read_tree(nodes, upper)


def read_copy_boxes(head: Fields) -> list[Box]:  # 3
    nodes = iter(head.numbers([2] * head.unpack("H")[0]))
    boxes = [box for kind in (BACK, CONTINUING) for box in read_tree(nodes, Box(kind, 0, 24, 1, 8))]
    require(next(nodes, None) is None, "not two trees")
    return boxes


def read_phrases(pages: list[bytes], count: int, symbols: list[bytes], boxes: list[Box]) -> list[bytes]:  # 4, 5
    phrases: list[bytes] = []
    depths: list[int] = []
    for page in map(Fields, pages):
        codewords = page.take(min(PAGE, count - len(phrases)))
        require(max(codewords) < len(boxes), "codeword without a box")
        widths = [boxes[codeword].count_bits + boxes[codeword].bits for codeword in codewords]
        require((sum(widths) + 7) // 8 == len(page.data) - len(codewords), "size of the operands")
        anchor = 0
        for codeword, operand in zip(codewords, page.numbers(widths, ignore_padding=True)):
            box, here = boxes[codeword], len(phrases)
            value, size = box.first + (operand >> box.count_bits), box.first_count + operand % 2**box.count_bits
            if box.kind == SYMBOL:
                require(value < len(symbols), "missing symbol")
                phrases.append(symbols[value])
                depths.append(0)
                continue
            first = here - value - size if box.kind == BACK else anchor + value
            require(0 <= first <= here - size, "source of a copy")
            if box.kind == CONTINUING or value >= 64:
                anchor = first + size
            phrases.append(b"".join(phrases[first:first + size]))
            depths.append(1 + max(depths[first:first + size]))
            require(len(phrases[-1]) <= 1024, "copy too long")
            require(depths[-1] <= 32, "copy too deep")
    return phrases


def read_compact_segment(payload: bytes, length: int, head_size: int, dictionaries: dict[int, list[bytes]]) -> bytes:
    head, body = read_head(payload, length, head_size)
    _, filtered, log_stride, dictionary, count, imports, rules, body_size = head.unpack("BBBIIIII")  # 1
    require(filtered != 1, "filter")
    base, zones = read_filter(head, filtered, 0, length)
    require(log_stride <= 8, "stride")
    require(dictionary in dictionaries, "missing dictionary")
    require(1 <= count <= length, "codeword count")
    require(rules <= 2**15 and imports + rules <= 2**16, "alphabet size")
    require(body_size == len(body), "body size")
    rule_phrases = read_alphabet(head, dictionaries[dictionary], imports, rules)[imports:]
    stride = 2**log_stride
    boundaries = read_boundaries(head, length, (count + stride - 1) // stride)
    (symbol_count,) = head.unpack("I")
    require(1 <= symbol_count <= 2**19 and symbol_count + count < 2**24, "symbol count")
    symbols, boxes = read_classes(head, symbol_count, dictionaries[dictionary], rule_phrases)
    boxes += read_copy_boxes(head)
    require(len(boxes) <= 256, "too many boxes")
    sizes = [min(PAGE, count - first) + head.unpack("H")[0] for first in range(0, count, PAGE)]
    require(max(sizes) <= 10240 and sum(sizes) == len(body), "sizes of the pages")
    pages = list(map(Fields(body).take, sizes))
    check_pages(head, pages)
    phrases = read_phrases(pages, count, symbols, boxes)
    starts = list(accumulate(map(len, phrases), initial=0))
    require(starts[:-1:stride] + starts[-1:] == boundaries, "index differs from the codewords")
    return undo_filter(b"".join(phrases), base, zones)
