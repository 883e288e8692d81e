#include <algorithm>
#include <random>

#include "format/base/gap_list.h"
#include "format/base/packed_bits.h"
#include "format/segment/boundary_index.h"
#include "support/archives.h"
#include "support/samples.h"

namespace vfarch::format {
namespace {

bool bit_at(std::string_view bits, std::size_t at) { return (bits[at / 8] >> at % 8 & 1) != 0; }

std::vector<std::uint32_t> rising_values(std::mt19937& random, std::size_t count, std::uint32_t least_gap,
                                         std::uint32_t gap_range) {
  std::vector<std::uint32_t> values{0};
  while (values.size() < count)
    values.push_back(values.back() + least_gap + static_cast<std::uint32_t>(random() % gap_range));
  return values;
}

TEST(PackedBits, EveryKernelUnpacksWhatBitByBitReadingGives) {
  std::mt19937 random(1);
  for (int round = 0; round < 600; ++round) {
    const unsigned width = round % 17;
    const std::size_t first = random() % 40;
    std::vector<std::uint16_t> expected(random() % 100);
    // On the heap and no longer than needed, so that a sanitizer sees a read past the end.
    const std::string noise = test::random_bytes(divide_up(first + expected.size() * width, 8), round);
    const std::vector<char> exact(noise.begin(), noise.end());
    for (std::size_t bit = 0; bit < expected.size() * width; ++bit) {
      if (bit_at(noise, first + bit)) expected[bit / width] |= static_cast<std::uint16_t>(1 << bit % width);
    }
    for (const Kernel kernel : supported_kernels()) {
      std::vector<std::uint16_t> values(expected.size());
      const std::uint16_t largest = unpack(kernel, {exact.data(), exact.size()}, first, width, values);
      ASSERT_EQ(values, expected) << kernel_name(kernel) << ", width " << width;
      ASSERT_EQ(largest, expected.empty() ? 0 : std::ranges::max(expected));
    }
  }
}

TEST(PackedBits, EveryKernelFindsTheOnes) {
  for (std::size_t size = 0; size < 70; ++size) {
    const std::string bits = test::random_bytes(size, size) + std::string(size % 3 * 8, size % 2 != 0 ? '\xff' : '\0');
    std::vector<std::uint32_t> expected;
    for (std::uint32_t at = 0; at < bits.size() * 8; ++at) {
      if (bit_at(bits, at)) expected.push_back(at);
    }
    for (const Kernel kernel : supported_kernels()) {
      std::vector<std::uint32_t> found(expected.size() + kFindOnesSlack);
      find_ones(kernel, bits, found.data());
      found.resize(expected.size());
      ASSERT_EQ(found, expected) << kernel_name(kernel);
    }
  }
}

TEST(GapList, RoundTripsAtEveryDensityAndRefusesAValueAtItsLimit) {
  std::mt19937 random(2);
  for (const std::uint32_t gap_range : {1, 2, 5, 40, 3000, 100000}) {
    const std::vector<std::uint32_t> values = rising_values(random, 1 + random() % 1500, 0, gap_range);
    std::string bytes;
    put_gap_list(bytes, values);
    for (const Kernel kernel : supported_kernels()) {
      std::vector<std::uint32_t> decoded(values.size() + kFindOnesSlack);
      const auto decode = [&](std::uint32_t limit) {
        Fields fields(bytes, "a list");
        take_gap_list(kernel, fields, values.size(), limit, decoded.data());
        fields.expect_end();
      };
      EXPECT_THAT([&] { decode(values.back()); }, test::FailsWith(ErrorKind::damaged, "missing symbol"));
      decode(values.back() + 1);
      decoded.resize(values.size());
      EXPECT_EQ(decoded, values);
    }
  }
}

TEST(BoundaryIndex, FindsTheStrideOfEveryByte) {
  std::mt19937 random(3);
  for (const std::uint32_t gap_range : {1, 2, 7, 64, 700}) {
    for (const std::uint32_t count : {2, 3, 65, 129, 400}) {
      std::vector<std::uint32_t> boundaries = rising_values(random, count, 1, gap_range);
      if (count == 400) boundaries.back() += 30000;  // Many empty buckets at the end.
      std::string bytes;
      BoundaryIndex::put(bytes, boundaries);
      Fields fields(bytes, "an index");
      const BoundaryIndex index(fields, count - 1, boundaries.back());
      for (std::uint32_t offset = 0, number = 0; offset < boundaries.back(); ++offset) {
        if (offset == boundaries[number + 1]) {
          ++number;
          ASSERT_EQ(index.next(index.find(offset - 1)).end, boundaries[number + 1]);
        }
        const BoundaryIndex::Stride stride = index.find(offset);
        ASSERT_TRUE(stride.number == number && stride.begin == boundaries[number] &&
                    stride.end == boundaries[number + 1])
            << "offset " << offset << " of " << count << " boundaries with gaps up to " << gap_range;
      }
    }
  }
}

}  // namespace
}  // namespace vfarch::format
