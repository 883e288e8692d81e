#include <unistd.h>

#include <random>

#include <fmt/format.h>

#include "support/archives.h"
#include "support/samples.h"
#include "vfarch/tooling/inspect.h"

namespace vfarch::packing {
namespace {

using test::FailsWith;
using test::Files;

class Append : public testing::Test {
 protected:
  /// Returns by how much the archive grew.
  std::size_t add(const Files& files, bool snapshot = true) {
    const std::size_t before = ::access(path_.c_str(), F_OK) == 0 ? bytes().size() : 0;
    test::pack_files(dir_, files, {.mtime = Timestamp{}, .append = true, .delete_missing = snapshot});
    return bytes().size() - before;
  }

  std::string bytes() const { return test::read_file(path_); }
  Files generation(std::uint32_t number) const {
    return test::read_files(Archive::open(path_, {.generation = number}));
  }

  test::TempDir dir_;
  std::string path_ = dir_ / "test.vfa";
  const Files first_{{"a", test::prose(3000, 1)}, {"d/b", "old"}};
  const Files second_{{"a", test::prose(3000, 1)}, {"d/b", test::log_lines(2000, 2)}};
};

TEST_F(Append, CutAtAnyByteLeavesTheEarlierGenerationWholeAndTheNextCarriesOn) {
  const std::size_t first_size = add(first_);
  add(second_);
  const std::string whole = bytes();
  for (std::size_t size = first_size; size < whole.size(); ++size) {
    test::write_file(path_, whole.substr(0, size));
    int warnings = 0;
    const Archive archive = Archive::open(path_, {.warn = [&](const std::string&) { ++warnings; }});
    ASSERT_TRUE(test::read_files(archive) == first_) << size;
    ASSERT_EQ(warnings, size == first_size ? 0 : 1) << size;
    if (size % 61 != 0 && size != whole.size() - 1) continue;
    add(second_);
    ASSERT_TRUE(generation(1) == first_ && generation(2) == second_) << size;
    ASSERT_EQ(bytes().size(), whole.size());
  }
}

TEST_F(Append, CarriesOnAfterAPowerCutLeftZerosBeforeItsCatalog) {
  const std::size_t first_size = add(first_);
  add(second_);
  const std::string whole = bytes();
  const std::size_t before_trailer = whole.size() - 100;
  for (std::size_t written = first_size; written < whole.rfind("CATL"); written += 37) {
    test::write_file(path_, whole.substr(0, written) + std::string(before_trailer - written, '\0'));
    add(second_);
    ASSERT_TRUE(generation(1) == first_ && generation(2) == second_) << written;
  }
}

TEST_F(Append, RefusesATailThatIsCompleteButDamaged) {
  add(first_);
  add(second_);
  const std::string whole = bytes();
  const auto expect_refusal = [&](const std::string& damaged) {
    test::write_file(path_, damaged);
    EXPECT_THAT([&] { add(first_); }, FailsWith(ErrorKind::damaged, "may hold data"));
    EXPECT_TRUE(bytes() == damaged);
    EXPECT_TRUE(generation(0) == first_);
  };
  for (std::size_t from_end = 1; from_end <= 100; from_end += 3) {
    std::string flipped = whole;
    flipped[whole.size() - from_end] ^= 1;
    expect_refusal(flipped);
  }
  expect_refusal(whole.substr(0, whole.size() - 100) + std::string(100, '\0'));
}

TEST_F(Append, AFailureLeavesTheArchiveAsItWas) {
  add(first_);
  const std::string before = bytes();
  test::write_file(dir_ / "large", test::random_bytes(12 << 20, 1));
  PackOptions options{.threads = 1, .append = true};
  options.progress = [&](const PackProgress& now) {
    if (now.archive_bytes > before.size()) throw std::runtime_error("stop");
    ::usleep(60000);  // Past the interval between reports.
  };
  EXPECT_THROW(pack(PathsInput{{dir_ / "large"}}, path_, options), std::runtime_error);
  EXPECT_TRUE(bytes() == before);
}

TEST_F(Append, StoresNothingAgainOfWhatWasRenamedGrewOrCameBack) {
  const std::string log = test::random_bytes(1500000, 1);
  const std::string more = test::random_bytes(5000, 2);
  const auto content_size = [&] { return space_usage(Archive::open(path_)).content_size; };
  add({{"app.log", log}, {"small", "tiny"}});
  add({{"app.log", log + more}});
  EXPECT_EQ(content_size(), log.size() + 4 + more.size());
  add({{"app.log.1", log + more + "!"}, {"back", "tiny"}});
  EXPECT_LE(content_size(), log.size() + 4 + more.size() + 1);
  add({{"edited", "new start" + log.substr(1000)}});
  EXPECT_LE(content_size(), log.size() + 4 + more.size() + 10);
  EXPECT_TRUE(generation(3) == Files({{"app.log.1", log + more + "!"}, {"back", "tiny"}}));
}

TEST_F(Append, SharesUnchangedPagesAndKeepsInodeNumbers) {
  Files files;
  std::mt19937_64 random(1);
  for (int i = 0; i < 6000; ++i) files[fmt::format("{}/{:x}", i % 3, random())] = std::to_string(i);
  const std::size_t first_size = add(files);
  const std::string last_path = files.rbegin()->first;
  const InodeNumber inode = Archive::open(path_).resolve(last_path).inode;
  EXPECT_LT(add(files), 500U);
  EXPECT_LT(add({{"0/0", "new"}, {last_path, "changed"}}, false), first_size / 4);
  EXPECT_EQ(Archive::open(path_).resolve(last_path).inode, inode);
  EXPECT_TRUE(generation(1) == files);
  files["0/0"] = "new";
  files[last_path] = "changed";
  EXPECT_TRUE(generation(3) == files);
}

TEST_F(Append, RandomHistoriesMatchAModelAndSurviveRepacking) {
  std::mt19937_64 random(2);
  std::vector<Files> history;
  for (Files model; history.size() < 25; history.push_back(model)) {
    Files files;
    for (std::size_t count = random() % 6; count > 0; --count) {
      const std::string name = fmt::format("d{}/f{}", random() % 3, random() % 4);
      const std::size_t size = random() % 4 * 6000;
      files[name] = test::prose(size, random() % 3);
    }
    const bool snapshot = random() % 3 == 0;
    add(files, snapshot);
    if (!snapshot) files.merge(model);
    model = files;
  }
  pack(ArchiveInput{path_}, dir_ / "copy.vfa", {.level = 7});
  for (std::uint32_t number = 1; number <= history.size(); ++number) {
    ASSERT_TRUE(generation(number) == history[number - 1]) << number;
    ASSERT_TRUE(test::read_files(Archive::open(dir_ / "copy.vfa", {.generation = number})) == history[number - 1])
        << number;
  }
}

TEST_F(Append, ReplacingOneNameOfAHardLinkLeavesTheOtherItsInode) {
  test::write_file(dir_ / "tree/a", "shared");
  ASSERT_EQ(::link((dir_ / "tree/a").c_str(), (dir_ / "tree/b").c_str()), 0);
  pack(PathsInput{{dir_ / "tree"}}, path_);
  const Stat before = Archive::open(path_).resolve("b");
  add({{"a", "replaced"}}, false);
  const Archive after = Archive::open(path_);
  EXPECT_EQ(before.links, 2U);
  EXPECT_EQ(after.resolve("b").links, 1U);
  EXPECT_EQ(after.resolve("b").inode, before.inode);
  EXPECT_EQ(test::read_files(after), Files({{"a", "replaced"}, {"b", "shared"}}));
}

}  // namespace
}  // namespace vfarch::packing
