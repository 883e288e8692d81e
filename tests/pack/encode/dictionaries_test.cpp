#include <filesystem>

#include "read/reader.h"
#include "support/archives.h"
#include "support/samples.h"

namespace vfarch {
namespace {

/// For each file, in the order of their names, the dictionary of the segment that holds its middle.
std::vector<std::uint32_t> dictionaries_of(const std::string& path, const test::Files& files) {
  const Archive archive = Archive::open(path);
  const read::Reader& reader = read::Reader::of(archive);
  std::vector<std::uint32_t> numbers(files.size(), UINT32_MAX);
  for (const format::SegmentRecord& record : reader.stream().segments()) {
    const auto segment = reader.store().load(record);
    std::string text(record.length, '\0');
    reader.store().read_whole(*segment, text.data());
    std::size_t place = 0;
    for (const auto& [name, bytes] : files) {
      if (text.find(bytes.substr(bytes.size() / 2, 100)) != std::string::npos)
        numbers[place] = segment->fields().dictionary;
      ++place;
    }
  }
  return numbers;
}

TEST(Dictionaries, LargeFilesShareOneByTheirBytesAndNotByTheirNames) {
  const test::TempDir dir;
  const std::string genome = test::random_bytes(2'400'000, 1, 4);
  const test::Files files{{"a.txt", genome.substr(0, 1'200'000)},
                          {"b.txt", test::random_bytes(2'400'000, 2, 9)},
                          {"c.other", genome.substr(1'200'000)}};
  const std::vector<std::uint32_t> numbers = dictionaries_of(test::pack_files(dir, files), files);
  EXPECT_EQ(numbers[0], numbers[2]);
  EXPECT_NE(numbers[0], numbers[1]);
}

TEST(Dictionaries, ThoseTrainedAheadAreTheSameOnAnyNumberOfThreads) {
  const test::TempDir dir;
  test::Files files;
  for (const unsigned letters : {3, 6, 12, 24}) {
    const std::string words = test::random_bytes(2000, letters, letters);
    for (const char choice : test::random_bytes(80000 - letters, letters, 100))
      files[std::to_string(letters)] += words.substr(20 * ((choice - 'a') & 0xff), 20);
  }
  const std::string one = test::pack_files(dir, files, {.level = 1, .threads = 1});
  pack(PathsInput{{dir / "source"}}, dir / "three.vfa", {.level = 1, .threads = 3});
  EXPECT_TRUE(test::read_file(one) == test::read_file(dir / "three.vfa"));
  EXPECT_TRUE(test::read_files(Archive::open(one)) == files);
  EXPECT_GE(std::ranges::max(dictionaries_of(one, files)), 2U);
}

TEST(Dictionaries, AreStoredOnlyWhereTheyPay) {
  const test::TempDir dir;
  const auto size_of = [&](const std::string& bytes, std::optional<std::uint32_t> phrases) {
    return std::filesystem::file_size(test::pack_files(
        dir, {{"file", bytes}}, {.overwrite = true, .mtime = Timestamp{}, .dictionary_size = phrases}));
  };
  std::string chapters;
  for (std::uint64_t seed = 0; seed < 3; ++seed) {
    const std::string words = test::random_bytes(2000, seed, 26);
    for (const char choice : test::random_bytes(30000, seed, 100))
      chapters += words.substr(20 * ((choice - 'a') & 0xff), 20);
  }
  EXPECT_LT(size_of(chapters, std::nullopt), size_of(chapters, 0));
  // A segment's own few rules serve four letters in a random order as well as any dictionary.
  const std::string genome = test::random_bytes(2'400'000, 1, 4);
  EXPECT_EQ(size_of(genome, std::nullopt), size_of(genome, 0));
}

}  // namespace
}  // namespace vfarch
