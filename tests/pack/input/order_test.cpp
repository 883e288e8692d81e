#include <random>

#include <fmt/format.h>
#include <gtest/gtest.h>

#include "support/archives.h"

namespace vfarch {
namespace {

TEST(OrderOfFiles, AtTheHighestLevelsADirectoryIsAsSmallAsItsFilesConcatenated) {
  std::mt19937_64 random(1);
  test::Files files;
  for (int table = 0; table < 3; ++table) {
    for (int row = 0; row < 600; ++row) {
      const std::string key = fmt::format("{:016x}{:016x}", random(), row);
      files[fmt::format("{}.csv", table)] += key + ",\n";
      files[fmt::format("{}.bin", table)] += key + std::string(20, '\0');
    }
  }
  std::string joined;
  for (const auto& [name, bytes] : files) joined += bytes;
  for (const int level : {8, 9}) {
    const test::TempDir work;
    const std::string path = test::pack_files(work, files, {.level = level});
    const std::size_t size = test::read_file(path).size();
    EXPECT_TRUE(test::read_files(Archive::open(path)) == files);
    constexpr std::size_t kCatalog = 400;
    const test::TempDir other;
    EXPECT_LE(size, test::read_file(test::pack_files(other, {{"all", joined}}, {.level = level})).size() * 102 / 100 +
                        kCatalog);
  }
}

}  // namespace
}  // namespace vfarch
