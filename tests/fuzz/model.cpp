#include "fuzz/model.h"

#include <sys/stat.h>

#include <algorithm>
#include <map>
#include <random>

#include "format/base/digest.h"
#include "format/base/zstd_frame.h"
#include "format/catalog/catalog_root.h"
#include "fuzz/target.h"

namespace vfarch::fuzz {
namespace {

using namespace format;
using Rows = std::vector<Draft::Row>;

/// The four tables of a catalog.
struct Tree {
  void add(std::uint64_t directory, const std::string& name, std::uint64_t mode, std::uint64_t detail,
           const std::string& text = "") {
    entries.push_back({{directory, inodes.size() + 1}, {name}});
    inodes.push_back({{inodes.size() + 1, mode | 0755, S_ISDIR(mode) ? 2U : 1U, 0, 0, 1700000000, 5, 0, detail},
                      {text, "", "", ""}});
  }

  void add_file(const std::vector<Extent>& file, const std::string& bytes) {
    const std::uint64_t content = contents.size() + 1;
    add(1, std::string(1, static_cast<char>('a' + contents.size())), S_IFREG, content);
    std::uint64_t offset = 0;
    std::uint64_t holes = 0;
    for (const Extent& extent : file) {
      extents.push_back({{content, offset, static_cast<std::uint64_t>(extent.kind), extent.source, extent.period}});
      offset += extent.length;
      if (extent.kind == ExtentKind::hole) holes += extent.length;
    }
    Digest digest;
    digest.add(bytes);
    contents.push_back({{content, offset, holes, Digest::of_file(digest.share(), offset)}});
    root.size += offset;
    root.data_size += offset - holes;
  }

  void add_other_inodes() {
    constexpr std::size_t kLinks = 2;
    add(1, "link", S_IFLNK, 0, "sub/../a");
    add(1, "sub", S_IFDIR, 1, "sub");
    ++inodes[0].numbers[kLinks];
    const std::uint64_t sub = inodes.size();
    add(sub, "device", S_IFCHR, std::uint64_t{1} << 32 | 3);
    add(sub, "empty", S_IFREG, 0);
    inodes.back().texts = {"", "user", "group", encode_attributes({{"user.a", "1"}, {"user.b", ""}})};
    root.has_attributes = true;
    add(sub, "fifo", S_IFIFO, 0);
    entries.push_back({{sub, 2}, {"same"}});
    ++inodes[1].numbers[kLinks];
    add(sub, "socket", S_IFSOCK, 0);
  }

