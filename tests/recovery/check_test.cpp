#include "vfarch/tooling/check.h"

#include <fcntl.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <random>

#include "io/file.h"
#include "read/reader.h"
#include "recovery/survey.h"
#include "support/archives.h"
#include "support/samples.h"

namespace vfarch::recovery {
namespace {

using test::Files;
using testing::ElementsAre;
using testing::Field;
using testing::IsEmpty;

CheckReport check_alone(const std::string& path) { return vfarch::check(path, {.threads = 1}); }

std::vector<Section> sections_of(const std::string& path, format::SectionType type) {
  std::vector<Section> sections = Survey(read::ArchiveFile(path)).sections;
  std::erase_if(sections, [&](const Section& section) { return section.frame.type != type; });
  return sections;
}

void flip(const std::string& path, std::uint64_t offset) {
  const io::Descriptor file(::open(path.c_str(), O_RDWR | O_CLOEXEC));
  std::string byte(1, '\0');
  io::read_at(file.get(), offset, byte, path);
  byte[0] = static_cast<char>(byte[0] ^ 1 << offset % 8);
  io::write_at(file.get(), offset, byte, path);
}

/// Two generations, with a dictionary, coded and stored segments, a hole, a repeat, an attribute, an index and parity.
class SmallArchive : public testing::Test {
 protected:
  void SetUp() override {
    generations_ = {
        {{"d/text", test::prose(1200, 1)}, {"run", std::string(9000, 'x')}, {"hole", std::string(8192, 0)}}};
    for (const auto& [name, bytes] : generations_[0]) test::write_file(dir_ / ("tree/" + name), bytes);
    ASSERT_EQ(::truncate((dir_ / "tree/hole").c_str(), 0) | ::truncate((dir_ / "tree/hole").c_str(), 8192), 0);
    ::setxattr((dir_ / "tree/run").c_str(), "user.a", "b", 1, 0);  // Where the filesystem has them.
    pack(PathsInput{{dir_ / "tree"}}, path_, {.search_index = true, .method = Method::lt_repair});
    generations_.push_back(generations_[0]);
    test::write_file(dir_ / "tree/noise", generations_[1]["noise"] = test::random_bytes(100, 2));
    pack(PathsInput{{dir_ / "tree"}}, path_, {.parity = 5, .append = true});
    ASSERT_THAT(sections_of(path_, format::kDictionarySection), testing::SizeIs(1));
    ASSERT_THAT(check_alone(path_).faults, IsEmpty());
  }

  /// Returns whether a reader fails or warns.
  bool reads_nothing_wrong() const {
    bool warned = false;
    try {
      const Archive archive = Archive::open(path_, {.warn = [&](const std::string&) { warned = true; }});
      EXPECT_TRUE(test::read_files(archive) == generations_.at(archive.generation().number - 1));
      return warned;
    } catch (const Error&) {
      return true;
    }
  }

  bool check_fails() const {
    try {
      return !check_alone(path_).faults.empty();
    } catch (const Error& error) {
      return error.kind() == ErrorKind::not_an_archive;
    }
  }

