// The input is a recipe for a compact segment, and changes to make to its head. The recipe's codewords may be faulty. A
// plain expansion says whether they are, and otherwise what bytes they stand for.

#include <algorithm>
#include <array>

#include "fuzz/exercise.h"
#include "fuzz/model.h"
#include "fuzz/target.h"
#include "read/decode/compact_expand.h"
#include "read/decode/segment.h"

namespace vfarch::fuzz {
namespace {

using namespace format;

enum Piece { kRanges, kShape, kTrees, kCodewords, kChanges, kPieces };

/// Three pages. More would only be slower.
constexpr std::size_t kMaxCodewords = 2 * kPageCodewords + 500;

struct Recipe {
  CompactGrammar grammar;
  std::string bytes;
  bool is_valid = true;
};

void add_tree(Choices& choices, unsigned count_bits, unsigned gap_bits, BoxTrees& trees) {
  constexpr std::size_t kMaxNodes = 200;
  BoxNode node{static_cast<std::uint8_t>((choices.take<std::uint8_t>() + 1) % 4)};
  if ((node == BoxNode::halve_counts && count_bits == 0) || (node == BoxNode::halve_gaps && gap_bits == 0) ||
      trees.size() > kMaxNodes) {
    node = BoxNode::box;
  }
  trees.push_back(node);
  if (node < BoxNode::halve_counts) return;
  --(node == BoxNode::halve_counts ? count_bits : gap_bits);
  for (int half = 0; half < 2; ++half) add_tree(choices, count_bits, gap_bits, trees);
}

/// Expands codewords one at a time, as the specification words it.
struct Speller {
  std::vector<std::string> phrases;
  std::vector<std::uint32_t> depths;
  std::int64_t anchor = 0;

  /// False, and nothing added, if the copy is faulty.
  bool add_copy(const CopyBox& box, std::uint32_t operand) {
    const std::int64_t count = box.first_count + operand % (1U << box.count_bits);
    const std::int64_t gap = box.first_gap + (operand >> box.count_bits);
    const std::int64_t first = box.kind == CopyKind::back ? std::ssize(phrases) - gap - count : anchor + gap;
    if (first < 0 || first + count > std::ssize(phrases)) return false;
    std::string phrase;
    std::uint32_t depth = 0;
    for (std::int64_t i = first; i < first + count; ++i) {
      phrase += phrases[i];
      depth = std::max(depth, depths[i] + 1);
    }
    if (phrase.size() > kMaxCopyLength || depth > kMaxCopyDepth) return false;
    if (box.kind == CopyKind::continuing || gap >= kMinAnchorGap) anchor = first + count;
    add(std::move(phrase), depth);
    return true;
  }

