#include <atomic>
#include <numeric>
#include <random>
#include <thread>

#include "read/reader.h"
#include "support/archives.h"
#include "support/samples.h"
#include "vfarch/tooling/inspect.h"

namespace vfarch::read {
namespace {

using test::read_range;

test::Files awkward_files(std::size_t size) {
  test::Files files;
  for (auto& [name, bytes] : test::awkward_samples(size)) files[name] = std::move(bytes);
  return files;
}

/// Mostly short, some long, and some that end or even start past the end.
std::pair<std::size_t, std::size_t> random_range(std::mt19937_64& random, std::size_t size) {
  const std::size_t offset = random() % (size + 10);
  return {offset, random() % (std::size_t{2} << random() % 17)};
}

std::string slice(const std::string& bytes, std::size_t offset, std::size_t length) {
  return bytes.substr(std::min(offset, bytes.size()), length);
}

class AnyRange : public testing::TestWithParam<PackOptions> {};

TEST_P(AnyRange, EqualsTheOriginalsSliceWithEachKernel) {
  const test::TempDir dir;
  const test::Files files = awkward_files(GetParam().segment_size == 0 && GetParam().level < 6 ? 200000 : 40000);
  const std::string path = test::pack_files(dir, files, GetParam());
  for (const format::Kernel kernel : format::supported_kernels()) {
    const Archive archive = test::open_with(path, kernel, /*cache_codewords=*/GetParam().level == 5);
    std::mt19937_64 random(1);
    for (const auto& [name, bytes] : files) {
      const File file = archive.open_file(name);
      for (int i = 0; i < 40; ++i) {
        const auto [offset, length] = random_range(random, bytes.size());
        ASSERT_TRUE(read_range(file, offset, length) == slice(bytes, offset, length))
            << name << " at " << offset << " for " << length << ", " << kernel_name(kernel);
      }
    }
    ASSERT_TRUE(test::read_files(archive) == files) << kernel_name(kernel);
  }
}

INSTANTIATE_TEST_SUITE_P(Settings, AnyRange,
                         testing::Values(PackOptions{}, PackOptions{.level = 1}, PackOptions{.level = 9},
                                         PackOptions{.segment_size = 300},
                                         PackOptions{.segment_size = 8192, .index_stride = 1},
                                         PackOptions{.width = 8, .index_stride = 256}),
                         [](const auto& settings) { return std::to_string(settings.index); });

/// The store picks a path by how it is read, so this goes below it to force each one.
TEST(Segment, BothPathsGiveEverySliceWithEachKernel) {
  const test::TempDir dir;
  std::mt19937_64 random(2);
  std::string dense_calls = test::machine_code(200000, 1);
  for (int i = 0; i < 300; ++i) dense_calls.replace(random() % 190000, 30, 30, '\xe8');
  // A few strings in random order, which makes phrases of every length up to the longest.
  std::string long_phrases;
  while (long_phrases.size() < 300000) {
    const std::size_t length = 1 + random() % 120 * 3;
    long_phrases += test::random_bytes(length, length, 64);
  }
  bool saw_filter = false;
  for (const std::string& text : {test::prose(1200000, 1), test::log_lines(300000, 2), dense_calls, long_phrases}) {
    const std::string path = test::pack_files(dir, {{"file", text}}, {.overwrite = true});
    for (const format::Kernel kernel : format::supported_kernels()) {
      const Archive archive = test::open_with(path, kernel);
      const Reader& reader = Reader::of(archive);
      ASSERT_EQ(reader.stream().size(), text.size());
      const auto segment = reader.store().segment(reader.stream().segment_at(0));
      saw_filter |= segment->fields().filter == format::SegmentFilter::zones;
      const PhraseTable table(kernel, segment->head(), segment->dictionary());
      for (int i = 0; i < 300; ++i) {
        const auto offset = static_cast<std::uint32_t>(random() % segment->fields().length);
        std::vector<char> out(
            std::min<std::size_t>(1 + random_range(random, 0).second, segment->fields().length - offset));
        for (const PhraseTable* path_taken : {&table, static_cast<const PhraseTable*>(nullptr)}) {
          std::ranges::fill(out, '\0');
          segment->read(offset, out, path_taken);
          ASSERT_TRUE(std::string_view(out.data(), out.size()) == std::string_view(text).substr(offset, out.size()))
              << offset << " for " << out.size() << ", " << kernel_name(kernel)
              << (path_taken != nullptr ? ", long" : ", short");
        }
      }
    }
  }
  EXPECT_TRUE(saw_filter);
}

TEST(Reader, DecodesExactlyTheCodewordsThatOverlapTheRange) {
  const test::TempDir dir;
  const std::string text = test::prose(1500000, 1);
  const Archive archive = Archive::open(test::pack_files(dir, {{"file", text}}));
  const Reader& reader = Reader::of(archive);
  // Where each codeword ends, found without the boundary index.
  std::vector<std::uint64_t> ends;
  for (const format::SegmentRecord& record : reader.stream().segments()) {
    const auto segment = reader.store().load(record);
    std::vector<format::LocalSymbol> codewords(segment->fields().codeword_count);
    segment->read_codewords(0, codewords);
    for (const auto codeword : codewords)
      ends.push_back((ends.empty() ? 0 : ends.back()) + segment->head().lengths()[codeword]);
  }
  ASSERT_EQ(ends.back(), text.size());

  const File file = archive.open_file("file");
  std::mt19937_64 random(3);
  for (int i = 0; i < 400; ++i) {
    const std::size_t length = i % 4 == 3 ? 1 + random() % 300000 : 100;
    const std::size_t offset = i == 0 ? text.size() / 2 : random() % (text.size() - length);
    const std::uint64_t before = read_counters(archive).codewords_decoded;
    ASSERT_TRUE(read_range(file, offset, length) == text.substr(offset, length));
    const auto overlapping =
        std::ranges::lower_bound(ends, offset + length) - std::ranges::upper_bound(ends, offset) + 1;
    ASSERT_EQ(read_counters(archive).codewords_decoded - before, static_cast<std::uint64_t>(overlapping))
        << offset << " for " << length;
  }
}

TEST(Reader, ManyThreadsReadAtOnceThroughASmallCacheOrWithReadAhead) {
  const test::TempDir dir;
  test::Files files = awkward_files(30000);
  files["large"] = test::log_lines(1500000, 9);
  const std::string path = test::pack_files(dir, files, {.level = 1, .threads = 3, .segment_size = 250000});
  const std::array archives{Archive::open(path, {.cache_size = 0}), Archive::open(path, {.read_ahead = true})};
  std::atomic<int> wrong = 0;
  {
    std::vector<std::jthread> readers;
    readers.reserve(8);
    for (int seed = 0; seed < 8; ++seed) {
      readers.emplace_back([&, seed] {
        const Archive& archive = archives.at(seed % 2);
        std::mt19937_64 random(seed);
        for (int i = 0; i < 150; ++i) {
          const auto& [name, bytes] = *std::next(files.begin(), static_cast<int>(random() % files.size()));
          const auto [offset, length] = random_range(random, bytes.size());
          wrong += read_range(archive.open_file(name), offset, length) != slice(bytes, offset, length) ? 1 : 0;
        }
        const File large = archive.open_file("large");
        for (std::size_t at = 0; at < large.size(); at += 65536) {
          wrong += read_range(large, at, 65536) != slice(files.at("large"), at, 65536) ? 1 : 0;
        }
      });
    }
  }
  EXPECT_EQ(wrong, 0);
}

TEST(Reader, StaysWithinItsCacheBudget) {
  const test::TempDir dir;
  const std::string text = test::random_bytes(9000000, 1, 64);
  const Archive archive =
      Archive::open(test::pack_files(dir, {{"file", text}}, {.level = 1}), {.cache_size = 4U << 20});
  const Cache& cache = Reader::of(archive).cache();
  const File file = archive.open_file("file");
  std::mt19937_64 random(4);
  std::uint64_t most = 0;
  for (int i = 0; i < 300; ++i) {
    const std::size_t offset = random() % text.size();
    ASSERT_EQ(read_range(file, offset, 100), text.substr(offset, 100));
    most = std::max(most, cache.used());
  }
  EXPECT_LE(most, 4U << 20);
  EXPECT_GT(most, 3U << 20);
}

}  // namespace
}  // namespace vfarch::read
