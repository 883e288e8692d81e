#include <unistd.h>

#include <random>

#include <fmt/format.h>

#include "support/archives.h"
#include "support/samples.h"

namespace vfarch::packing {
namespace {

using testing::HasSubstr;

TEST(SmallFiles, ComeBackWholeAndAlikeOnAnyNumberOfThreads) {
  const test::TempDir dir;
  const std::string text = test::prose(400000, 1);
  std::mt19937_64 random(1);
  test::Files files;
  for (int i = 0; i < 400; ++i) {
    files[fmt::format("d{}/f{}", i % 7, i)] =
        text.substr(random() % 1000, random() % (std::size_t{1} << random() % 19));
  }
  const std::string one = test::pack_files(dir, files, {.level = 1, .threads = 1});
  pack(PathsInput{{dir / "source"}}, dir / "five.vfa", {.level = 1, .threads = 5});
  EXPECT_TRUE(test::read_file(one) == test::read_file(dir / "five.vfa"));
  EXPECT_TRUE(test::read_files(Archive::open(one)) == files);
}

TEST(SmallFiles, OneThatOnlySeemsACopyKeepsItsBytes) {
  const test::TempDir dir;
  test::Files files;
  for (int version = 1; version <= 5; ++version) {
    files[fmt::format("v{}/lib/file", version)] = test::random_bytes(5000, version == 3 ? 1 : 2);
  }
  EXPECT_TRUE(test::read_files(Archive::open(test::pack_files(dir, files))) == files);
}

TEST(SmallFiles, ThoseThatChangeAfterTheyAreListedAreReported) {
  const test::TempDir dir;
  const std::string text = test::prose(3000, 1);
  test::pack_files(dir, {{"gone", text}, {"grows", text}, {"same", text}, {"shrinks", text}});
  const std::string source = dir / "source";
  std::vector<std::string> warnings;
  PackOptions options{.threads = 2, .warn = [&](const std::string& message) { warnings.push_back(message); }};
  // The first report comes when the only directory has been listed.
  options.progress = [&, done = false](const PackProgress&) mutable {
    if (std::exchange(done, true)) return;
    ASSERT_EQ(::unlink((source + "/gone").c_str()), 0);
    test::write_file(source + "/grows", text + "more");
    test::write_file(source + "/shrinks", "less");
  };
  EXPECT_EQ(pack(PathsInput{{source}}, dir / "changed.vfa", options).problems, 3U);
  EXPECT_THAT(warnings, testing::UnorderedElementsAre(HasSubstr("gone: cannot open"), HasSubstr("grows: grew"),
                                                      HasSubstr("shrinks: shrank")));
  const test::Files expected{{"grows", text + "more"}, {"same", text}, {"shrinks", "less"}};
  EXPECT_TRUE(test::read_files(Archive::open(dir / "changed.vfa")) == expected);
}

}  // namespace
}  // namespace vfarch::packing
