#include "fusefs/walk_planner.h"

#include <algorithm>
#include <numeric>
#include <random>
#include <set>

#include <gtest/gtest.h>

namespace vfarch::fusefs {
namespace {

using namespace std::chrono_literals;

/// Stands for the kernel, with a thread that stores at once all that the planner chooses.
class WalkPlannerTest : public testing::Test {
 protected:
  static constexpr std::uint64_t kSize = 20'000;

  /// Lists a directory in several replies, and returns its files.
  std::vector<InodeNumber> list(InodeNumber directory, std::size_t count, std::uint64_t size = kSize) {
    std::vector<InodeNumber> inodes(count);
    std::iota(inodes.begin(), inodes.end(), directory * 1'000'000);
    for (std::size_t first = 0; first < count; first += 25) {
      std::vector<FileRange> files;
      for (std::size_t i = first; i < std::min(count, first + 25); ++i) files.push_back({inodes[i], 0, size});
      planner_.note_listing(directory, first == 0, files);
    }
    planner_.note_end_of_listing(directory, now_);
    store();
    return inodes;
  }

  void read(std::span<const InodeNumber> files) {
    for (const InodeNumber file : files) {
      if (!cached_.insert(file).second) continue;
      ++requests_;
      planner_.note_read(file, now_);
      store();
    }
  }

  void store() {
    while (const std::optional<FileRange> file = planner_.take()) {
      EXPECT_TRUE(cached_.insert(file->inode).second) << file->inode << " was in the cache already";
      stored_bytes_ += file->size;
    }
  }

  WalkPlanner planner_;
  WalkPlanner::Clock::time_point now_{1h};
  std::set<InodeNumber> cached_;
  std::size_t requests_ = 0;
  std::uint64_t stored_bytes_ = 0;
};

TEST_F(WalkPlannerTest, AWalkAsksForFewFilesInEitherDirection) {
  read(list(1, 2000));
  EXPECT_LT(requests_, 25U);
  std::vector<InodeNumber> files = list(2, 2000);
  std::ranges::reverse(files);
  read(files);
  EXPECT_LT(requests_, 50U);
}

TEST_F(WalkPlannerTest, AWalkAsksForOneFileOfEachSmallDirectory) {
  read(list(1, 100));
  requests_ = 0;
  for (InodeNumber directory = 2; directory < 52; ++directory) read(list(directory, 10));
  EXPECT_EQ(requests_, 50U);
}

TEST_F(WalkPlannerTest, ThreadsThatOvertakeEachOtherAreAWalk) {
  std::vector<InodeNumber> files = list(1, 2000);
  for (std::size_t i = 1; i + 1 < files.size(); i += 3) std::swap(files[i], files[i + 1]);
  read(files);
  EXPECT_LT(requests_, 50U);
}

TEST_F(WalkPlannerTest, NothingIsStoredForOtherReaders) {
  std::vector<InodeNumber> all;
  for (InodeNumber directory = 1; directory <= 300; ++directory) {
    const std::vector<InodeNumber> files = list(directory, 1 + directory % 60);
    all.insert(all.end(), files.begin(), files.end());
  }
  std::shuffle(all.begin(), all.end(), std::mt19937(1));
  read(std::span(all).first(1000));
  EXPECT_EQ(stored_bytes_, 0U) << "at random";

  for (const InodeNumber file : list(301, 100)) {
    if (file % 2 == 0) read({&file, 1});
  }
  EXPECT_EQ(stored_bytes_, 0U) << "every other file";

  for (const InodeNumber file : list(302, 100)) {
    now_ += 5s;
    read({&file, 1});
  }
  EXPECT_EQ(stored_bytes_, 0U) << "by hand";
}

TEST_F(WalkPlannerTest, StoringEndsWithTheWalk) {
  const std::vector<InodeNumber> files = list(1, 20'000);
  read(std::span(files).first(5));
  EXPECT_LT(stored_bytes_, 20 * kSize);
  read(std::span(files).first(3000));
  EXPECT_LE(stored_bytes_, 3000 * kSize + 2 * (WalkPlanner::kMaxWindow + kSize));

  // Listings alone do not keep it going.
  for (InodeNumber directory = 2; directory < 10; ++directory) list(directory, 10);
  const std::uint64_t before = stored_bytes_;
  for (InodeNumber directory = 10; directory < 100; ++directory) list(directory, 10);
  EXPECT_EQ(stored_bytes_, before);
}

TEST_F(WalkPlannerTest, OnlyTheStartOfALargeFileIsStored) {
  read(list(1, 100, 1ULL << 40));
  EXPECT_EQ(stored_bytes_, (100 - requests_) * kMaxStored);
  EXPECT_LT(requests_, 20U);
}

TEST_F(WalkPlannerTest, AReaderWhoCatchesUpGetsANewFence) {
  const std::vector<InodeNumber> files = list(1, 100);
  for (std::size_t i = 0; i < 4; ++i) planner_.note_read(files[i], now_);
  EXPECT_EQ(planner_.take().value().inode, files[5]);
  planner_.note_read(files[5], now_);
  EXPECT_EQ(planner_.take().value().inode, files[7]);
}

TEST_F(WalkPlannerTest, TheOldestListingsAreForgotten) {
  const std::vector<InodeNumber> oldest = list(1, 100);
  const std::vector<InodeNumber> huge = list(2, WalkPlanner::kMaxListed + 1000);
  read(oldest);
  EXPECT_EQ(stored_bytes_, 0U);
  read(std::span(huge).first(100));
  EXPECT_GT(stored_bytes_, 0U);
}

}  // namespace
}  // namespace vfarch::fusefs