  void add(std::string phrase, std::uint32_t depth) {
    phrases.push_back(std::move(phrase));
    depths.push_back(depth);
    if (phrases.size() % kPageCodewords == 0) anchor = 0;
  }
};

/// Its first box holds all the symbols. A faulty copy becomes a symbol, unless the shape asks to keep it.
Recipe make_recipe(const std::vector<std::string_view>& pieces) {
  const Dictionary& dictionary = sample_dictionary();
  Choices shape(pieces[kShape]);
  Recipe recipe;
  CompactGrammar& grammar = recipe.grammar;
  grammar.stride = 1U << shape.take<std::uint8_t>() % 9;
  const std::size_t repeats = 1 + shape.take<std::uint8_t>();
  const bool keeps_faults = shape.take<std::uint8_t>() % 2 != 0;

  constexpr unsigned kSymbolBits = 4;
  SymbolClass symbols{kSymbolBits, {'\n', 'a', 'b'}, {}};
  for (std::uint32_t phrase = dictionary.size() - 3; phrase < dictionary.size(); ++phrase) {
    symbols.phrases.push_back(phrase);
  }
  std::vector<std::string> phrases;
  for (const std::uint32_t phrase : symbols.phrases) phrases.emplace_back(dictionary.phrase(phrase));
  grammar.imports = {'c'};
  for (std::uint32_t rule = 0; rule < 7; ++rule) {
    grammar.rules.push_back(rule_pair(rule, rule));
    symbols.rules.push_back(rule);
    phrases.emplace_back(2U << rule, 'c');
  }
  CompactCode& code = grammar.code;
  code.classes = {symbols};
  Choices trees(pieces[kTrees]);
  for (int kind = 0; kind < 2; ++kind) add_tree(trees, kCountBits, kGapBits, code.trees);
  const std::vector<CopyBox> boxes = boxes_of(code.trees);

  Speller speller;
  for (std::size_t repeat = 0; repeat < repeats; ++repeat) {
    Choices codewords(pieces[kCodewords]);
    do {
      std::size_t box = codewords.take<std::uint8_t>() % (boxes.size() + 1);
      std::uint32_t operand = codewords.take<std::uint32_t>();
      if (box != 0)
        operand &= static_cast<std::uint32_t>((1ULL << (boxes[box - 1].count_bits + boxes[box - 1].gap_bits)) - 1);
      if (box == 0 || !speller.add_copy(boxes[box - 1], operand)) {
        speller.add(phrases[operand % phrases.size()], 0);
        if (box != 0 && keeps_faults) {
          recipe.is_valid = false;
        } else {
          box = 0;
          operand %= static_cast<std::uint32_t>(phrases.size());
        }
      }
      code.codewords.push_back(static_cast<std::uint8_t>(box));
      code.operands.push_back(operand);
    } while (!codewords.rest().empty() && code.codewords.size() < kMaxCodewords);
  }
  for (std::size_t i = 0; i < speller.phrases.size(); ++i) {
    if (i % grammar.stride == 0) code.boundaries.push_back(static_cast<std::uint32_t>(recipe.bytes.size()));
    recipe.bytes += speller.phrases[i];
  }
  code.boundaries.push_back(static_cast<std::uint32_t>(recipe.bytes.size()));
  return recipe;
}

/// Leaves the head's size and the segment's length as they are, and its checksum right.
void change_head(EncodedSegment& segment, std::string_view changes) {
  constexpr std::size_t kKept = 8;
  const std::size_t end = segment.head_size - sizeof(std::uint32_t);
  for (Choices choices(changes); !choices.rest().empty();) {
    const std::size_t at = kKept + choices.take<std::uint16_t>() % (end - kKept);
    segment.payload[at] = choices.take<char>();
  }
  const std::uint32_t sum = checksum(std::string_view(segment.payload).substr(0, end));
  std::memcpy(&segment.payload[end], &sum, sizeof sum);
}

/// Reads by both paths. Returns the whole segment, unless a check would reject it.
std::optional<std::string> read_in_every_way(const EncodedSegment& encoded, Kernel kernel, std::string_view ranges) {
  const MemoryFile memory(std::string(kFrameSize, '\0') + encoded.payload);
  const read::ArchiveFile file(memory.path());
  const std::string_view head = std::string_view(encoded.payload).substr(0, encoded.head_size);
  const auto loaded = result_of([&] {
    const SegmentFields fields = decode_segment_fields(head);
    require(fields.compact() && fields.body_size() == encoded.payload.size() - head.size(), "another segment");
    const std::shared_ptr<const Dictionary> dictionary(std::shared_ptr<void>(), &sample_dictionary());
    return std::make_shared<const read::Segment>(file, kernel, SegmentRecord{.head_size = encoded.head_size}, head,
                                                 fields, dictionary, true, plain_pool(), nullptr);
  });
  if (!loaded) return std::nullopt;
  const read::Segment& segment = **loaded;
  const std::uint32_t length = segment.fields().length;
  const auto read = [](std::size_t size, const auto& fill) {
    return result_of([&] {
      std::vector<char> out(size);  // With no room after it, so that a sanitizer sees an overrun.
      fill(out);
      return std::string(out.data(), out.size());
    });
  };
  auto whole = read(length, [&](std::span<char> out) {
    segment.read_whole(out.data());
    read::check_copy_depths(*segment.compact());
  });
  const auto text = result_of([&] {
    return std::make_unique<read::CompactText>(std::shared_ptr<const read::CompactBody>(*loaded, segment.compact()),
                                               plain_pool());
  });
  Choices choices(ranges);
  for (int i = 0; i < 4; ++i) {
    const std::uint32_t offset = i == 3 ? 0 : choices.take<std::uint32_t>() % length;
    const std::uint32_t size = i == 3 ? length : 1 + choices.take<std::uint16_t>() % (length - offset);
    const auto by_short_path = read(size, [&](std::span<char> out) { segment.read(offset, out, nullptr); });
    expect(!whole || by_short_path == whole->substr(offset, size), "a part is as in the whole");
    if (!text) continue;
    (*text)->extend(offset + size);
    const auto by_text = read(size, [&](std::span<char> out) { segment.read(offset, out, **text); });
    expect(!by_short_path || by_text == by_short_path, "both paths give the same part");
  }
  return whole;
}

bool run(std::string_view input) {
  std::vector<std::string_view> pieces = split(input);
  pieces.resize(kPieces);
  const Recipe recipe = make_recipe(pieces);
  EncodedSegment encoded = encode_segment(recipe.grammar, 1, {});
  change_head(encoded, pieces[kChanges]);
  std::vector<std::optional<std::string>> wholes;
  for (const Kernel kernel : supported_kernels()) wholes.push_back(read_in_every_way(encoded, kernel, pieces[kRanges]));
  expect(std::ranges::count(wholes, wholes[0]) == std::ssize(wholes), "all kernels give the same, or all reject it");
  if (pieces[kChanges].empty()) {
    expect(recipe.is_valid ? wholes[0] == recipe.bytes : !wholes[0], "a segment is as its plain expansion says");
  }
  return wholes[0].has_value();
}

std::vector<std::string> seeds() {
  const std::string ranges("\5\0\0\0\x09\0\x33\1\0\0\xff\x0f\xf0\x0f\0\0\x20\0", 18);
  // Both kinds have one box with the widest operands. The first few codewords are symbols, and the copies stay in
  // reach.
  std::string codewords;
  for (std::uint32_t i = 0; i < 60; ++i) {
    const std::uint32_t box = i < 6 ? 0 : i % 3;
    put<std::uint8_t>(codewords, box);
    put<std::uint32_t>(codewords, box == 0 ? i : (box == 1 ? i / 2 : 0) << kCountBits | i % 2);
  }
  const std::string narrow("\1\1\1\1\1\1\0\3\3\3\3\3\3\2\2\0\0\0", 18);
  const std::string same_filter("\1\0\0", 3);
  return {join({ranges, std::string("\0\0\1", 3), "", codewords}),
          join({ranges, std::string("\5\0\1", 3), "", codewords}),
          join({ranges, std::string("\3\x50\0", 3), "", codewords}),
          join({ranges, std::string("\x08\4\0", 3), narrow, codewords}),
          join({ranges, std::string("\2\0\1", 3), "", codewords, same_filter})};
}

}  // namespace

const Target kCompact{"compact", run, seeds};

}  // namespace vfarch::fuzz
