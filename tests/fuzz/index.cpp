// The input is a query, and then the drafts of the sections of a search index for the sample.

#include <map>

#include <fmt/format.h>

#include "format/index/search_index.h"
#include "fuzz/exercise.h"
#include "fuzz/model.h"
#include "fuzz/target.h"
#include "search/index/index_facts.h"
#include "vfarch/search.h"

namespace vfarch::fuzz {
namespace {

using namespace format;

const Model& sample() {
  static const Model model = sample_model();
  return model;
}

/// Options, a passage of a file, and bytes to put after that.
SearchOptions query_of(std::string_view piece) {
  Choices choices(piece);
  const unsigned flags = choices.take<std::uint8_t>();
  const std::string text = sample().bytes_of(choices.take<std::uint8_t>() % sample().files.size());
  const std::size_t start = choices.take<std::uint16_t>() % text.size();
  std::string pattern = text.substr(start, choices.take<std::uint8_t>());
  pattern += choices.bytes(24);
  // Counted repetitions and back-references can make any engine take for ever.
  const bool is_tame = pattern.find_first_of("{\\") == std::string::npos;
  return {.patterns = {pattern.empty() ? "needle" : pattern},
          .fixed_strings = (flags & 1) == 0 || !is_tame,
          .ignore_case = (flags & 2) != 0,
          .whole_words = (flags & 4) != 0,
          .invert = (flags & 8) != 0,
          .utf8 = (flags & 16) != 0,
          .binary_files = (flags & 32) != 0 ? BinaryFiles::text : BinaryFiles::count,
          .lines_before = flags >> 6 & 1,
          .lines_after = flags >> 7,
          .line_numbers = true};
}

/// What a search for lines finds, or for a query without flags, the count of its places.
std::string ask(const Archive& archive, std::string_view piece) {
  const SearchOptions query = query_of(piece);
  if (Choices(piece).take<std::uint8_t>() == 0) {
    return std::to_string(count_occurrences(archive, {.threads = 1}, query.patterns[0]));
  }
  std::string answer;
  const auto note = [&](const std::string& text) { return answer += text, true; };
  const SearchHandlers handlers{
      .line =
          [&](const FoundLine& line) { return note(fmt::format("{}:{}:{}\n", line.number, line.offset, line.text)); },
      .file = [&](const SearchedFile& file) { return note(fmt::format("{}:{}\n", file.path, file.selected_lines)); }};
  if (!succeeds([&] { find_lines(archive, {.threads = 1}, query, handlers); })) note("a malformed pattern");
  return answer;
}

/// Most mutations leave the query alone, so answers are kept.
const std::string& answer_without_index(std::string_view piece) {
  static const Archive plain = Archive::open(MemoryFile(sample().draft().seal()).path());
  static std::map<std::string, std::string, std::less<>> answers;
  if (const auto known = answers.find(piece); known != answers.end()) return known->second;
  if (answers.size() == 2000) answers.clear();
  const std::string& answer = answers[std::string(piece)] = ask(plain, piece);
  if (Choices(piece).take<std::uint8_t>() == 0) {
    std::uint64_t places = 0;
    for (std::size_t i = 0; i < sample().files.size(); ++i) {
      places += count_naively(sample().bytes_of(i), query_of(piece).patterns[0]);
    }
    expect(answer == std::to_string(places), "occurrences are counted");
  }
  return answer;
}

bool run(std::string_view input) {
  const std::vector<std::string_view> pieces = split(input);
  const std::string_view query = pieces[0];
  const std::string& expected = answer_without_index(query);
  Model model = sample();
  model.optional_sections.assign(pieces.begin() + 1, pieces.end());
  const MemoryFile file(model.draft().seal());
  const Archive indexed = Archive::open(file.path());
  const auto verifies = [&] { return succeeds([&] { search::verify_index(read::Reader::of(indexed), 1); }); };
  if (ask(indexed, query) != expected) {
    expect(!verifies(), "an index that verifies changes no answer");
    return false;
  }
  if (one_in(16, input) && !verifies()) return false;
  if (one_in(61, input) && verifies()) {
    add_search_index(file.path(), 1);
    expect(ask(Archive::open(file.path()), query) == expected, "an index that was completed changes no answer");
  }
  return true;
}

/// The true index, with filters of `group` segments each.
std::vector<std::string> index_sections(std::size_t group) {
  const Archive archive = Archive::open(MemoryFile(sample().draft().seal()).path());
  const read::Reader& reader = read::Reader::of(archive);
  const search::SearchPlan plan(reader, search::FileList());
  Draft draft;
  for (std::size_t first = 0; first < plan.segments.size(); first += group) {
    const std::span some(&plan.segments[first], std::min(group, plan.segments.size() - first));
    const std::string payload = encode_filter(FilterShape::for_size(some.back().record.content_end(), some.size(), 0),
                                              search::keys_of(reader, some, 1));
    std::string filter = payload.substr(0, kFilterHeaderSize - 4);
    for (std::size_t at = kFilterHeaderSize; at < payload.size(); at += kFilterPageSize) {
      filter.append(payload, at, kFilterPageSize - 4);
    }
    draft.add(kFilterSection, some[0].record.content_offset, filter);
  }
  SeamWriter seams;
  std::uint64_t count = 0;
  std::uint64_t sections = 0;
  const std::uint64_t last_content = search::for_each_seam(reader, 0, UINT64_MAX, 1, [&](const Seam& seam) {
    if (++count % (2 * group) == 0) draft.add(kSeamSection, sections++, seams.finish(seam.content - 1));
    seams.add(seam);
  });
  draft.add(kSeamSection, sections, seams.finish(last_content));
  return draft.sections;
}

std::vector<std::string> seeds() {
  std::vector<std::string> inputs;
  for (const std::size_t group : {64, 3}) {
    const std::string index = join(index_sections(group));
    const auto add = [&](unsigned flags, unsigned file, std::size_t start, unsigned size, const std::string& more) {
      std::string query;
      put<std::uint16_t>(query, flags | file << 8);
      put<std::uint16_t>(query, start);
      put<std::uint8_t>(query, size);
      inputs.push_back(join({query + more, index}));
    };
    add(0, 0, sample().segments[0].bytes.size() - 4, 9, "");
    add(0, 0, sample().segments[0].bytes.size() - 70, 100, "");
    add(2, 1, 2, 6, "");
    add(32, 0, sample().segments[0].bytes.size() - 3, 6, "");
    add(32, 2, 135, 10, "");
    add(1 | 2 | 16, 0, 0, 0, "\xc3\x89t\xc3\xa9|st[o0]red$");
    add(1 | 64 | 128, 0, 0, 0, "haystack.*and");
  }
  return inputs;
}

}  // namespace

const Target kIndex{"index", run, seeds};

}  // namespace vfarch::fuzz
