#include <algorithm>
#include <random>
#include <set>

#include <fmt/format.h>
#include <gtest/gtest.h>

#include "search/lines/find_lines.h"
#include "search/scan/search_plan.h"
#include "search/searched_tree.h"
#include "support/samples.h"
#include "vfarch/tooling/inspect.h"

namespace vfarch::test {
namespace {

using Places = std::vector<std::pair<std::string, std::uint64_t>>;

Places naive_places(const SearchedTree& tree, const std::string& sought) {
  Places places;
  for (const auto& [name, bytes] : tree.files()) {
    for (std::size_t at = bytes.find(sought); at != std::string::npos; at = bytes.find(sought, at + 1)) {
      places.emplace_back(name, at);
    }
  }
  return places;
}

Places located(const Archive& archive, const std::string& sought) {
  Places places;
  locate_occurrences(archive, {}, sought, [&](std::string_view path, std::uint64_t offset) {
    places.emplace_back(path, offset);
    return true;
  });
  return places;
}

/// Strings from the files, half of them across a join of two pieces.
std::vector<std::string> strings_to_seek(const SearchedTree& tree, std::size_t count) {
  const Archive archive = tree.open();
  const search::SearchPlan plan(archive, {});
  std::mt19937_64 random(1);
  std::vector<std::string> strings{"aa", "ca", "absent from all", std::string(3, '\0')};
  while (strings.size() < count) {
    const search::PlannedFile& file = plan.files[random() % plan.files.size()];
    const std::string& bytes = tree.files().at(std::string(plan.path(file)));
    if (bytes.empty()) continue;
    const std::size_t size = 1 + random() % (random() % 3 == 0 ? 400 : 30);
    const std::span pieces = plan.pieces_of(file);
    const std::size_t end =
        random() % 2 == 0 ? random() % bytes.size() : pieces[random() % pieces.size()].extent.offset;
    strings.push_back(bytes.substr(end - std::min<std::size_t>(end, random() % size), size));
  }
  return strings;
}

struct Layout {
  std::uint32_t segment_size;
  std::uint32_t index_stride;
  bool search_index;
};

class Queries : public testing::TestWithParam<Layout> {
 protected:
  SearchedTree tree_{SearchedTree::varied_files(),
                     {.search_index = GetParam().search_index,
                      .segment_size = GetParam().segment_size,
                      .index_stride = GetParam().index_stride}};
};

INSTANTIATE_TEST_SUITE_P(Layouts, Queries,
                         testing::Values(Layout{0, 0, false}, Layout{350, 1, true}, Layout{4096, 256, true}));

TEST(SearchedTree, HasEveryKindOfExtentAndSegment) {
  const SearchedTree tree(SearchedTree::varied_files(), {.segment_size = 4096});
  const Archive archive = tree.open();
  const search::SearchPlan plan(archive, {});
  std::set<format::ExtentKind> extents;
  for (const search::FilePiece& piece : plan.pieces) extents.insert(piece.extent.kind);
  EXPECT_EQ(extents.size(), 3U);
  std::set<std::pair<bool, format::SegmentFilter>> segments;
  for (const search::PlannedSegment& segment : plan.segments) {
    const format::SegmentFields fields = plan.reader.store().load(segment.record)->fields();
    segments.emplace(fields.stored(), fields.filter);
  }
  EXPECT_EQ(segments.size(), 3U);
}

TEST_P(Queries, CountAndLocateEqualANaiveSearch) {
  const std::vector<format::Kernel> kernels = format::supported_kernels();
  std::size_t turn = 0;
  for (const std::string& sought : strings_to_seek(tree_, 80)) {
    const Archive archive = tree_.open(kernels[turn++ % kernels.size()]);
    const Places expected = naive_places(tree_, sought);
    ASSERT_EQ(count_occurrences(archive, {}, sought), expected.size()) << testing::PrintToString(sought);
    ASSERT_TRUE(located(archive, sought) == expected) << testing::PrintToString(sought);
  }
}

TEST_P(Queries, RankAndSelectEqualANaiveCount) {
  const Archive archive = tree_.open();
  std::mt19937_64 random(2);
  for (const auto& [name, bytes] : tree_.files()) {
    for (const char byte : {'\n', '\0', 'a', '\xe8'}) {
      const auto total = static_cast<std::uint64_t>(std::ranges::count(bytes, byte));
      EXPECT_EQ(rank_byte(archive, name, byte, UINT64_MAX), total) << name;
      EXPECT_EQ(select_byte(archive, name, byte, total + 1), std::nullopt) << name;
      for (int round = 0; round < 6; ++round) {
        const std::size_t offset = random() % (bytes.size() + 1);
        const auto before = static_cast<std::uint64_t>(std::ranges::count(bytes.substr(0, offset), byte));
        ASSERT_EQ(rank_byte(archive, name, byte, offset), before) << name << ' ' << offset;
        ASSERT_EQ(select_byte(archive, name, byte, before + 1).value_or(std::string::npos), bytes.find(byte, offset));
      }
    }
  }
}

TEST_P(Queries, QgramsEqualANaiveCount) {
  for (const std::size_t q : {1, 4, GetParam().index_stride == 1 ? 64 : 9}) {
    std::map<std::string_view, std::uint64_t> expected;
    for (const auto& [name, bytes] : tree_.files()) {
      for (std::size_t at = 0; at + q <= bytes.size(); ++at) ++expected[std::string_view(bytes).substr(at, q)];
    }
    std::pair<std::uint64_t, std::string> previous;
    bool is_right = true;
    count_qgrams(tree_.open(), {}, q, UINT64_MAX, [&](std::string_view gram, std::uint64_t count) {
      const auto found = expected.extract(gram);
      const std::pair place(~count, std::string(gram));
      is_right = found && found.mapped() == count && std::exchange(previous, place) < place;
      return is_right;
    });
    EXPECT_TRUE(is_right) << q;
    EXPECT_EQ(expected.size(), 0U) << q;
  }
}

/// "PATH:NUMBER:OFFSET:TEXT" for each line with `sought` in it.
std::string naive_lines(const SearchedTree& tree, const std::string& sought) {
  std::string all;
  for (const auto& [name, bytes] : tree.files()) {
    for (std::size_t begin = 0, number = 1; begin < bytes.size(); ++number) {
      const std::string line = bytes.substr(begin, bytes.find('\n', begin) - begin);
      if (line.find(sought) != std::string::npos) all += fmt::format("{}:{}:{}:{}\n", name, number, begin, line);
      begin += line.size() + 1;
    }
  }
  return all;
}

std::string found_lines(const Archive& archive, const std::string& sought, unsigned threads, std::size_t budget) {
  std::string all;
  const auto add = [&](const FoundLine& line) {
    all += fmt::format("{}:{}:{}:{}\n", line.path, line.number, line.offset, line.text);
    return true;
  };
  search::find_lines(
      archive, {.threads = threads},
      {.patterns = {sought}, .fixed_strings = true, .binary_files = BinaryFiles::text, .line_numbers = true},
      {.line = add}, budget);
  return all;
}

TEST_P(Queries, LinesDoNotDependOnKernelThreadsOrBudget) {
  const std::vector<format::Kernel> kernels = format::supported_kernels();
  std::mt19937_64 random(3);
  for (std::string sought : strings_to_seek(tree_, 60)) {
    sought = sought.substr(0, sought.find('\n'));
    const Archive archive = tree_.open(kernels[random() % kernels.size()]);
    const std::size_t budget = std::array<std::size_t, 4>{0, 2000, SIZE_MAX, SIZE_MAX}[random() % 4];
    ASSERT_TRUE(found_lines(archive, sought, 1 + random() % 4, budget) == naive_lines(tree_, sought))
        << testing::PrintToString(sought) << ' ' << budget;
  }
}

TEST(Queries, SeeThroughASharedDictionary) {
  const SearchedTree tree({{"log", log_lines(700000, 1)}, {"prose", prose(700000, 2)}},
                          {.segment_size = 20000, .dictionary_size = 4000});
  const Archive archive = tree.open();
  ASSERT_NE(space_usage(archive).dictionary_count, 0U);
  for (std::string sought : strings_to_seek(tree, 20)) {
    ASSERT_TRUE(located(archive, sought) == naive_places(tree, sought)) << sought;
    sought = sought.substr(0, sought.find('\n'));
    ASSERT_TRUE(found_lines(archive, sought, 2, SIZE_MAX) == naive_lines(tree, sought)) << sought;
  }
}

TEST(Queries, CountWithoutExpandingTheText) {
  // The filter of a log changes its digits, and nothing else.
  for (const bool is_filtered : {false, true}) {
    const SearchedTree tree({{"log", log_lines(100000, 1)}}, {.level = is_filtered ? 7 : 5, .coding = Coding::fixed});
    const Archive archive = tree.open();
    EXPECT_GT(count_occurrences(archive, {}, is_filtered ? " s" : "0 "), 0U);
    EXPECT_GT(rank_byte(archive, "log", ' ', 50000), 0U);
    EXPECT_EQ(read_counters(archive).codewords_decoded, 0U);
  }
}

TEST(FindLines, StopsWhenAHandlerSaysSo) {
  const SearchedTree tree({{"a", log_lines(400000, 1)}, {"b", "\n"}}, {.segment_size = 4096});
  const Archive archive = tree.open();
  int calls = 0;
  find_lines(archive, {.threads = 2}, {.patterns = {""}}, {.line = [&](const FoundLine&) { return ++calls < 3; }});
  EXPECT_EQ(calls, 3);
  EXPECT_LT(read_counters(archive).archive_bytes_read, space_usage(tree.open()).archive / 2);
}

TEST(FindLines, PassesOnAHandlersOwnError) {
  const SearchedTree tree({{"a", "x\n"}, {"b", "x\n"}});
  const SearchHandlers handlers{
      .line = [](const FoundLine&) -> bool { throw Error(ErrorKind::io, "the disk is full"); },
      .error = [](const Error&) { return true; }};
  EXPECT_THROW(find_lines(tree.open(), {}, {.patterns = {"x"}}, handlers), Error);
}

}  // namespace
}  // namespace vfarch::test
