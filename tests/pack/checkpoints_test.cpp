#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <future>
#include <thread>

#include <fmt/format.h>
#include <gtest/gtest.h>

#include "io/file.h"
#include "read/reader.h"
#include "support/files.h"
#include "support/samples.h"
#include "vfarch/pack.h"
#include "vfarch/tooling/check.h"
#include "vfarch/tooling/inspect.h"
#include "vfarch/tooling/repair.h"

namespace vfarch {
namespace {

std::string bytes_of(const Archive& archive) {
  const File file = archive.open_file("log");
  std::string bytes(file.size(), '\0');
  file.read(0, bytes);
  return bytes;
}

/// Makes each piece, which must end with a line, a checkpoint of the file "log". The archive must exist.
void collect(const std::string& path, const std::vector<std::string>& pieces, PackOptions options) {
  std::array<int, 2> ends{};
  ASSERT_EQ(::pipe(ends.data()), 0);
  const io::Descriptor reading(ends[0]);
  options.append = options.extend = true;
  options.checkpoint_seconds = 0.001;
  std::uint64_t size = Archive::open(path).generation().size;
  auto packer = std::async(std::launch::async, [&] { return pack(StreamInput{reading.get(), "log"}, path, options); });
  {
    const io::Descriptor writing(ends[1]);
    for (const std::string& piece : pieces) {
      io::write(writing.get(), piece, "the pipe");
      size += piece.size();
      while (Archive::open(path, {.warn = [](const std::string& message) { ADD_FAILURE() << message; }})
                     .generation()
                     .size != size &&
             packer.wait_for(std::chrono::milliseconds(1)) != std::future_status::ready) {
      }
    }
  }
  EXPECT_EQ(packer.get().problems, 0U);
}

class Checkpoints : public testing::Test {
 protected:
  /// Enough files that the tables of inodes and contents have to be cut up.
  void SetUp() override {
    for (int i = 0; i < 150; ++i) test::write_file(work_ / fmt::format("tree/{}", i), fmt::format("file {}", i));
    test::write_file(work_ / "tree/log", "start\n");
    pack(PathsInput{{work_ / "tree"}}, path_, {.search_index = true});
  }

  test::TempDir work_;
  std::string path_ = work_ / "a.vfa";
};

TEST_F(Checkpoints, EachGenerationHoldsItsLinesAndCostsLittle) {
  std::vector<std::string> lines;
  lines.reserve(200);
  for (int i = 0; i < 200; ++i) lines.push_back(fmt::format("line {}\n", i));
  const std::size_t before = test::read_file(path_).size();
  collect(path_, {lines.begin(), lines.begin() + 140}, {});
  collect(path_, {lines.begin() + 140, lines.end()}, {});
  EXPECT_LT(test::read_file(path_).size() - before, 2500 * lines.size());
  pack(PathsInput{{work_ / "tree/7"}}, path_, {.append = true});

  std::string expected = "start\n";
  for (std::uint32_t i = 0; i < lines.size(); ++i) {
    ASSERT_EQ(bytes_of(Archive::open(path_, {.generation = i + 2})), expected += lines[i]);
  }
  EXPECT_EQ(check(path_, {}).faults, std::vector<std::string>());
}

TEST_F(Checkpoints, PiecesThatAreTooSmallAloneGetADictionaryTogether) {
  const std::string log = test::log_lines(1'500'000, 1) + '\n';
  std::vector<std::string> pieces;
  for (std::size_t at = 0; at < log.size(); at += pieces.back().size()) {
    pieces.push_back(log.substr(at, log.find('\n', std::min(at + 60'000, log.size() - 1)) + 1 - at));
  }
  collect(path_, pieces, {});
  const Archive archive = Archive::open(path_);
  EXPECT_EQ(bytes_of(archive), "start\n" + log);
  EXPECT_EQ(space_usage(archive).dictionary_count, 1U);
  EXPECT_EQ(check(path_, {}).faults, std::vector<std::string>());
}

TEST_F(Checkpoints, ALostLastTrailerIsRebuilt) {
  collect(path_, {"a\n", "b\n"}, {});
  const std::string whole = test::read_file(path_);
  test::write_file(path_, whole.substr(0, whole.size() - 40));
  EXPECT_TRUE(repair(path_, work_ / "b.vfa", {}).is_whole());
  EXPECT_EQ(test::read_file(work_ / "b.vfa"), whole);
}

TEST_F(Checkpoints, ARepeatOfAnEarlierCheckpointOrRunIsStoredOnce) {
  const std::size_t before = test::read_file(path_).size();
  std::string line = test::random_bytes(200'000, 1) + '\n';
  std::replace(line.begin(), line.end() - 1, '\n', ' ');
  collect(path_, {line, "a\n", line}, {});
  collect(path_, {"b\n", line}, {});
  EXPECT_EQ(bytes_of(Archive::open(path_)), "start\n" + line + "a\n" + line + "b\n" + line);
  EXPECT_LT(test::read_file(path_).size() - before, line.size() * 3 / 2);
  EXPECT_EQ(check(path_, {}).faults, std::vector<std::string>());
}

TEST_F(Checkpoints, ARepeatInEachDoesNotMakeLaterOnesDearer) {
  std::vector<std::string> pieces;
  pieces.reserve(120);
  for (int i = 0; i < 120; ++i) pieces.push_back(fmt::format("{}{}\n", i, std::string(5000, ' ')));
  collect(path_, pieces, {});
  const Archive archive = Archive::open(path_);
  const read::Reader& reader = read::Reader::of(archive);
  EXPECT_LT(read::extents_of(reader.catalog(), reader.content_of(archive.resolve("log").inode)).size(), 40U);
  EXPECT_EQ(check(path_, {}).faults, std::vector<std::string>());
}

}  // namespace
}  // namespace vfarch
