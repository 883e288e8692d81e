#include <unistd.h>

#include "format/container/fingerprint.h"
#include "read/reader.h"
#include "support/archives.h"
#include "support/samples.h"

namespace vfarch::read {
namespace {

using test::FailsWith;

TEST(Damage, NoFlippedByteIsEverReturned) {
  const test::TempDir dir;
  const test::Files files{
      {"a/text", test::prose(2500, 1)}, {"noise", test::random_bytes(300, 2)}, {"run", std::string(9000, 'x')}};
  const std::string path = test::pack_files(dir, files, {.segment_size = 1000});
  std::string bytes = test::read_file(path);
  const std::size_t trailer = bytes.size() - format::kTrailerSize;
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    bytes[at] ^= 0x10;
    test::write_file(path, bytes);
    // Reading everything touches every byte of this archive but its fingerprint.
    if (at >= trailer - format::kFingerprintSize && at < trailer) {
      ASSERT_EQ(test::read_files(Archive::open(path)), files) << "byte " << at;
    } else {
      ASSERT_THAT([&] { test::read_files(Archive::open(path)); }, FailsWith(ErrorKind::damaged, path)) << "byte " << at;
    }
    bytes[at] ^= 0x10;
  }
}

TEST(Damage, ABadPageCostsOnlyItsOwnRange) {
  const test::TempDir dir;
  const std::string text = test::prose(300000, 1);
  const std::string path = test::pack_files(dir, {{"file", text}});
  const format::SegmentRecord segment = Reader::of(Archive::open(path)).stream().segment_at(0);
  std::string bytes = test::read_file(path);
  bytes[segment.ref.end() - 5 * format::kBodyPageSize] ^= 1;
  test::write_file(path, bytes);

  const File file = Archive::open(path).open_file("file");
  std::size_t lost = 0;
  for (std::size_t offset = 0; offset < text.size(); offset += 1000) {
    try {
      ASSERT_EQ(test::read_range(file, offset, 1000), text.substr(offset, 1000));
    } catch (const Error& error) {
      EXPECT_THAT(error.what(), testing::HasSubstr("fails its checksum"));
      lost += 1000;
    }
  }
  EXPECT_GT(lost, 0U);
  EXPECT_LT(lost, text.size() / 8);
}

TEST(Damage, AnArchiveThatShrinksUnderTheReaderGivesAnError) {
  const test::TempDir dir;
  const std::string path = test::pack_files(dir, {{"file", test::prose(100000, 1)}});
  const File file = Archive::open(path).open_file("file");
  ASSERT_EQ(::truncate(path.c_str(), 2000), 0);
  EXPECT_THAT([&] { test::read_range(file, 50000, 10); }, FailsWith(ErrorKind::damaged, "truncated"));
}

TEST(Damage, AnArchiveStoredInAnArchiveIsNotTakenForIt) {
  const test::TempDir dir;
  const std::string inner =
      test::read_file(test::pack_files(dir, {{"noise", test::random_bytes(20000, 1)}}, {}, "inner.vfa"));
  const std::string path = test::pack_files(dir, {{"inner.vfa", inner}});
  const std::string outer = test::read_file(path);
  ASSERT_NE(outer.find(inner), std::string::npos);
  test::write_file(path, outer.substr(0, outer.find(inner) + inner.size()));
  EXPECT_THAT([&] { Archive::open(path); }, FailsWith(ErrorKind::damaged, "truncated"));
}

}  // namespace
}  // namespace vfarch::read
