// The input is a byte that chooses the size of the blocks, and then a compressed file. The seeds are gzip, whose
// framing is ours, and compress. The file must give the same bytes, or be refused alike, however it is cut into blocks.

#include "decompress/decompress.h"
#include "fuzz/target.h"

namespace vfarch::fuzz {
namespace {

using namespace std::string_literals;

constexpr std::size_t kMaxOutput = 1U << 20;

std::optional<std::string> content_of(std::string_view file, std::size_t block_size) {
  const auto read = [&](std::span<char> buffer) {
    const std::size_t size = file.copy(buffer.data(), std::min(buffer.size(), block_size));
    file.remove_prefix(size);
    return size;
  };
  return result_of([&] {
    const auto stream = decompress::open(io::stream_from(read), "input", {.max_window = 1U << 20});
    std::string bytes;
    while (bytes.size() < kMaxOutput && !stream->peek().empty()) bytes += stream->next();
    return bytes;
  });
}

bool run(std::string_view input) {
  Choices choices(input);
  const std::size_t block_size = 1 + choices.take<std::uint8_t>();
  const std::optional<std::string> whole = content_of(choices.rest(), SIZE_MAX);
  const std::optional<std::string> in_pieces = content_of(choices.rest(), block_size);
  const auto is_cut_short = [](const std::optional<std::string>& bytes) {
    return bytes && bytes->size() >= kMaxOutput;
  };
  expect(whole == in_pieces || is_cut_short(whole) || is_cut_short(in_pieces), "the blocks' size makes no difference");
  return whole.has_value();
}

/// With every optional field that `flags` asks for, and one stored block.
std::string member(char flags, std::string_view text) {
  std::string bytes = "\x1F\x8B\x08"s + flags + std::string(6, '\0');
  if ((flags & 4) != 0) bytes += "\4\0ab\0\0"s;
  if ((flags & 8) != 0) bytes += "name\0"s;
  if ((flags & 16) != 0) bytes += "comment\0"s;
  if ((flags & 2) != 0) format::put<std::uint16_t>(bytes, format::checksum(bytes));
  bytes += '\1';
  format::put<std::uint16_t>(bytes, text.size());
  format::put<std::uint16_t>(bytes, ~text.size());
  bytes += text;
  format::put<std::uint32_t>(bytes, format::checksum(text));
  format::put<std::uint32_t>(bytes, text.size());
  return bytes;
}

std::vector<std::string> seeds() {
  return {"\0"s + member(0, "one\n"), "\2" + member(30, "one\n") + member(8, "") + "\0\0"s + member(6, "two\n"),
          "\5\x50\x2A\x4D\x18\2\0\0\0ab"s + member(24, "behind a skippable frame"), "\1\x1F\x9D\x90\x61\x02\x0A\x04"};
}

}  // namespace

const Target kGzip{"gzip", run, seeds};

}  // namespace vfarch::fuzz
