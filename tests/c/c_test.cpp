#include "vfarch/c.h"

#include <sys/stat.h>
#include <unistd.h>

#include <thread>

#include <fmt/format.h>

#include "format/container/container.h"
#include "format/index/search_index.h"
#include "support/archives.h"
#include "support/samples.h"

namespace vfarch {
namespace {

using namespace std::string_literals;
using testing::ElementsAre;
using testing::HasSubstr;

/// Equals `status`, which came with `text` in the last error.
MATCHER_P2(Fails, status, text, "") {
  *result_listener << vfarch_last_error();
  return arg == status && std::string_view(vfarch_last_error()).find(text) != std::string_view::npos;
}

std::int32_t add_name(void* names, const char* name, const vfarch_metadata* metadata) {
  static_cast<std::vector<std::string>*>(names)->push_back(fmt::format("{}:{}", name, metadata->size));
  return 0;
}

std::int32_t add_line(void* lines, const vfarch_line* line) {
  static_cast<std::vector<std::string>*>(lines)->push_back(
      fmt::format("{}:{}:{}:{}", line->path, line->number, line->offset, std::string_view(line->text, line->size)));
  return 0;
}

class CInterface : public testing::Test {
 protected:
  void SetUp() override {
    test::write_file(dir_ / "tree/dir/words", "one\nOne.\nstone\n\xc3\xa9\n");
    test::write_file(dir_ / "tree/dir/zero", "\0one\n"s);
    test::write_file(dir_ / "tree/noise", noise_);
    ASSERT_EQ(symlink("noise", (dir_ / "tree/link").c_str()), 0);
    repack({.owner = 12, .group = 34, .mtime = Timestamp{-5, 678}});
  }

  void TearDown() override { vfarch_close(archive_); }

  std::int32_t reopen(const vfarch_options* options = nullptr) {
    vfarch_close(archive_);
    return vfarch_open(path_.c_str(), options, &archive_);
  }

  void repack(const PackOptions& options) {
    pack(PathsInput{{dir_ / "tree"}}, path_, options);
    ASSERT_EQ(reopen(), VFARCH_OK);
  }

  std::int32_t reopen_as(std::string_view bytes) {
    test::write_file(path_, bytes);
    return reopen();
  }

  std::vector<std::string> search(const char* pattern, std::uint32_t flags) {
    std::vector<std::string> lines;
    const std::int64_t count = vfarch_search(archive_, "dir", pattern, flags, add_line, &lines);
    EXPECT_EQ(count, std::ssize(lines));
    EXPECT_EQ(vfarch_search(archive_, "dir", pattern, flags, nullptr, nullptr), count);
    return lines;
  }

