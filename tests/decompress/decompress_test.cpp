// The decompressor, against what the compressors' own programs write.

#include "decompress/decompress.h"

#include <cstdlib>
#include <random>

#include "format/catalog/content_mark.h"
#include "support/archives.h"
#include "support/samples.h"

namespace vfarch::decompress {
namespace {

using namespace std::string_literals;
using test::FailsWith;

std::string compress(const std::string& command, const std::string& bytes) {
  const test::TempDir dir;
  test::write_file(dir / "in", bytes);
  if (std::system(("cd '" + dir.path() + "' && (" + command + ") <in >out").c_str()) != 0) {
    throw std::runtime_error(command + " failed");
  }
  return test::read_file(dir / "out");
}

/// The source comes in blocks of 1 to `longest` bytes.
std::string decompress(std::string_view bytes, std::size_t longest = SIZE_MAX, const Options& options = {}) {
  std::mt19937_64 random(longest);
  const auto read = [&](std::span<char> buffer) {
    const std::size_t size = bytes.copy(buffer.data(), std::min<std::size_t>(buffer.size(), 1 + random() % longest));
    bytes.remove_prefix(size);
    return size;
  };
  const auto stream = open(io::stream_from(read), "the file", options);
  std::string all;
  for (std::string_view block; block = stream->next(), !block.empty();) all += block;
  return all;
}

struct Compressor {
  std::string name;
  std::string command;
  format::ContentMark mark;
  bool has_checksum = true;
};

void PrintTo(const Compressor& compressor, std::ostream* stream) { *stream << compressor.command; }

class EachFormat : public testing::TestWithParam<Compressor> {};

TEST_P(EachFormat, GivesEveryMemberWhereverTheBlocksAreCut) {
  std::string plain;
  std::string file;
  for (const std::string& member : {test::log_lines(300'000, 1), ""s, test::random_bytes(5000, 2), "x"s}) {
    plain += member;
    file += compress(GetParam().command, member);
  }
  EXPECT_EQ(format::mark_of(file), GetParam().mark);
  for (const std::size_t longest : {1, 3, 17, 700, 1 << 20}) EXPECT_TRUE(decompress(file, longest) == plain) << longest;
  EXPECT_TRUE(decompress(file + std::string(1000, '\0'), 64) == plain);
}

TEST_P(EachFormat, RemovesOneLayer) {
  const std::string inner = compress(GetParam().command, "text\n");
  EXPECT_EQ(decompress(compress(GetParam().command, inner)), inner);
}

TEST_P(EachFormat, RefusesEveryCutAndGivesNoWrongByte) {
  const std::string plain = test::prose(900, 3);
  const std::string file = compress(GetParam().command, plain);
  if (!GetParam().has_checksum) {
    EXPECT_THAT([&] { decompress(file.substr(0, file.size() - 1)); }, FailsWith(ErrorKind::damaged, "truncated"));
    return;
  }
  for (std::size_t at = 0; at < file.size(); at += at < 30 || at + 30 > file.size() ? 1 : 13) {
    // A skippable frame is a whole file by itself.
    if (!format::is_skippable_frame(file) || at != 12) {
      EXPECT_THAT([&] { decompress(file.substr(0, at)); }, FailsWith(ErrorKind::damaged, "the file: ")) << at;
    }
    std::string changed = file;
    changed[at] ^= 0x10;
    try {
      EXPECT_EQ(decompress(changed), plain) << at;
    } catch (const Error& error) {
      EXPECT_THAT(error.what(), testing::StartsWith("the file: "));
    }
  }
}

TEST_P(EachFormat, TellsOfBytesAfterTheLastMember) {
  const std::string file = compress(GetParam().command, "text\n") + "a line that was added later\n";
  EXPECT_THAT([&] { decompress(file); }, FailsWith(ErrorKind::damaged, "are no member"));
  std::uint64_t trailing = 0;
  EXPECT_EQ(decompress(file, 5, {.on_trailing_bytes = [&](std::uint64_t size) { trailing = size; }}), "text\n");
  EXPECT_EQ(trailing, 28);
}

INSTANTIATE_TEST_SUITE_P(, EachFormat,
                         testing::Values(Compressor{"gzip", "gzip -c in", format::ContentMark::gzip},
                                         Compressor{"zstd", "zstd", format::ContentMark::zstd},
                                         Compressor{"pzstd", "pzstd -q -p 1", format::ContentMark::zstd},
                                         Compressor{"xz", "xz -0", format::ContentMark::xz},
                                         Compressor{"lzip", "bsdtar -cf z --format raw --lzip in && cat z",
                                                    format::ContentMark::lzip},
                                         Compressor{"bzip2", "bzip2 -1", format::ContentMark::bzip2},
                                         Compressor{"lz4", "lz4 -q -B4 -BD 2>/dev/null", format::ContentMark::lz4},
                                         Compressor{"legacy_lz4", "lz4 -lq", format::ContentMark::lz4, false}),
                         [](const auto& one) { return one.param.name; });

// These two formats have no checksum, and compress has no end that another member could follow.
TEST(Decompress, ReadsLzmaAndCompress) {
  // The noise fills the table of strings, which is then cleared.
  const std::string mixed = test::log_lines(300'000, 1) + test::random_bytes(200'000, 2) + test::prose(200'000, 3);
  for (const std::string& plain : {mixed, "x"s, std::string(3'000'000, 'a'), test::random_bytes(256, 4)}) {
    for (const char* command : {"xz -0 -F lzma", "bsdtar -cf z --format raw -Z in && cat z"}) {
      const std::string file = compress(command, plain);
      for (const std::size_t longest : {7, 1 << 20}) EXPECT_TRUE(decompress(file, longest) == plain) << command;
    }
  }
  EXPECT_THAT(
      [] {
        decompress(
            "\x1F\x9D\x90"
            "a\x04\x02");
      },
      FailsWith(ErrorKind::damaged, "names no string"));
  EXPECT_THAT(
      [] {
        decompress(
            "\x1F\x9D\x90"
            "a");
      },
      FailsWith(ErrorKind::damaged, "truncated"));
  const std::string file = compress("xz -0 -F lzma", test::prose(900, 3));
  EXPECT_THAT([&] { decompress(file.substr(0, file.size() - 1)); }, FailsWith(ErrorKind::damaged, "truncated"));
}

TEST(Decompress, ReadsEveryKindOfGzipHeaderInPieces) {
  const std::string file = compress(R"(python3 -c '
import struct, sys, zlib
for flags in range(32):
    head = b"\x1f\x8b\x08" + bytes([flags]) + bytes(6)
    head += b"\x06\0BC\x02\0\0\0" * bool(flags & 4) + b"name\0" * bool(flags & 8) + b"note\0" * bool(flags & 16)
    head += struct.pack("<H", zlib.crc32(head) & 0xFFFF) * bool(flags & 2)
    sys.stdout.buffer.write(head + zlib.compress(b"ab")[2:-4] + struct.pack("<II", zlib.crc32(b"ab"), 2))')",
                                    "");
  const std::string plain = compress("gzip -d", file);
  EXPECT_EQ(plain.size(), 64);
  for (std::size_t longest = 1; longest < 40; ++longest) EXPECT_EQ(decompress(file, longest), plain);
}

TEST(Decompress, CallsAWindowPastTheLimitUnsupported) {
  for (const char* command : {"zstd --long=31", "xz --lzma2=preset=0,dict=16MiB"}) {
    const std::string file = compress("cat | "s + command, "text\n");
    EXPECT_EQ(decompress(file), "text\n");
    EXPECT_THAT([&] { decompress(file, 9, {.max_window = 4 << 20}); }, FailsWith(ErrorKind::unsupported, "4 MiB"));
  }
}

TEST(Decompress, JudgesAZstdFrameAlikeWholeAndInPieces) {
  const std::string promises_256_bytes = "\x28\xB5\x2F\xFD\x40\x28\0\0\1\0\0"s;
  const std::string window_of_8_mib = "\x28\xB5\x2F\xFD\x80\x68\1\0\0\0\x09\0\0a"s;
  for (const std::size_t longest : {std::size_t{1}, SIZE_MAX}) {
    EXPECT_THAT([&] { decompress(promises_256_bytes, longest); }, FailsWith(ErrorKind::damaged, "as its header says"));
    EXPECT_EQ(decompress(window_of_8_mib, longest), "a");
    EXPECT_THAT([&] { decompress(window_of_8_mib, longest, {.max_window = 4 << 20}); },
                FailsWith(ErrorKind::unsupported, "4 MiB"));
  }
}

TEST(Decompress, TakesOffOneSuffixIfANameIsLeft) {
  EXPECT_EQ(without_suffix("dir/a.log.1.gz"), "dir/a.log.1");
  EXPECT_EQ(without_suffix("a.xz.ZST"), "a.xz");
  for (const char* name : {"a.tgz", "gz", ".gz", "dir/.bz2", "..xz", "dir/...lz4", "a.gz/b"}) {
    EXPECT_EQ(without_suffix(name), std::nullopt) << name;
  }
}

}  // namespace
}  // namespace vfarch::decompress
