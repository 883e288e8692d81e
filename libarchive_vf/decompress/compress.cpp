// The format of compress(1) is LZW. Each code names a byte or an earlier string, and defines the next string: the one
// before it, plus its own first byte. Codes come in groups of eight. They widen as the strings fill their range, and
// the rest of the group is then padding. There is no checksum and no end, so a member is the rest of its file.

#include <algorithm>
#include <array>
#include <optional>

#include "decompress/decoder.h"
#include "format/base/bytes.h"

namespace vfarch::decompress {
namespace {

constexpr unsigned kFirstWidth = 9;
constexpr std::uint32_t kClearCode = 256;
constexpr std::size_t kMaxCodes = 1U << 16;

class CompressDecoder final : public Decoder {
 public:
  explicit CompressDecoder(Input& input) : input_(input) {
    for (unsigned byte = 0; byte < 256; ++byte) strings_[byte] = {0, 1, static_cast<char>(byte)};
  }

  void start() override {
    const std::uint32_t flags = input_.take_number(3) >> 16;
    max_width_ = flags & 0x1F;
    can_clear_ = (flags & 0x80) != 0;
    clear();
  }

  Output decode(std::span<char> buffer) override {
    std::size_t size = 0;
    while (buffer.size() - size >= kMaxCodes) {  // No string is longer.
      if (bit_ + width_ > group_bits_) {
        if (size != 0 && input_.stream.peek().empty()) break;  // What came before a cut is given first.
        if (!read_group()) return {{buffer.data(), size}, true};
        continue;
      }
      const std::uint32_t code = format::load<std::uint32_t>(&group_[bit_ / 8]) >> bit_ % 8 & ((1U << width_) - 1);
      bit_ += width_;
      if (can_clear_ && code == kClearCode) {
        clear();
      } else {
        size += expand(code, &buffer[size]);
      }
    }
    return {{buffer.data(), size}};
  }

 private:
  /// The string of `prefix`, which is a lower code, and then `last`.
  struct String {
    std::uint16_t prefix;
    std::uint16_t size;
    char last;
  };

  void clear() {
    width_ = kFirstWidth;
    next_ = can_clear_ ? kClearCode + 1 : kClearCode;
    previous_.reset();
    bit_ = group_bits_ = 0;
  }

  /// False at the end of the file.
  bool read_group() {
    if (group_bits_ - bit_ >= 8) input_.truncated();
    const std::size_t size = input_.stream.read(std::span(group_).first(width_));
    bit_ = 0;
    group_bits_ = static_cast<unsigned>(8 * size);
    return size != 0;
  }

  std::size_t expand(std::uint32_t code, char* out) {
    const bool defines = previous_ && next_ < 1U << max_width_;
    if (code >= next_ + (defines ? 1 : 0)) input_.damaged("a code names no string");
    // A code may name the string that it defines, which then ends as the one before it starts.
    if (defines) strings_[next_] = {*previous_, static_cast<std::uint16_t>(strings_[*previous_].size + 1), first_};
    const std::size_t size = strings_[code].size;
    for (std::size_t at = size, part = code; at-- > 0; part = strings_[part].prefix) out[at] = strings_[part].last;
    previous_ = static_cast<std::uint16_t>(code);
    first_ = out[0];
    if (defines) strings_[next_++].last = first_;
    // compress(1) widens once even if the first width is the limit.
    if (next_ >= 1U << width_ && width_ < std::max(max_width_, kFirstWidth + 1)) {
      ++width_;
      bit_ = group_bits_ = 0;
    }
    return size;
  }

  Input& input_;
  std::array<String, kMaxCodes> strings_;  ///< Those below `next_` are defined.
  std::uint32_t next_ = 0;
  std::optional<std::uint16_t> previous_;
  char first_ = 0;  ///< Of the string of `previous_`.
  unsigned width_ = 0;
  unsigned max_width_ = 0;
  bool can_clear_ = false;
  std::array<char, 16 + 4> group_{};  ///< With room to load a word at any byte.
  unsigned group_bits_ = 0;
  unsigned bit_ = 0;
};

}  // namespace

std::unique_ptr<Decoder> compress_decoder(Input& input) { return std::make_unique<CompressDecoder>(input); }

}  // namespace vfarch::decompress