  CatalogRoot root;
  Rows inodes{{{1, S_IFDIR | 0755, 2, 0, 0, 0, 0, 0, 1}, {"", "", "", ""}}};
  Rows entries;
  Rows contents;
  Rows extents;
};

CatalogRoot add_catalog(const Model& model, Draft& draft) {
  Tree tree;
  for (std::size_t i = 0; i < model.files.size(); ++i) tree.add_file(model.files[i], model.bytes_of(i));
  if (model.has_other_inodes) tree.add_other_inodes();
  tree.root.inode_count = tree.root.last_inode = tree.inodes.size();
  tree.root.inodes = {draft.add_table(InodeRecord::kSchema, tree.inodes, model.rows_per_page)};
  tree.root.entries = {draft.add_table(EntryRecord::kSchema, tree.entries, model.rows_per_page)};
  tree.root.contents = {draft.add_table(ContentRecord::kSchema, tree.contents, model.rows_per_page)};
  tree.root.extents = {draft.add_table(ExtentRecord::kSchema, tree.extents, model.rows_per_page)};
  return tree.root;
}

}  // namespace

std::string Model::bytes_of(std::size_t file) const {
  std::string stream;
  for (const Segment& segment : segments) stream += segment.bytes;
  std::string bytes;
  for (const Extent& extent : files[file]) {
    const std::size_t end = bytes.size() + extent.length;
    while (extent.kind != ExtentKind::hole && bytes.size() < end) {
      bytes.append(stream, extent.source, extent.kind == ExtentKind::range ? extent.length : extent.period);
    }
    bytes.resize(end);
  }
  return bytes;
}

Draft Model::draft() const {
  Draft draft;
  std::map<std::pair<SectionType, std::uint64_t>, std::uint64_t> listed;
  if (!dictionary.empty()) listed[{kDictionarySection, 1}] = draft.add(kDictionarySection, 1, dictionary);
  Trailer trailer;
  Rows rows;
  for (const auto& [segment, bytes] : segments) {
    rows.push_back({{trailer.content_size, bytes.size(), draft.add(kSegmentSection, trailer.content_size, segment), 0,
                     load<std::uint32_t>(seal_segment(segment).data()),
                     static_cast<std::uint64_t>(std::ranges::count(bytes, '\n')),
                     bytes.find('\0') != std::string::npos ? 1U : 0U}});
    trailer.content_size += bytes.size();
  }
  trailer.segments = {draft.add_table(SegmentRecord::kSchema, rows, rows_per_page)};
  for (const std::string& section : optional_sections) {
    Choices choices(section);
    const SectionType type{choices.take<std::uint32_t>() | 0x20};
    const auto identity = choices.take<std::uint64_t>();
    listed[{type, identity}] = draft.add(type, identity, choices.rest());
  }
  const CatalogRoot root = add_catalog(*this, draft);
  for (std::uint32_t generation = 1; generation <= generations; ++generation) {
    trailer.catalog = {draft.add(kCatalogSection, generation, root.encode())};
    rows.clear();
    for (const auto& [key, number] : listed) {
      rows.push_back({{static_cast<std::uint32_t>(key.first), key.second, number, 0}});
    }
    trailer.sections = {draft.add_table(SectionRecord::kSchema, rows, rows_per_page)};
    constexpr std::size_t kFilledInBySealing = 20;
    listed[{kTrailerSection, generation}] =
        draft.add(kTrailerSection, generation, encode_trailer(trailer).substr(kFilledInBySealing));
  }
  return draft;
}

const Dictionary& sample_dictionary() {
  static const std::vector<std::string_view> phrases{" and ",
                                                     ".\n",
                                                     "Needle",
                                                     "hay",
                                                     "haystack ",
                                                     "needle ",
                                                     "the ",
                                                     "thirty-two bytes are the longest",
                                                     "\xc3\xa9t\xc3\xa9",
                                                     "\xe8\x10\x20"};
  static const Dictionary dictionary(phrases);
  return dictionary;
}

std::string draft_dictionary(const Dictionary& dictionary) { return decompress(dictionary.encode(1), SIZE_MAX, ""); }

Model::Segment make_segment(const SegmentGrammar& grammar, const Dictionary& dictionary, std::uint32_t stride,
                            const Filter& filter) {
  std::vector<std::string> phrases;
  for (const std::uint32_t number : grammar.imports) phrases.emplace_back(dictionary.phrase(number));
  for (const RulePair rule : grammar.rules) phrases.push_back(phrases[left_child(rule)] + phrases[right_child(rule)]);
  std::string bytes;
  for (const LocalSymbol codeword : grammar.codewords) bytes += phrases[codeword];
  filter.undo(Kernel::scalar, bytes, 0);
  return {draft_segment(encode_segment(grammar, dictionary, 1, stride, filter).payload), bytes};
}

Model sample_model() {
  Model model{.dictionary = draft_dictionary(sample_dictionary())};
  std::mt19937 random(1);
  std::uint64_t size = 0;
  for (std::uint32_t number = 0; number < 4; ++number) {
    // Each has words that the others lack, for an index to tell them apart by.
    SegmentGrammar grammar{.imports = {'\n', number == 1 ? '1' : 'a' + number, 256, 258 + number, 262 + number},
                           .rules = {rule_pair(1, 2), rule_pair(3, 1), rule_pair(5, 4)}};
    for (int i = 0; i < 30; ++i) grammar.codewords.push_back(random() % 8);
    const auto length = static_cast<std::uint32_t>(make_segment(grammar, sample_dictionary()).bytes.size());
    Filter filter(7);
    if (number == 1) filter.add_zone(length, kMinFilterBlock, NumberFilters{NumberFilter("0\n")});
    if (number == 3) filter = Filter::of_calls(size, length);
    model.segments.push_back(make_segment(grammar, sample_dictionary(), 1U << number, filter));
    size += length;
  }
  const std::string stored = "a needle that is stored\nas it is";
  model.segments.push_back({draft_segment(encode_stored_segment(stored).payload), stored});
  model.files = {
      {{.length = size + stored.size()}},
      {{.length = 5, .source = size},
       {.length = 3, .source = size + 5},
       {.length = 200, .source = model.segments[0].bytes.size() - 9, .period = 23, .kind = ExtentKind::periodic},
       {.length = 150, .source = size - 140}},
      {{.length = 40, .source = 7}, {.length = 100, .kind = ExtentKind::hole}, {.length = 9, .source = size}}};
  return model;
}

}  // namespace vfarch::fuzz