  test::TempDir dir_;
  std::string path_ = dir_ / "small.vfa";
  std::vector<Files> generations_;
};

TEST_F(SmallArchive, EachFlippedByteIsFoundAndNeverRead) {
  const std::uint64_t size = test::read_file(path_).size();
  for (std::uint64_t at = 0; at < size && !HasFailure(); ++at) {
    flip(path_, at);
    ASSERT_TRUE(check_fails()) << "byte " << at;
    ASSERT_TRUE(reads_nothing_wrong() || at < size - format::kTrailerSize) << "byte " << at;
    flip(path_, at);
  }
}

TEST_F(SmallArchive, EachCutIsFoundUnlessItIsAtATrailersEnd) {
  const std::vector<Section> trailers = sections_of(path_, format::kTrailerSection);
  ASSERT_EQ(trailers.size(), 4U);
  for (std::uint64_t size = trailers.back().end(); size-- > 0 && !HasFailure();) {
    ASSERT_EQ(::truncate(path_.c_str(), static_cast<off_t>(size)), 0);
    const bool is_whole = std::ranges::count(trailers, size, &Section::end) != 0;
    ASSERT_NE(check_fails(), is_whole) << size << " bytes";
    ASSERT_NE(reads_nothing_wrong(), is_whole) << size << " bytes";
  }
}

TEST_F(SmallArchive, ALostTrailerOrCatalogCostsItsGeneration) {
  const auto whole_first = AllOf(Field(&DamagedPath::path, "."), Field(&DamagedPath::first_generation, 1),
                                 Field(&DamagedPath::last_generation, 1), Field(&DamagedPath::ranges, IsEmpty()));
  for (const Section& section :
       {sections_of(path_, format::kTrailerSection)[1], sections_of(path_, format::kCatalogSection)[0]}) {
    flip(path_, section.end() - 1);
    EXPECT_THAT(check_alone(path_).paths, ElementsAre(whole_first));
    flip(path_, section.end() - 1);
  }
}

bool is_readable(const File& file, std::uint64_t begin, std::uint64_t end) {
  try {
    test::read_range(file, begin, end - begin);
    return true;
  } catch (const Error&) {
    return false;
  }
}

TEST(Check, NamesExactlyTheBytesThatCannotBeRead) {
  const test::TempDir dir;
  const std::string text = test::prose(400000, 1);
  Files files{{"text", text}, {"part", text.substr(70001, 200000)}, {"noise", test::random_bytes(60000, 1)}};
  for (int i = 0; i < 30; ++i) files["small/" + std::to_string(i)] = test::log_lines(3000, i);
  const std::string path = test::pack_files(dir, files, {.level = 1, .segment_size = 100000});
  const std::string original = test::read_file(path);
  const std::uint64_t segments_end = sections_of(path, format::kSegmentSection).back().end();
  std::mt19937 random(1);
  for (int round = 0; round < 20; ++round) {
    test::write_file(path, original);
    for (int i = 0; i < 3; ++i) flip(path, format::kHeaderSize + random() % (segments_end - format::kHeaderSize));
    std::map<std::string, Ranges> named;
    for (const DamagedPath& damaged : vfarch::check(path).paths) named[damaged.path] = damaged.ranges;
    ASSERT_FALSE(named.empty());
    const Archive archive = Archive::open(path);
    for (const auto& [name, bytes] : files) {
      const File file = archive.open_file(name);
      std::uint64_t done = 0;
      for (const ByteRange& range : named[name]) {
        EXPECT_TRUE(is_readable(file, done, range.offset)) << name << " before " << range.offset;
        EXPECT_FALSE(is_readable(file, range.offset, range.offset + 1)) << name << " at " << range.offset;
        EXPECT_FALSE(is_readable(file, range.end() - 1, range.end())) << name << " before " << range.end();
        done = range.end();
      }
      EXPECT_TRUE(is_readable(file, done, bytes.size())) << name;
    }
  }
}

TEST(Check, ADamagedFileIsNamedOnceForTheGenerationsThatShareIt) {
  const test::TempDir dir;
  const std::string path = test::pack_files(dir, {{"first", "1"}});
  test::pack_files(dir, {{"noise", test::random_bytes(20000, 1)}}, {.append = true});
  test::pack_files(dir, {{"third", "3"}}, {.append = true});
  flip(path, sections_of(path, format::kSegmentSection)[1].end() - 1);
  const CheckReport report = vfarch::check(path);
  EXPECT_THAT(report.faults, testing::SizeIs(1));
  EXPECT_THAT(report.paths, ElementsAre(testing::FieldsAre("noise", 2, 3, ElementsAre(ByteRange{16384, 3616}))));
}

TEST(Check, ALostPageOfTheCatalogNamesItsFilesOrTheirDirectory) {
  const test::TempDir dir;
  Files files;
  for (int i = 0; i < 1100; ++i) files["d/" + std::to_string(i)] = std::to_string(i);
  const std::string path = test::pack_files(dir, files);
  for (const Section& page : sections_of(path, format::kPageSection)) {
    flip(path, page.end() - 1);
    std::set<std::string> named;
    for (const DamagedPath& damaged : vfarch::check(path).paths) named.insert(damaged.path);
    const Archive archive = Archive::open(path);
    for (const auto& [name, bytes] : files) {
      bool is_right = false;
      try {
        is_right = test::read_range(archive.open_file(name), 0, 9) == bytes;
      } catch (const Error&) {
        ASSERT_TRUE(named.contains(name) || named.contains("d") || named.contains(".")) << name << " " << page.offset;
      }
      ASSERT_FALSE(is_right && named.contains(name)) << name;
    }
    flip(path, page.end() - 1);
  }
}

TEST(Check, RepeatsPastTheLimitAreLeftOutWithAWarningUnlessTheyAreZeros) {
  const test::TempDir dir;
  const std::string path = test::pack_files(dir, {{"x", std::string(1 << 20, 'x')}, {"0", std::string(1 << 22, 0)}});
  std::vector<std::string> warnings;
  const auto warn = [&](const std::string& message) { warnings.push_back(message); };
  EXPECT_THAT(vfarch::check(path, {.run_limit = 1 << 20, .warn = warn}).faults, IsEmpty());
  EXPECT_THAT(warnings, IsEmpty());
  EXPECT_THAT(vfarch::check(path, {.run_limit = 1 << 19, .warn = warn}).faults, IsEmpty());
  EXPECT_THAT(warnings, ElementsAre(testing::HasSubstr("digests of 1 of its files")));
}

}  // namespace
}  // namespace vfarch::recovery
