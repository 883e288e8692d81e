#include "format/index/wavelet_matrix.h"

#include <random>

#include <gmock/gmock.h>

#include "support/archives.h"

namespace vfarch::format {
namespace {

/// A payload, open for reading through so few slots that pages keep replacing each other.
struct Opened {
  explicit Opened(std::string bytes) : payload(std::move(bytes)) {
    pages.open([this](std::uint64_t page,
                      std::span<char> out) { payload.copy(out.data(), out.size(), page * kShardPageSize); },
               static_cast<std::uint32_t>(payload.size()));
  }

  std::string payload;
  PageCache pages{2};
  Directory directory{pages};
};

TEST(PagedArrays, GiveBackValuesOfEveryWidth) {
  std::mt19937_64 random(1);
  for (unsigned width = 0; width <= 64; ++width) {
    std::vector<std::uint64_t> values(1000 + width);
    for (std::uint64_t& value : values) value = width == 0 ? 0 : random() >> (64 - width);
    ArrayWriter writer;
    writer.add_packed(values.size(), [&](std::size_t i) { return values[i]; });
    writer.add_framed(values.size(), [&](std::size_t i) { return static_cast<std::uint32_t>(values[i] + i); });
    Opened shard(writer.finish(7));
    const PackedArray packed(shard.directory);
    const FramedArray framed(shard.directory);
    for (std::size_t i = 0; i < values.size(); ++i) {
      ASSERT_EQ(packed[i], values[i]) << width;
      ASSERT_EQ(framed[i], static_cast<std::uint32_t>(values[i] + i)) << width;
    }
    EXPECT_THROW(packed[values.size()], Error);
    EXPECT_THROW(framed[values.size()], Error);
  }
}

TEST(PagedArrays, RefuseAPageOfAnotherShardAndWorkBeyondTheBudget) {
  ArrayWriter writer;
  writer.add_number(5);
  EXPECT_TRUE(shard_page_is_intact(writer.finish(7), 0, 7));
  EXPECT_FALSE(shard_page_is_intact(writer.finish(7), 0, 8));
  Opened shard(writer.finish(7));
  EXPECT_EQ(shard.directory.take(), 5U);
  shard.pages.set_budget(1);
  shard.pages.at(0);
  EXPECT_THROW(shard.pages.at(0), OverBudget);
}

TEST(WaveletMatrix, AgreesWithAPlainSequence) {
  std::mt19937 random(2);
  for (const std::uint32_t size : {1, 63, 959, 960, 1919, 1920, 1921, 9000}) {
    std::vector<std::uint16_t> values(size);
    for (std::uint16_t& value : values) value = static_cast<std::uint16_t>(random() % 40 * 1680 >> random() % 3 * 5);
    std::vector<std::uint16_t> bottom = values;
    ArrayWriter writer;
    add_wavelet_matrix(writer, bottom);
    Opened shard(writer.finish(7));
    const WaveletMatrix matrix(shard.directory);
    for (int round = 0; round < 100; ++round) {
      const auto begin = static_cast<std::uint32_t>(random() % size);
      const Interval places{begin,
                            round % 5 == 0 ? size : static_cast<std::uint32_t>(begin + random() % (size - begin))};
      const auto least = static_cast<std::uint32_t>(round % 2 == 0 ? values[random() % size] : random() % 65535);
      const Interval wanted{least, static_cast<std::uint32_t>(least + random() % (65536 - least))};
      const auto count_in = [&](Interval some, Interval range) {
        return std::count_if(values.begin() + some.begin, values.begin() + some.end,
                             [&](std::uint32_t value) { return value >= range.begin && value < range.end; });
      };
      const auto [value, place] = matrix.at(begin);
      ASSERT_EQ(value, values[begin]);
      ASSERT_EQ(place, std::ranges::find(bottom, value) - bottom.begin() + count_in({0, begin}, {value, value + 1}));
      ASSERT_EQ(matrix.count(places, wanted), count_in(places, wanted));
      std::int64_t reported = 0;
      matrix.report(places, wanted, [&](std::uint32_t found, Interval where) {
        EXPECT_EQ(where.begin, matrix.follow(places, found).begin);
        EXPECT_EQ(where.size(), count_in(places, {found, found + 1}));
        reported += where.size();
      });
      ASSERT_EQ(reported, count_in(places, wanted));
      const std::set<std::uint16_t> some{values[begin], values[size / 2], values[0], 5};
      std::int64_t missing = 0;
      for (const std::uint32_t one : some) missing += count_in(places, {one, one + 1});
      matrix.follow_each(places, std::vector(some.begin(), some.end()), [&](std::uint32_t found, Interval where) {
        EXPECT_EQ(where.begin, matrix.follow(places, found).begin);
        missing -= where.size();
      });
      ASSERT_EQ(missing, 0);
    }
  }
}

}  // namespace
}  // namespace vfarch::format
