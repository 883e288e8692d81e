#include "read/cache/huge_page_pool.h"

#include <algorithm>
#include <random>
#include <string>
#include <thread>

#include <gtest/gtest.h>

namespace vfarch::read {
namespace {

constexpr std::size_t kPage = HugePagePool::kPageSize;

struct Piece {
  format::PooledArray<char> bytes;
  std::string copy;

  bool is_intact() const { return std::string_view(bytes.get(), copy.size()) == copy; }
};

/// Keeps replacing one of `count` arrays by another, from tiny to more than a page. Each is filled with its own byte.
void churn(HugePagePool& pool, std::size_t count, std::uint64_t seed, std::size_t most_pages) {
  std::mt19937_64 random(seed);
  std::vector<Piece> pieces(count);
  for (int step = 0; step < 1000; ++step) {
    Piece& piece = pieces[random() % count];
    ASSERT_TRUE(piece.is_intact()) << "step " << step;
    piece.copy.assign(1 + random() % (std::size_t{1024} << random() % 13), static_cast<char>(random()));
    piece.bytes = format::make_array<char>(piece.copy.size(), pool);
    std::ranges::copy(piece.copy, piece.bytes.get());
    ASSERT_LE(pool.page_count(), most_pages);
  }
  EXPECT_TRUE(std::ranges::all_of(pieces, &Piece::is_intact));
}

TEST(HugePagePool, ArraysNeverOverlapAndAllButTwoPagesGoBackWhenTheyAreFreed) {
  HugePagePool pool(100 * kPage);
  churn(pool, 100, 1, 100);
  EXPECT_EQ(pool.page_count(), 2U);
}

TEST(HugePagePool, ThreadsShareItAndAreStillServedPastItsLimit) {
  HugePagePool pool(3 * kPage);
  const std::jthread other([&] { churn(pool, 40, 2, 3); });
  churn(pool, 40, 3, 3);
}

TEST(HugePagePool, FreedNeighboursJoinToHoldALargerArray) {
  HugePagePool pool(100 * kPage);
  format::make_array<char>(kPage, pool);
  EXPECT_EQ(pool.page_count(), 0U) << "a first array does not yet justify a huge page";
  std::vector<format::PooledArray<char>> quarters(4);
  for (auto& quarter : quarters) quarter = format::make_array<char>(kPage / 4, pool);
  const char* const first = quarters[0].get();
  for (const int number : {0, 2, 1}) quarters[number].reset();
  EXPECT_EQ(static_cast<void*>(format::make_array<char>(3 * kPage / 4, pool).get()), first);
  EXPECT_EQ(pool.page_count(), 1U);
}

}  // namespace
}  // namespace vfarch::read
