#include <random>

#include "read/reader.h"
#include "support/archives.h"
#include "support/samples.h"
#include "vfarch/tooling/inspect.h"

namespace vfarch::packing {
namespace {

using test::random_bytes;

class Repeats : public testing::Test {
 protected:
  /// The size of the content stream, once the files have been read back.
  std::uint64_t stored_size(const test::Files& files, PackOptions options = {}) {
    options.overwrite = true;
    path_ = test::pack_files(dir_, files, options);
    const Archive archive = Archive::open(path_);
    EXPECT_TRUE(test::read_files(archive) == files);
    return space_usage(archive).content_size;
  }

  test::TempDir dir_;
  std::string path_;
};

TEST_F(Repeats, EqualFilesOfAnySizeAreStoredOnce) {
  for (const std::size_t size : {1, 100, 5000, 1 << 20, 2500000}) {
    const std::string bytes = random_bytes(size, size);
    EXPECT_EQ(stored_size({{"a", bytes}, {"b/other", bytes}, {"c", bytes}}), size);
  }
}

TEST_F(Repeats, FilesThatDifferInOneByteStayApart) {
  const std::string bytes = random_bytes(2500000, 1);
  test::Files files{{"same", bytes}};
  for (const std::size_t at : {0, 1 << 20, 2499999}) ++files.emplace(std::to_string(at), bytes).first->second[at];
  EXPECT_LT(stored_size(files), bytes.size() + 100);
}

TEST_F(Repeats, APassageIsFoundLongAfterItsSegmentWasWritten) {
  const std::string passage = test::prose(30000, 1);
  const std::string text = passage + random_bytes(20 << 20, 2) + passage + "end";
  EXPECT_EQ(stored_size({{"file", text}}, {.threads = 1}), text.size() - passage.size());
}

TEST_F(Repeats, TheHighestLevelOfFixedWidthsFindsShortPassages) {
  const std::string source = random_bytes(100000, 1);
  std::string quoting;
  for (std::size_t i = 0; i < 100; ++i) quoting += source.substr(i * 997, 400) + random_bytes(50, i + 2);
  EXPECT_EQ(stored_size({{"a", source}, {"b", quoting}}), source.size() + quoting.size());
  EXPECT_LT(stored_size({{"a", source}, {"b", quoting}}, {.level = 9, .coding = Coding::fixed}),
            source.size() + quoting.size() / 5);
}

TEST_F(Repeats, ARunCostsItsPattern) {
  for (const std::size_t period : {1, 2, 7, 256, 1000, 70000}) {
    const std::string pattern = random_bytes(period, period);
    std::string run;
    while (run.size() < 2500000) run += pattern;
    EXPECT_LE(stored_size({{"file", "<" + run + ">"}}), period + 2) << period;
  }
}

TEST_F(Repeats, WrittenZerosAreNoHole) {
  stored_size({{"zeros", std::string(100000, '\0')}});
  EXPECT_EQ(Archive::open(path_).resolve("zeros").data_size, 100000U);
}

TEST_F(Repeats, PatchworksOfCopiesAndRunsRoundTrip) {
  std::mt19937_64 random(1);
  for (const int level : {1, 5, 7}) {
    test::Files files;
    std::string all = random_bytes(100, 0);
    for (int file = 0; file < 12; ++file) {
      const std::size_t start = all.size();
      for (int patch = 0; patch < 15; ++patch) {
        const std::size_t length = random() % (std::size_t{64} << random() % 11);
        // A copy from a short distance overlaps itself, and is a run.
        const std::size_t distance = 1 + random() % std::min(all.size(), std::size_t{2} << random() % 22);
        for (std::size_t i = 0; i < length; ++i) all += all[all.size() - distance];
        all += random_bytes(random() % 2 * (random() % 3000), random());
      }
      files[std::to_string(file)] = all.substr(start);
    }
    EXPECT_LT(stored_size(files, {.level = level}), all.size() * 3 / 4);
  }
}

TEST_F(Repeats, NoiseGrowsByAtMostAFifthOfAPercent) {
  const std::size_t size = 3 << 20;
  stored_size({{"noise", random_bytes(size, 1)}});
  EXPECT_LE(test::read_file(path_).size(), size + size / 500);
}

}  // namespace
}  // namespace vfarch::packing
