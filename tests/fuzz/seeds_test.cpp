#include <random>

#include <gtest/gtest.h>

#include "fuzz/target.h"

namespace vfarch::fuzz {
namespace {

class FuzzTarget : public testing::TestWithParam<const Target*> {};

// A target whose seeds were refused would fuzz nothing but that refusal.
TEST_P(FuzzTarget, AcceptsItsSeedsAndRefusesSomeOfTheirMutations) {
  std::mt19937 random(1);
  const std::vector<std::string> seeds = GetParam()->seeds();
  for (const std::string& seed : seeds) EXPECT_TRUE(GetParam()->run(seed)) << "seed " << &seed - seeds.data();
  int refused = 0;
  for (std::size_t i = 0; i < 100; ++i) {
    std::string input = seeds[i % seeds.size()];
    input[random() % input.size()] = static_cast<char>(random());
    if (!GetParam()->run(input)) ++refused;
  }
  EXPECT_GT(refused, 0);
}

INSTANTIATE_TEST_SUITE_P(, FuzzTarget, testing::ValuesIn(kTargets),
                         [](const auto& one) { return std::string(one.param->name); });

}  // namespace
}  // namespace vfarch::fuzz
