#include <atomic>
#include <random>
#include <thread>

#include "read/decode/compact_expand.h"
#include "read/reader.h"
#include "support/archives.h"
#include "support/samples.h"
#include "vfarch/tooling/inspect.h"

namespace vfarch::read {
namespace {

using test::read_range;

std::uint64_t codewords_of(const Archive& archive) {
  const Reader& reader = Reader::of(archive);
  std::uint64_t count = 0;
  for (const auto& record : reader.stream().segments()) count += reader.store().load(record)->fields().codeword_count;
  return count;
}

/// Lines that each differ a little from the one before, which makes deep copies.
std::string drifting_lines(std::size_t size) {
  std::mt19937_64 random(1);
  std::string line = test::random_bytes(120, 1, 26);
  std::string text;
  while (text.size() < size) {
    line[random() % line.size()] = static_cast<char>('a' + random() % 26);
    text += line + '\n';
  }
  return text;
}

/// The store picks a path by how it is read, so this goes below it to force each one.
TEST(CompactSegment, BothPathsGiveEverySliceWithEachKernel) {
  const test::TempDir dir;
  std::mt19937_64 random(2);
  const std::vector<std::pair<int, std::string>> cases{
      {7, test::prose(1100000, 1)},         {8, test::log_lines(300000, 2)}, {9, test::machine_code(200000, 3)},
      {7, drifting_lines(300000)},          {9, drifting_lines(100000)},     {1, drifting_lines(300000)},
      {8, test::random_bytes(50000, 4, 4)}, {1, test::prose(1100000, 5)},    {1, test::log_lines(300000, 6)}};
  for (const auto& [level, text] : cases) {
    PackOptions options{.level = level, .overwrite = true};
    options.coding = Coding::compact;
    const std::string path = test::pack_files(dir, {{"file", text}}, options);
    for (const format::Kernel kernel : format::supported_kernels()) {
      const Archive archive = test::open_with(path, kernel);
      const Reader& reader = Reader::of(archive);
      const auto segment = reader.store().segment(reader.stream().segment_at(0));
      ASSERT_TRUE(segment->fields().compact());
      std::string whole(text.size(), '\0');
      ASSERT_EQ(segment->fields().length, whole.size());
      segment->read_whole(whole.data());
      ASSERT_TRUE(whole == text) << kernel_name(kernel);
      check_copy_depths(*segment->compact());

      const CompactText half({segment, segment->compact()}, format::plain_pool());
      half.extend(segment->fields().length / 2);
      ASSERT_GE(half.size(), text.size() / 2);
      for (int i = 0; i < 200; ++i) {
        const auto offset = static_cast<std::uint32_t>(random() % text.size());
        std::vector<char> out(std::min<std::size_t>(1 + random() % (2U << random() % 15), text.size() - offset));
        i % 2 == 0 ? segment->read(offset, out, nullptr) : segment->read(offset, out, half);
        ASSERT_TRUE(std::string_view(out.data(), out.size()) == std::string_view(text).substr(offset, out.size()))
            << offset << " for " << out.size() << ", " << kernel_name(kernel);
      }
    }
  }
}

TEST(CompactSegment, AShortReadDecodesLittleAndAWholeOneEachCodewordAboutOnce) {
  const test::TempDir dir;
  const std::string text = test::prose(1000000, 1);
  const std::string path = test::pack_files(dir, {{"file", text}}, {.level = 7});
  const Archive archive = Archive::open(path);
  const std::uint64_t all = codewords_of(archive);
  const File file = archive.open_file("file");
  ASSERT_EQ(read_range(file, 900000, 100), text.substr(900000, 100));
  const std::uint64_t few = read_counters(archive).codewords_decoded;
  EXPECT_GT(few, 0U);
  EXPECT_LT(few, all / 50);
  for (std::size_t at = 0; at < text.size(); at += 4096)
    ASSERT_TRUE(read_range(file, at, 4096) == text.substr(at, 4096));
  EXPECT_LT(read_counters(archive).codewords_decoded, all * 3 / 2);
}

TEST(CompactSegment, ThreadsShareItInAnyCache) {
  const test::TempDir dir;
  const std::string text = test::log_lines(2000000, 1);
  const std::string path = test::pack_files(dir, {{"file", text}}, {.level = 7});
  for (const std::uint64_t cache_size : {0U, 64U << 20}) {
    OpenOptions options{.cache_size = cache_size};
    options.read_ahead = true;
    const Archive archive = Archive::open(path, options);
    std::atomic<int> wrong = 0;
    std::vector<std::jthread> threads;
    for (std::size_t number = 0; number < 4; ++number) {
      threads.emplace_back([&, number] {
        std::mt19937_64 random(number);
        const File file = archive.open_file("file");
        for (std::size_t step = 0; step < text.size(); step += 20000) {
          const std::size_t at = number < 2 ? step : random() % text.size();
          wrong += read_range(file, at, 20000) != text.substr(at, 20000) ? 1 : 0;
        }
      });
    }
    threads.clear();
    EXPECT_EQ(wrong, 0);
    EXPECT_LE(Reader::of(archive).cache().used(), Reader::of(archive).cache().budget());
  }
}

TEST(CompactSegment, ADamagedPageCostsOnlyTheReadsThatDependOnIt) {
  const test::TempDir dir;
  // The end has other letters, so it copies nothing from the damaged page.
  std::string end = test::prose(50000, 2);
  for (char& letter : end) letter ^= '\x80';
  const std::string text = test::prose(600000, 1) + end;
  const std::string path = test::pack_files(dir, {{"file", text}}, {.level = 7});
  const format::SegmentRecord record = Reader::of(Archive::open(path)).stream().segment_at(0);
  std::string bytes = test::read_file(path);
  bytes[record.ref.end() - (record.ref.size - record.head_size) / 2] ^= 1;
  test::write_file(path, bytes);

  const File file = Archive::open(path).open_file("file");
  std::size_t failed = 0;
  std::size_t read_after_failure = 0;
  for (std::size_t at = 0; at < text.size(); at += 1000) {
    try {
      ASSERT_TRUE(read_range(file, at, 1000) == text.substr(at, 1000)) << at;
      read_after_failure += failed != 0 ? 1 : 0;
    } catch (const Error& error) {
      ASSERT_EQ(error.kind(), ErrorKind::damaged);
      ASSERT_GT(at, text.size() / 3);
      ++failed;
    }
  }
  EXPECT_GT(failed, 0U);
  EXPECT_GT(read_after_failure, 0U);
}

}  // namespace
}  // namespace vfarch::read
