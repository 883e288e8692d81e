// The lists that spill to disk, beside the standard containers. The pool's cap is far below what they hold.

#include <sys/resource.h>

#include <csignal>
#include <random>

#include "support/archives.h"
#include "support/samples.h"
#include "write/spill/spill_index.h"
#include "write/spill/spill_sorter.h"

namespace vfarch::packing {
namespace {

constexpr std::uint64_t kCap = 1U << 20;

class Spill : public testing::Test {
 protected:
  void TearDown() override { EXPECT_LE(pool_.bytes_in_memory(), kCap); }

  SpillPool pool_{kCap};
  std::mt19937_64 random_{1};
};

TEST_F(Spill, AnArrayKeepsEveryEdit) {
  std::vector<std::uint64_t> expected(400'000);
  SpillArray<std::uint64_t> array(pool_, expected.size());
  for (int i = 0; i < 20'000; ++i) {
    const std::size_t place = random_() % expected.size();
    ASSERT_EQ(array[place], expected[place]);
    array.edit(place) = expected[place] = random_();
  }
  for (std::size_t i = 0; i < expected.size(); ++i) ASSERT_EQ(array[i], expected[i]) << i;
}

TEST_F(Spill, PagesThatAreUsedAgainStartAsZeros) {
  for (int round = 0; round < 2; ++round) {
    SpillArray<std::uint64_t> array(pool_, 300'000);
    for (std::size_t i = 0; i < array.size(); ++i) ASSERT_EQ(std::exchange(array.edit(i), i), 0U);
  }
}

TEST_F(Spill, TextsMayCrossPages) {
  SpillTexts texts(pool_);
  std::map<SpillTexts::Place, std::string> expected;
  for (std::uint64_t i = 0; i < 1000; ++i) {
    const std::string text = test::random_bytes(i % 7 == 0 ? random_() % 30'000 : random_() % 3, i);
    expected[texts.add(text)] = text;
  }
  std::string text;
  for (const auto& [place, wanted] : expected) {
    texts.read(place, text);
    ASSERT_TRUE(text == wanted) << place;
  }
}

TEST_F(Spill, AMapAgreesWithTheStandardOne) {
  SpillMap<std::uint64_t, std::uint64_t> map(pool_);
  std::map<std::uint64_t, std::uint64_t> expected;
  for (int i = 0; i < 80'000; ++i) {
    const std::uint64_t key = random_() % 200'000;
    ASSERT_EQ(map[key], expected[key]);
    map.set(key, expected[key] = random_());
  }
}

TEST_F(Spill, TheSorterOrdersByKeyAndThenByValue) {
  for (const std::size_t count : {0, 1, 1000, 40'000}) {
    std::vector<std::pair<std::string, std::uint32_t>> expected;
    SpillSorter sorter(pool_);
    for (std::size_t i = 0; i < count; ++i) {
      expected.emplace_back(std::string(random_() % 300, static_cast<char>(random_())), random_() % 1000);
      sorter.add(expected.back().first, expected.back().second);
    }
    std::ranges::sort(expected);
    decltype(expected) found;
    sorter.for_each([&](std::string_view key, std::uint32_t value) { found.emplace_back(key, value); });
    EXPECT_TRUE(found == expected) << count;
  }
}

TEST_F(Spill, UnderACapAFullDiskIsAnErrorThatNamesThePlace) {
  rlimit before{};
  ::getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{kCap, before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  ::setrlimit(RLIMIT_FSIZE, &small);
  EXPECT_THAT([&] { SpillArray<char>(pool_, 4 * kCap); }, test::FailsWith(ErrorKind::io, "TMPDIR"));
  ::setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
}

}  // namespace
}  // namespace vfarch::packing
