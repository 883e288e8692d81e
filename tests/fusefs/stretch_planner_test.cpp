#include "fusefs/stretch_planner.h"

#include <random>
#include <set>

#include <gtest/gtest.h>

namespace vfarch::fusefs {
namespace {

constexpr std::uint64_t kRequest = 128U << 10;
constexpr std::uint64_t kFileSize = 100'000'001;

/// Reads a file in order up to `end`, while `parts` ranges are stored for each request. Returns the stored bytes.
std::uint64_t read_in_order(std::uint64_t end, int parts) {
  StretchPlanner planner;
  std::set<std::uint64_t> cached;
  std::uint64_t stored = 0;
  for (std::uint64_t offset = 0; offset < end; offset += kRequest) {
    if (!cached.insert(offset).second) continue;
    planner.note_read({2, offset, kRequest}, kFileSize);
    for (int i = 0; i < parts && planner.has_work(); ++i) {
      const FileRange range = planner.take().value();
      EXPECT_GT(range.offset, offset + 2 * kRequest) << "too close to the reader";
      EXPECT_TRUE(range.end() == kFileSize || (range.end() < kFileSize && range.size == kMaxStored));
      for (std::uint64_t at = range.offset; at < range.end(); at += kRequest) EXPECT_TRUE(cached.insert(at).second);
      stored += range.size;
    }
  }
  return stored;
}

TEST(StretchPlanner, TheFasterThreadTakesTheLargerShare) {
  const std::uint64_t slow = read_in_order(kFileSize, 1);
  EXPECT_GT(slow, kFileSize / 2);
  EXPECT_GT(read_in_order(kFileSize, 100), slow);
}

TEST(StretchPlanner, AReaderWhoStopsWastesLittle) {
  EXPECT_EQ(read_in_order(StretchPlanner::kMinRun - kRequest, 100), 0U);
  EXPECT_LE(read_in_order(StretchPlanner::kMinRun, 100), 2 * StretchPlanner::kMinRun);
  EXPECT_LE(read_in_order(20'000'000, 100), 20'000'000 + 2 * StretchPlanner::kMaxStretch);
}

TEST(StretchPlanner, AJumpEndsTheStretchAndRandomReadsStartNone) {
  StretchPlanner planner;
  for (std::uint64_t offset = 0; !planner.has_work(); offset += kRequest)
    planner.note_read({2, offset, kRequest}, kFileSize);
  planner.note_read({2, kFileSize / 2, kRequest}, kFileSize);
  std::mt19937 random(1);
  for (int i = 0; i < 10'000; ++i) {
    ASSERT_FALSE(planner.has_work());
    planner.note_read({2, random() % 700 * kRequest, kRequest}, kFileSize);
  }
}

}  // namespace
}  // namespace vfarch::fusefs