  const test::TempDir dir_;
  const std::string path_ = dir_ / "a.vfa";
  const std::string noise_ = test::random_bytes(30000, 1);
  vfarch_archive* archive_ = nullptr;
  vfarch_metadata metadata_{};
};

TEST_F(CInterface, StatGivesWhatTheDiskHad) {
  struct stat original {};
  ASSERT_EQ(stat((dir_ / "tree/noise").c_str(), &original), 0);
  ASSERT_EQ(vfarch_stat(archive_, "/link", 0, &metadata_), VFARCH_OK);
  const vfarch_metadata& m = metadata_;
  EXPECT_EQ(m.inode, Archive::open(path_).resolve("noise").inode);
  EXPECT_EQ(std::tuple(m.size, m.data_size, m.mtime_seconds, m.mtime_nanoseconds, m.mode, m.links, m.uid, m.gid),
            std::tuple(30000U, 30000U, -5, 678U, original.st_mode, 1U, 12U, 34U));
  ASSERT_EQ(vfarch_stat(archive_, "link", VFARCH_STAT_NO_FOLLOW, &metadata_), VFARCH_OK);
  EXPECT_TRUE(S_ISLNK(metadata_.mode));
}

TEST_F(CInterface, ListsInOrderUntilToldToStop) {
  std::vector<std::string> names;
  EXPECT_EQ(vfarch_list(archive_, "", add_name, &names), VFARCH_OK);
  const auto once = [](void* to, const char* name, const vfarch_metadata* m) { return add_name(to, name, m) + 1; };
  EXPECT_EQ(vfarch_list(archive_, "dir/", once, &names), VFARCH_OK);
  EXPECT_THAT(names, ElementsAre("dir:0", "link:5", "noise:30000", "words:18"));
}

TEST_F(CInterface, AFileReadsAnyRangeAfterItsArchiveIsClosed) {
  vfarch_file* file = nullptr;
  ASSERT_EQ(vfarch_open_file(archive_, "noise", &file), VFARCH_OK);
  vfarch_close(std::exchange(archive_, nullptr));
  for (const std::uint64_t offset : {0UL, 12345UL, 29990UL, 30000UL, UINT64_MAX}) {
    std::string bytes(100, '\0');
    bytes.resize(vfarch_read(file, offset, bytes.data(), bytes.size()));
    EXPECT_EQ(bytes, noise_.substr(std::min<std::uint64_t>(offset, noise_.size()), 100));
  }
  EXPECT_EQ(vfarch_read(file, 0, nullptr, 0), 0);
  EXPECT_THAT(vfarch_read(file, 0, nullptr, 1), Fails(VFARCH_ERROR_INVALID_ARGUMENT, "'buffer'"));
  EXPECT_THAT(vfarch_read(file, 0, &metadata_, UINT64_MAX), Fails(VFARCH_ERROR_INVALID_ARGUMENT, "size"));
  vfarch_close_file(file);
}

TEST_F(CInterface, EachSearchFlagHasItsEffect) {
  EXPECT_THAT(search("one", 0), ElementsAre("dir/words:0:0:one", "dir/words:0:9:stone", "dir/zero:0:0:\0one"s));
  EXPECT_THAT(search("e.", VFARCH_SEARCH_FIXED_STRINGS), ElementsAre("dir/words:0:4:One."));
  EXPECT_THAT(search("^.", VFARCH_SEARCH_FIXED_STRINGS), ElementsAre());
  EXPECT_THAT(search("STONE", VFARCH_SEARCH_IGNORE_CASE), ElementsAre("dir/words:0:9:stone"));
  EXPECT_THAT(search("one", VFARCH_SEARCH_WHOLE_WORDS), ElementsAre("dir/words:0:0:one", "dir/zero:0:0:\0one"s));
  EXPECT_THAT(search("one", VFARCH_SEARCH_WHOLE_LINES), ElementsAre("dir/words:0:0:one"));
  EXPECT_THAT(search("ne", VFARCH_SEARCH_INVERT), ElementsAre("dir/words:0:15:\xc3\xa9"));
  EXPECT_THAT(search("stone", VFARCH_SEARCH_LINE_NUMBERS), ElementsAre("dir/words:3:9:stone"));
  EXPECT_THAT(search("one", VFARCH_SEARCH_SKIP_BINARY), ElementsAre("dir/words:0:0:one", "dir/words:0:9:stone"));
  EXPECT_THAT(search("^.$", VFARCH_SEARCH_UTF8), ElementsAre("dir/words:0:15:\xc3\xa9"));
  EXPECT_THAT(search("^.$", 0), ElementsAre());
  const auto stop = [](void*, const vfarch_line*) { return 1; };
  EXPECT_EQ(vfarch_search(archive_, "", "one", 0, stop, nullptr), 1);
}

TEST_F(CInterface, CountsEachStringOfAnyBytes) {
  const std::array strings{&noise_[100], "no such string"};
  const std::array<std::uint64_t, 2> sizes{600, 14};
  std::array<std::uint64_t, 2> counts{7, 7};
  ASSERT_EQ(vfarch_count_each(archive_, "noise", strings.data(), sizes.data(), 2, counts.data()), VFARCH_OK);
  EXPECT_THAT(counts, ElementsAre(1, 0));
  EXPECT_THAT(vfarch_count_each(archive_, "", strings.data(), nullptr, 2, counts.data()),
              Fails(VFARCH_ERROR_INVALID_ARGUMENT, "'sizes' is NULL"));
}

TEST_F(CInterface, RefusesNullPointers) {
  const auto names = [](const char* name) { return Fails(VFARCH_ERROR_INVALID_ARGUMENT, "'"s + name + "' is NULL"); };
  vfarch_archive* other = archive_;
  vfarch_file* file = nullptr;
  EXPECT_THAT(vfarch_open(nullptr, nullptr, &other), names("path"));
  EXPECT_EQ(other, nullptr);
  EXPECT_THAT(vfarch_open(path_.c_str(), nullptr, nullptr), names("archive"));
  EXPECT_THAT(vfarch_stat(nullptr, "", 0, &metadata_), names("archive"));
  EXPECT_THAT(vfarch_stat(archive_, nullptr, 0, &metadata_), names("path"));
  EXPECT_THAT(vfarch_stat(archive_, "", 0, nullptr), names("metadata"));
  EXPECT_THAT(vfarch_list(nullptr, "", add_name, nullptr), names("archive"));
  EXPECT_THAT(vfarch_list(archive_, nullptr, add_name, nullptr), names("path"));
  EXPECT_THAT(vfarch_list(archive_, "", nullptr, nullptr), names("visit"));
  EXPECT_THAT(vfarch_open_file(nullptr, "noise", &file), names("archive"));
  EXPECT_THAT(vfarch_open_file(archive_, nullptr, &file), names("path"));
  EXPECT_THAT(vfarch_open_file(archive_, "noise", nullptr), names("file"));
  EXPECT_THAT(vfarch_read(nullptr, 0, &metadata_, 1), names("file"));
  EXPECT_THAT(vfarch_search(nullptr, "", "a", 0, nullptr, nullptr), names("archive"));
  EXPECT_THAT(vfarch_search(archive_, nullptr, "a", 0, nullptr, nullptr), names("path"));
  EXPECT_THAT(vfarch_search(archive_, "", nullptr, 0, nullptr, nullptr), names("pattern"));
  vfarch_close(nullptr);
  vfarch_close_file(nullptr);
}

TEST_F(CInterface, RefusesWhatOnlyALaterReleaseCouldMean) {
  EXPECT_THAT(vfarch_stat(archive_, "", 2, &metadata_), Fails(VFARCH_ERROR_INVALID_ARGUMENT, "flags"));
  EXPECT_THAT(vfarch_search(archive_, "", "a", 1U << 30, nullptr, nullptr),
              Fails(VFARCH_ERROR_INVALID_ARGUMENT, "flags"));
  const vfarch_options options{.reserved = {0, 0, 0, 0, 0, 1}};
  EXPECT_THAT(reopen(&options), Fails(VFARCH_ERROR_INVALID_ARGUMENT, "reserved"));
}

TEST_F(CInterface, AWrongRequestNamesThePath) {
  vfarch_file* file = nullptr;
  EXPECT_THAT(vfarch_stat(archive_, "none", 0, &metadata_), Fails(VFARCH_ERROR_NOT_FOUND, "a.vfa: none"));
  EXPECT_THAT(vfarch_search(archive_, "gone", "a", 0, nullptr, nullptr), Fails(VFARCH_ERROR_NOT_FOUND, "gone"));
  EXPECT_THAT(vfarch_list(archive_, "noise", add_name, nullptr), Fails(VFARCH_ERROR_INVALID_ARGUMENT, "a.vfa: noise"));
  EXPECT_THAT(vfarch_open_file(archive_, "dir", &file), Fails(VFARCH_ERROR_INVALID_ARGUMENT, "a.vfa: dir"));
  EXPECT_THAT(vfarch_search(archive_, "", "[a", 0, nullptr, nullptr), Fails(VFARCH_ERROR_INVALID_ARGUMENT, "["));
}

TEST_F(CInterface, EachFaultOfAnArchiveHasItsStatus) {
  std::string bytes = test::read_file(path_);
  bytes.at(bytes.find(noise_.substr(15000, 16))) ^= 1;
  ASSERT_EQ(reopen_as(bytes), VFARCH_OK);
  vfarch_file* file = nullptr;
  ASSERT_EQ(vfarch_open_file(archive_, "noise", &file), VFARCH_OK);
  EXPECT_THAT(vfarch_read(file, 15000, &metadata_, 1), Fails(VFARCH_ERROR_DAMAGED, "checksum"));
  vfarch_close_file(file);
  EXPECT_THAT(vfarch_search(archive_, "", "a", 0, nullptr, nullptr), Fails(VFARCH_ERROR_DAMAGED, "noise"));

  EXPECT_THAT(reopen_as(bytes.substr(0, 1000)), Fails(VFARCH_ERROR_DAMAGED, "truncated"));
  EXPECT_THAT(reopen_as(noise_), Fails(VFARCH_ERROR_NOT_AN_ARCHIVE, path_));
  std::string newer = bytes.substr(0, 8);
  format::put<std::uint32_t>(newer, format::kVersion + 1);
  format::put<std::uint32_t>(newer, format::checksum(newer));
  EXPECT_THAT(reopen_as(newer), Fails(VFARCH_ERROR_UNSUPPORTED, "newer"));
  ASSERT_EQ(unlink(path_.c_str()), 0);
  EXPECT_THAT(reopen(), Fails(VFARCH_ERROR_IO, path_));
}

TEST_F(CInterface, NoExceptionGetsOut) {
  const auto throwing = [&](auto thrown) {
    const auto visit = [](void* what, const vfarch_line*) -> std::int32_t {
      throw decltype(thrown)(*static_cast<decltype(thrown)*>(what));
    };
    return vfarch_search(archive_, "", "one", 0, visit, &thrown);
  };
  EXPECT_THAT(throwing(Error(ErrorKind::refused, "too much")), Fails(VFARCH_ERROR_REFUSED, "too much"));
  EXPECT_THAT(throwing(std::bad_alloc()), Fails(VFARCH_ERROR_NO_MEMORY, "memory"));
  EXPECT_THAT(throwing(std::logic_error("mine")), Fails(VFARCH_ERROR_OTHER, "mine"));
  EXPECT_THAT(throwing(7), Fails(VFARCH_ERROR_OTHER, "callback"));
}

TEST_F(CInterface, WarnsWhenItFallsBackToAnEarlierGeneration) {
  test::write_file(dir_ / "tree/new", "new");
  repack({.append = true});
  EXPECT_EQ(vfarch_last_warning(), nullptr);
  EXPECT_EQ(vfarch_stat(archive_, "new", 0, &metadata_), VFARCH_OK);

  const std::string bytes = test::read_file(path_);
  ASSERT_EQ(reopen_as(bytes.substr(0, bytes.size() - 1)), VFARCH_OK);
  EXPECT_EQ(vfarch_stat(archive_, "new", 0, &metadata_), VFARCH_ERROR_NOT_FOUND);
  EXPECT_THAT(vfarch_last_warning(), HasSubstr("after generation 1"));

  test::write_file(path_, bytes);
  vfarch_options options{.cache_size = 1, .generation = 1, .threads = 1};
  ASSERT_EQ(reopen(&options), VFARCH_OK);
  EXPECT_EQ(vfarch_last_warning(), nullptr);
  EXPECT_EQ(vfarch_stat(archive_, "new", 0, &metadata_), VFARCH_ERROR_NOT_FOUND);
  options.generation = 3;
  EXPECT_THAT(reopen(&options), Fails(VFARCH_ERROR_NOT_FOUND, "generation 3"));
}

TEST_F(CInterface, WarnsWhenTheSearchIndexIsDamaged) {
  repack({.overwrite = true, .search_index = true});
  std::string bytes = test::read_file(path_), tag;
  format::put<std::uint32_t>(tag, static_cast<std::uint32_t>(format::kFilterSection));
  bytes.at(bytes.find(tag) + format::kFrameSize) ^= 1;
  ASSERT_EQ(reopen_as(bytes), VFARCH_OK);
  EXPECT_EQ(vfarch_search(archive_, "", "stone", 0, nullptr, nullptr), 1);
  EXPECT_THAT(vfarch_last_warning(), HasSubstr("without the index"));
}

TEST_F(CInterface, ThreadsHaveTheirOwnLastError) {
  vfarch_stat(archive_, "mine", 0, &metadata_);
  std::thread([&] {
    EXPECT_STREQ(vfarch_last_error(), "");
    EXPECT_THAT(vfarch_stat(archive_, "theirs", 0, &metadata_), Fails(VFARCH_ERROR_NOT_FOUND, "theirs"));
  }).join();
  EXPECT_THAT(vfarch_last_error(), HasSubstr("mine"));
}

}  // namespace
}  // namespace vfarch
