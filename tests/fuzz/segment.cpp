// The input is either a segment's head and body, or a recipe for a grammar, whose bytes are then known, and changes to
// make to its encoding. The first finds what the checks miss; the second reaches valid and large segments.

#include <algorithm>
#include <array>
#include <set>

#include "fuzz/exercise.h"
#include "fuzz/model.h"
#include "fuzz/target.h"
#include "read/reader.h"

namespace vfarch::fuzz {
namespace {

using namespace format;

/// More than the reader takes in one step of any kind. Longer segments would only be slower.
constexpr std::uint32_t kMaxLength = 70000;

enum Piece { kRanges, kHead, kBody, kShape = kHead, kImports, kRules, kCodewords, kChanges, kRecipePieces };

/// The body is given the size that the head asks for.
Model::Segment from_bytes(std::string_view head, std::string body) {
  Choices choices(head);
  SegmentFields fields{.length = choices.take<std::uint32_t>(), .width = choices.take<std::uint8_t>()};
  choices.bytes(6);
  fields.codeword_count = choices.take<std::uint32_t>();
  body.resize(std::min(fields.body_size(), kMaxLength));
  std::string draft;
  put<std::uint32_t>(draft, head.size());
  return {draft.append(head).append(body), std::string(std::clamp(fields.length, 1U, kMaxLength), '?')};
}

/// Chance would seldom hit a key, so it takes those of the numbers in some text.
FieldFilter make_field_filter(Choices& choices) {
  const FieldRule rule{static_cast<std::uint8_t>(choices.take<std::uint8_t>() % (kMaxFieldContext + 1)),
                       choices.take<char>()};
  std::set<FieldKey> keys{choices.take<FieldKey>()};
  std::vector<FieldNumber> numbers;
  read_fields(rule, choices.bytes(choices.take<std::uint8_t>()), numbers);
  read_fields(rule, "0\n00\n000\n0.0\n0000000000000000", numbers);
  for (const FieldNumber& number : numbers) keys.insert(number.key);
  return {rule, {keys.begin(), keys.end()}};
}

Transform make_transform(Choices& choices) {
  const unsigned choice = choices.take<std::uint8_t>();
  if (choice % 8 == 4) return LineWrap{std::max<std::uint8_t>(1, choices.take<std::uint8_t>())};
  if (choice % 8 == 7) return make_field_filter(choices);
  if (choice % 4 == 0) return CodeOperands::calls_and_data;
  if (choice % 4 == 1) {
    const auto word_size = static_cast<std::uint8_t>(1U << choice / 4 % 3);
    return TableShape{word_size, std::max<std::uint8_t>(1, choices.take<std::uint8_t>()),
                      static_cast<std::uint8_t>(choice / 16 % word_size)};
  }
  NumberFilters numbers;
  for (std::size_t i = 0; i < choice / 4 % (kMaxTemplates + 1); ++i) {
    const std::string_view text = choices.bytes(choices.take<std::uint8_t>() % (kMaxTemplateSize + 1));
    if (NumberFilter::is_template(text)) numbers.emplace_back(text);
  }
  return numbers.empty() ? Transform() : numbers;
}

/// The last zone that is chosen goes on to the end.
Filter make_filter(SegmentFilter kind, std::uint32_t length, Choices& choices) {
  if (kind == SegmentFilter::none) return {};
  if (kind == SegmentFilter::x86_calls) return Filter::of_calls(0, length);
  Filter filter(choices.take<std::uint32_t>());
  for (std::size_t count = 1; length != 0; ++count) {
    std::uint32_t size = 1 + choices.take<std::uint16_t>() % length;
    const std::uint32_t block_size = kMinFilterBlock << choices.take<std::uint8_t>() % 9;
    Transform transform = make_transform(choices);
    if (choices.rest().empty() || count == kMaxZones) size = length;
    filter.add_zone(size, block_size, std::move(transform));
    length -= size;
  }
  return filter;
}

Model::Segment from_recipe(const std::vector<std::string_view>& pieces) {
  Choices shape(pieces[kShape]);
  const std::uint32_t stride = 1U << shape.take<std::uint8_t>() % 9;
  const SegmentFilter kind{static_cast<std::uint8_t>(shape.take<std::uint8_t>() % 3)};
  const std::size_t unused_rules = (1U << shape.take<std::uint8_t>() % 17) - 1;
  const std::size_t copies = 1 + shape.take<std::uint8_t>();

  SegmentGrammar grammar;
  std::vector<std::size_t> lengths;
  Choices gaps(pieces[kImports]);
  std::uint32_t number = gaps.take<std::uint8_t>();
  for (; number < sample_dictionary().size(); number += 1 + gaps.take<std::uint8_t>()) {
    grammar.imports.push_back(number);
    lengths.push_back(sample_dictionary().phrase(number).size());
    if (gaps.rest().empty()) break;
  }
  // They only widen the codewords.
  grammar.rules.resize(std::min<std::size_t>(unused_rules, 60000));
  lengths.resize(lengths.size() + grammar.rules.size(), 2 * lengths[0]);
  std::size_t larger = 0;
  for (Choices rules(pieces[kRules].substr(0, 4000)); !rules.rest().empty();) {
    const unsigned choice = rules.take<std::uint8_t>();
    larger = std::max(larger, lengths.size() - 1 - std::min<std::size_t>(choice / 2, lengths.size() - 1));
    auto left = static_cast<std::uint32_t>(larger);
    auto right = static_cast<std::uint32_t>(rules.take<std::uint8_t>() * (larger + 1) / 256);
    if (choice % 2 != 0) std::swap(left, right);
    if (lengths[left] + lengths[right] > kMaxPhrase) continue;
    grammar.rules.push_back(rule_pair(left, right));
    lengths.push_back(lengths[left] + lengths[right]);
  }
  const std::string_view codewords = pieces[kCodewords].empty() ? "a" : pieces[kCodewords];
  std::uint32_t length = 0;
  for (std::size_t i = 0; i < copies * codewords.size() && length + kMaxPhrase < kMaxLength; ++i) {
    // Half of them count from the first symbol, and half from the last.
    const unsigned choice = static_cast<unsigned char>(codewords[i % codewords.size()]);
    const std::size_t place = choice / 2 % lengths.size();
    grammar.codewords.push_back(static_cast<LocalSymbol>(choice % 2 == 0 ? place : lengths.size() - 1 - place));
    length += static_cast<std::uint32_t>(lengths[grammar.codewords.back()]);
  }
  return make_segment(grammar, sample_dictionary(), stride, make_filter(kind, length, shape));
}

/// Reads ranges by both paths with every kernel. Returns the whole segment, unless it is rejected.
std::optional<std::string> read_in_every_way(const MemoryFile& file, std::uint32_t length, std::string_view ranges) {
  Choices choices(ranges);
  std::array<std::pair<std::uint32_t, std::uint32_t>, 4> parts{{{0, length}}};
  for (auto& [offset, size] : std::span(parts).subspan(1)) {
    offset = choices.take<std::uint32_t>() % length;
    size = 1 + choices.take<std::uint16_t>() % (length - offset);
  }
  bool keeps_pages = choices.take<std::uint8_t>() % 2 != 0;
  std::vector<std::vector<std::optional<std::string>>> ways;
  for (const Kernel kernel : supported_kernels()) {
    keeps_pages = !keeps_pages;
    const auto reader = read::Reader::open(std::make_unique<read::ArchiveFile>(file.path()), {}, {kernel, keeps_pages});
    const auto segment = result_of([&] { return reader->store().load(reader->stream().segment_at(0)); });
    std::optional<read::PhraseTable> table;
    for (const bool is_long : {false, true}) {
      auto& results = ways.emplace_back(parts.size());
      if (!segment) continue;
      const read::Segment& loaded = **segment;
      if (is_long && !loaded.fields().stored()) table.emplace(kernel, loaded.head(), loaded.dictionary());
      for (std::size_t i = 0; i < parts.size(); ++i) {
        results[i] = result_of([&] {
          std::vector<char> out(parts[i].second);  // With no room after it, so that a sanitizer sees an overrun.
          loaded.read(parts[i].first, out, table ? &*table : nullptr);
          return std::string(out.data(), out.size());
        });
      }
    }
  }
  const std::optional<std::string>& whole = ways[0][0];
  for (const auto& results : ways) {
    expect(results[0] == whole, "all kernels and paths give the same segment, or all reject it");
    for (std::size_t i = 1; i < parts.size(); ++i) {
      expect(!results[i] || !ways[0][i] || results[i] == ways[0][i], "all kernels and paths give the same part");
      expect(!whole || results[i] == whole->substr(parts[i].first, parts[i].second), "a part is as in the whole");
    }
  }
  return whole;
}

bool run(std::string_view input) {
  std::vector<std::string_view> pieces = split(input);
  const bool is_recipe = pieces.size() > kBody + 1;
  pieces.resize(kRecipePieces);
  static const std::string dictionary = draft_dictionary(sample_dictionary());
  Model model{.dictionary = dictionary,
              .segments = {is_recipe ? from_recipe(pieces) : from_bytes(pieces[kHead], std::string(pieces[kBody]))}};
  auto& [draft, bytes] = model.segments[0];
  for (Choices changes(pieces[kChanges]); !changes.rest().empty();) {
    const std::size_t at = changes.take<std::uint16_t>() % draft.size();
    draft[at] = changes.take<char>();
  }
  const auto length = static_cast<std::uint32_t>(bytes.size());
  const auto whole = read_in_every_way(MemoryFile(model.draft().seal()), length, pieces[kRanges]);
  expect(!is_recipe || !pieces[kChanges].empty() || whole == bytes, "a grammar decodes to its expansion");

  if (whole) bytes = *whole;
  model.files = {{{.length = length}}};
  if (one_in(3, input)) {
    expect(exercise(model.draft().seal()) == whole.has_value(), "an archive is as valid as its segment");
  }
  return whole.has_value();
}

std::vector<std::string> seeds() {
  const std::string ranges("\5\0\0\0\x09\0\x33\1\0\0\xff\x0f\xf0\x0f\0\0\x20\0\0", 19);
  const std::string imports("\0\x09\x15\x40\0\0\x84\x17\0\0\0\0\0\0\0\0\0", 17);
  std::string rules;
  std::string codewords;
  for (int i = 0; i < 60; ++i) put<std::uint16_t>(rules, i * 20011 & 0xff07);
  for (int i = 0; i < 150; ++i) put<std::uint8_t>(codewords, i * i % 59);
  std::vector<std::string> inputs;
  std::vector<Model::Segment> segments = sample_model().segments;
  for (const std::array<char, 4> shape :
       {std::array<char, 4>{0, 0, 0, 0}, {2, 1, 0, 1}, {6, 0, 8, 3}, {8, 1, 11, 8}, {5, 0, 15, 0}, {4, 0, 0, 40}}) {
    inputs.push_back(join({ranges, {shape.data(), shape.size()}, imports, rules, codewords}));
    std::vector<std::string_view> recipe = split(inputs.back());
    if (const Model::Segment segment = from_recipe(recipe); segment.draft.size() < 2000) segments.push_back(segment);
  }
  // Zones of code, of a table, and of two templates, over an alphabet with digits.
  for (const std::string_view copies : {"\1", "\x28"}) {
    const std::string shape = "\4\2\1" + std::string(copies) +
                              "base\x63\1\x09\4\x99\1\x09\x19\3\1\1\1\x0a\2"
                              "0\n\3"
                              "00\n";
    inputs.push_back(join({ranges, shape, "\5\4\x26\7\x53\x5a", rules, codewords}));
    if (copies == "\1") segments.push_back(from_recipe(split(inputs.back())));
  }
  inputs.push_back(join({ranges, "\3\3\x0a\xff", "a", "", std::string(200, '\0')}));
  for (const Model::Segment& segment : segments) {
    Choices draft(segment.draft);
    const std::string head(draft.bytes(draft.take<std::uint32_t>()));
    inputs.push_back(join({ranges, head, std::string(draft.rest())}));
  }
  return inputs;
}

}  // namespace

const Target kSegment{"segment", run, seeds};

}  // namespace vfarch::fuzz
