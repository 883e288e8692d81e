#include <random>

#include <gtest/gtest.h>

#include "support/archives.h"
#include "support/samples.h"
#include "vfarch/tooling/check.h"

namespace vfarch {
namespace {

TEST(EditsInPlace, ALaterNightCostsLittleMoreThanAnEarlyOne) {
  const test::TempDir work;
  const std::string path = work / "a.vfa";
  std::mt19937_64 random(1);
  std::string bytes = test::random_bytes(1'200'000, 1);
  for (std::size_t i = 0; i < 100'000; ++i) bytes[500'000 + i] = "pattern"[i % 7];
  std::vector<std::uint64_t> costs;
  for (int night = 0; night < 16; ++night) {
    test::write_file(work / "d/db", bytes);
    costs.push_back(pack(PathsInput{{work / "d"}}, path, {.append = true}).written_bytes);
    ASSERT_TRUE(test::read_files(Archive::open(path)).at("db") == bytes) << night;
    for (int edit = 0; edit < 30; ++edit)
      bytes.replace(random() % (bytes.size() - 120), 120, test::random_bytes(120, random()));
  }
  EXPECT_LT(costs.back(), 3 * costs[1]);
  EXPECT_LT(costs[1], 6000U);
  EXPECT_EQ(check(path, {}).faults, std::vector<std::string>());
}

}  // namespace
}  // namespace vfarch
