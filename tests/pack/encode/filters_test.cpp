#include <random>

#include <fmt/format.h>

#include "read/reader.h"
#include "search/searched_tree.h"
#include "support/archives.h"
#include "support/samples.h"

namespace vfarch {
namespace {

/// A log whose lines start as `layout` says. It gets the hours, minutes, seconds, milliseconds, the seconds since 1970,
/// a counter and a random number.
std::string log_like(std::string_view layout, std::size_t size = 300000) {
  std::mt19937_64 random(1);
  std::string text;
  for (std::uint64_t time = 1'700'000'000'000, line = 100000; text.size() < size; time += random() % 4 * 500, ++line) {
    const std::uint64_t seconds = time / 1000;
    text += fmt::format(fmt::runtime(layout), seconds / 3600 % 24, seconds / 60 % 60, seconds % 60, time % 1000,
                        seconds, line, 1 + random() % 20);
    text += std::array{" opened a session\n", " closed it\n", " x86_64 is ready on port 8080\n"}.at(random() % 3);
  }
  return text;
}

constexpr std::string_view kIso = "2023-11-14T{0:02}:{1:02}:{2:02}.{3:03}Z";

std::string relocations(std::size_t count) {
  std::mt19937_64 random(2);
  std::string table;
  for (std::uint64_t i = 0, target = 0x400000; i < count; ++i, target += random() % 4 * 16) {
    for (const std::uint64_t field : {0x600000 + 8 * i, std::uint64_t{8}, target})
      format::put<std::uint64_t>(table, field);
  }
  return table;
}

/// Logs are filtered from level 7 on.
const PackOptions kFiltering{.level = 7, .overwrite = true, .coding = Coding::fixed};

format::Features features_of(const std::string& path) {
  const Archive archive = Archive::open(path);
  return read::Reader::of(archive).trailer().required_features;
}

TEST(Filters, ShrinkLogsOfEveryCommonFormAndTables) {
  const test::TempDir dir;
  for (const std::string& bytes :
       {log_like(kIso), log_like("Nov 14 {0:02}:{1:02}:{2:02} host sshd[{5}]:"),
        log_like("10.0.0.{6} - - [14/Nov/2023:{0:02}:{1:02}:{2:02} +0000]"), log_like("{{\"ts\":{4}{3:03},"),
        log_like("{4}"), log_like("seq={5}"), relocations(12000), "odd" + relocations(12000)}) {
    SCOPED_TRACE(testing::PrintToString(bytes.substr(0, 40)));
    const test::Files files{{"file", bytes}};
    const std::string portable =
        test::pack_files(dir, files, {.level = 7, .overwrite = true, .portable = true}, "portable.vfa");
    const std::string filtered = test::pack_files(dir, files, kFiltering);
    EXPECT_EQ(features_of(portable), 0U);
    EXPECT_EQ(features_of(filtered) & ~format::kFieldFeature, format::kFilterFeature);
    EXPECT_LT(test::read_file(filtered).size(), test::read_file(portable).size() * 3 / 4);
    EXPECT_TRUE(test::read_files(Archive::open(filtered)) == files);
  }
}

TEST(Filters, LeaveAloneWhatTheyCannotShrink) {
  const test::TempDir dir;
  std::mt19937_64 random(3);
  std::string unrelated_numbers;
  while (unrelated_numbers.size() < 200000) unrelated_numbers += fmt::format("id {:06} seen\n", random() % 300 * 3331);
  for (const std::string& bytes :
       {test::prose(200000, 1), unrelated_numbers, test::prose(900000, 2) + log_like(kIso, 4000),
        test::random_bytes(200000, 1, 4) + '\0'}) {
    EXPECT_EQ(features_of(test::pack_files(dir, {{"file", bytes}}, kFiltering)), 0U) << bytes.substr(0, 40);
  }
}

TEST(Filters, LeaveLogsAloneAtTheFastLevels) {
  const test::TempDir dir;
  EXPECT_EQ(features_of(test::pack_files(dir, {{"file", log_like(kIso)}}, {.level = 6})), 0U);
}

TEST(Filters, AreUsedInAnAppendOnlyIfTheArchiveHasThem) {
  for (const bool portable : {true, false}) {
    test::SearchedTree tree({{"first", relocations(12000)}}, {.portable = portable});
    tree.append({{"second", relocations(30000).substr(24 * 12000)}}, {});
    const Archive archive = tree.open();
    const read::Reader& reader = read::Reader::of(archive);
    EXPECT_EQ(reader.trailer().required_features, portable ? 0 : format::kFilterFeature);
    EXPECT_EQ(reader.store().load(reader.stream().segments().back())->fields().filter,
              portable ? format::SegmentFilter::none : format::SegmentFilter::zones);
  }
}

}  // namespace
}  // namespace vfarch
