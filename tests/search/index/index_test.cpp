#include <fcntl.h>

#include <filesystem>

#include <gmock/gmock.h>

#include "io/file.h"
#include "search/index/index_facts.h"
#include "search/index/index_query.h"
#include "search/searched_tree.h"
#include "support/samples.h"
#include "vfarch/tooling/indexes.h"
#include "write/archive_writer.h"

namespace vfarch::test {
namespace {

using testing::HasSubstr;

const std::string kNeedle = "a quixotic needle";
const PackOptions kSmallSegments{.segment_size = 2048};

std::map<std::string, std::string> haystack() { return {{"a", prose(200000, 1) + kNeedle + prose(50000, 2)}}; }

/// The share of the segments that a search for the needle reads.
double share_read(const Archive& archive) {
  search::SearchPlan plan(archive, {});
  const search::Literal literal = search::Literal::of(kNeedle);
  if (const auto answer = search::ask_index(plan.reader, plan.segments, {&literal, 1}, {}))
    search::rule_out_segments(plan, *answer, kNeedle.size());
  return static_cast<double>(std::ranges::count(plan.segments, false, &search::PlannedSegment::is_ruled_out)) /
         static_cast<double>(plan.segments.size());
}

/// Puts a section with valid checksums in place of one of the index's, which `change` makes from the old payload.
void replace_section(const std::string& path, format::SectionType type,
                     const std::function<void(std::string&)>& change) {
  auto output = packing::Output::append(path);
  const auto base = packing::open_base(*output, {});
  packing::ArchiveWriter writer(std::move(output), base.get(), 1, 1);
  std::string payload = base->file().read_section(writer.listed().at({type, 0}), type, 0, SIZE_MAX);
  change(payload);
  writer.write_listed(type, 0, payload);
  writer.end_generation(writer.trailer().catalog);
  writer.output().commit();
}

void verify(const SearchedTree& tree) { search::verify_index(read::Reader::of(tree.open()), 2); }

TEST(SearchIndex, IsAddedOnceAndKeepsTheGenerations) {
  SearchedTree tree(haystack(), kSmallSegments);
  tree.append({{"b", "more"}});
  const std::string before = read_file(tree.path());
  EXPECT_EQ(share_read(tree.open()), 1);

  const std::uint64_t written = add_search_index(tree.path());
  EXPECT_EQ(read_file(tree.path()).size(), before.size() + written);
  EXPECT_TRUE(read_file(tree.path()).starts_with(before));
  EXPECT_EQ(tree.open().generations().size(), 2U);
  EXPECT_LT(share_read(tree.open()), 0.2);
  EXPECT_EQ(count_occurrences(tree.open(), {}, kNeedle), 1U);
  EXPECT_EQ(add_search_index(tree.path()), 0U);
}

TEST(SearchIndex, FollowsAnAppendThatJoinsOldPassagesAnew) {
  const std::string first = prose(30000, 3) + "a quixo";
  const std::string second = "tic needle" + prose(30000, 4);
  SearchedTree tree({{"1", first}, {"2", prose(100000, 5)}, {"3", second}},
                    {.search_index = true, .segment_size = 2048});
  EXPECT_EQ(count_occurrences(tree.open(), {}, kNeedle), 0U);
  tree.append({{"4", first + second}, {"5", prose(100000, 6) + kNeedle}}, kSmallSegments);
  EXPECT_EQ(count_occurrences(tree.open(), {}, kNeedle), 2U);
  EXPECT_LT(share_read(tree.open()), 0.2);
  EXPECT_EQ(add_search_index(tree.path()), 0U);
  EXPECT_NO_THROW(verify(tree));
}

/// The needle is cut by some of the appends.
std::string grow_log(const std::string& path, int appends, PackOptions options) {
  std::string log;
  for (int i = 0; i < appends; ++i) {
    const std::string more = (i % 20 == 10 ? "tic needle" : "") + prose(300, i) + (i % 20 == 9 ? "a quixo" : "");
    const TempDir dir;
    write_file(dir / "more", more);
    const io::Descriptor input(::open((dir / "more").c_str(), O_RDONLY));
    options.append = options.extend = std::filesystem::exists(path);
    pack(StreamInput{input.get(), "log"}, path, options);
    log += more;
  }
  return log;
}

TEST(SearchIndex, CostsAGrowingLogTheSameAtEachAppend) {
  const TempDir dir;
  const std::string path = dir / "a.vfa";
  const auto size = [&] { return index_usage(Archive::open(path)).at(0).bytes; };
  grow_log(path, 20, {.search_index = true});
  const std::uint64_t first = size();
  grow_log(path, 20, {});
  const std::uint64_t early = size() - first;
  grow_log(path, 60, {});
  const std::uint64_t before = size();
  grow_log(path, 20, {});
  EXPECT_LE(size() - before, early + early / 20);

  const Archive archive = Archive::open(path);
  EXPECT_EQ(count_occurrences(archive, {}, kNeedle), 6U);
  EXPECT_THAT(count_each(archive, {}, std::vector{kNeedle, std::string("uixotic")}), testing::ElementsAre(6, 6));
  EXPECT_LT(share_read(archive), 0.25);
  EXPECT_NO_THROW(search::verify_index(read::Reader::of(archive), 1));
  EXPECT_EQ(add_search_index(path), 0U);

  replace_section(path, format::kJoinSection, [](std::string& payload) { payload.back() ^= 1; });
  EXPECT_THROW(search::verify_index(read::Reader::of(Archive::open(path)), 1), Error);
}

TEST(SearchIndex, IsPassedOverWhenMalformed) {
  const auto set_header = [](std::uint64_t content_end, unsigned segments) {
    return [=](std::string& payload) {
      std::string header;
      format::put<std::uint64_t>(header, content_end);
      format::put<std::uint8_t>(header, segments);
      format::put<std::uint32_t>(header, format::checksum(header));
      payload.replace(0, header.size(), header);
    };
  };
  const std::vector<std::pair<format::SectionType, std::function<void(std::string&)>>> faults{
      {format::kFilterSection, [](std::string& payload) { payload.clear(); }},
      {format::kFilterSection, [](std::string& payload) { payload.pop_back(); }},
      {format::kFilterSection, [](std::string& payload) { payload[0] ^= 1; }},
      {format::kFilterSection, [](std::string& payload) { std::fill(payload.begin() + 13, payload.end(), '\0'); }},
      {format::kFilterSection, set_header(1, 0)},
      {format::kFilterSection, set_header(1, 65)},
      {format::kFilterSection, set_header(1, 64)},
      {format::kSeamSection, [](std::string& payload) { payload.resize(7); }},
      {format::kSeamSection, [](std::string& payload) { payload.pop_back(); }},
      {format::kSeamSection, [](std::string& payload) { payload.append(18, '\0'); }},
      {format::kSeamSection, [](std::string& payload) { payload.resize(format::kMaxSeamSectionSize + 1); }},
  };
  for (const auto& [type, change] : faults) {
    const SearchedTree tree(haystack(), {.search_index = true, .segment_size = 2048});
    replace_section(tree.path(), type, change);
    std::string warning;
    EXPECT_EQ(count_occurrences(tree.open(), {.warn = [&](const std::string& text) { warning = text; }}, kNeedle), 1U);
    EXPECT_THAT(warning, HasSubstr("without the index"));
    EXPECT_THROW(verify(tree), Error);
  }
}

TEST(SearchIndex, ThatLiesFailsVerification) {
  const std::vector<std::pair<format::SectionType, std::function<void(std::string&)>>> lies{
      {format::kSeamSection, [](std::string& payload) { payload.back() ^= 1; }},
      {format::kSeamSection, [](std::string& payload) { payload.resize(8); }},
      {format::kFilterSection,
       [](std::string& payload) {
         const auto shape = format::FilterShape::decode(payload, static_cast<std::uint32_t>(payload.size()));
         payload = format::encode_filter(shape, {});
       }},
  };
  for (const auto& [type, change] : lies) {
    const SearchedTree tree(haystack(), {.search_index = true, .segment_size = 2048});
    EXPECT_NO_THROW(verify(tree));
    replace_section(tree.path(), type, change);
    EXPECT_THROW(verify(tree), Error);
  }
}

TEST(SearchIndex, KeysAreThoseOfTheSpecification) {
  constexpr std::uint64_t kHello = 0x68656c6c6f;
  EXPECT_EQ(format::gram_key("HeLLo"), format::GramKey{64 + (kHello * 0x9e3779b97f4a7c15 >> 43)});
  EXPECT_EQ(format::lead_byte_key(0xc3), format::GramKey{3});
}

}  // namespace
}  // namespace vfarch::test
