// A gzip member (RFC 1952) is a header, deflated data, and the data's checksum and size. ISA-L inflates and verifies
// the last two. The header is read here, because ISA-L forgets its flags when it comes in two pieces.

#include <algorithm>

#include <isa-l/igzip_lib.h>

#include "decompress/decoder.h"
#include "format/base/bytes.h"

namespace vfarch::decompress {
namespace {

constexpr std::size_t kFixedHeaderSize = 10;
constexpr std::size_t kFlagsOffset = 3;
enum Flag : std::uint8_t { kHeaderChecksum = 2, kExtra = 4, kName = 8, kComment = 16, kReserved = 0xE0 };

class GzipDecoder : public Decoder {
 public:
  explicit GzipDecoder(Input& input) : input_(input) {}

  void start() override {
    read_header();
    isal_inflate_init(&state_);
    state_.crc_flag = ISAL_GZIP_NO_HDR_VER;
  }

  Output decode(std::span<char> buffer) override {
    const std::string_view bytes = input_.stream.peek().substr(0, UINT32_MAX);
    state_.next_in = reinterpret_cast<std::uint8_t*>(const_cast<char*>(bytes.data()));
    state_.avail_in = static_cast<std::uint32_t>(bytes.size());
    state_.next_out = reinterpret_cast<std::uint8_t*>(buffer.data());
    state_.avail_out = static_cast<std::uint32_t>(buffer.size());
    if (const int status = isal_inflate(&state_); status < 0) {
      input_.damaged(status == ISAL_INCORRECT_CHECKSUM ? "it fails its checksum" : "it cannot be inflated");
    }
    const Output output{{buffer.data(), buffer.size() - state_.avail_out}, state_.block_state == ISAL_BLOCK_FINISH};
    input_.advance(bytes.size() - state_.avail_in, output.bytes.size(), output.ends_member);
    return output;
  }

 private:
  void read_header() {
    std::uint32_t checksum = 0;
    const auto take = [&](std::size_t size) {
      const std::string_view bytes = input_.take(size);
      checksum = format::checksum(bytes, checksum);
      return bytes;
    };
    const auto flags = static_cast<std::uint8_t>(take(kFixedHeaderSize)[kFlagsOffset]);
    if ((flags & kReserved) != 0) input_.unsupported("has flags that RFC 1952 does not define");
    if ((flags & kExtra) != 0) {
      const std::string_view size = take(2);
      take(static_cast<std::uint8_t>(size[0]) | static_cast<std::uint8_t>(size[1]) << 8);
    }
    for (const Flag text : {kName, kComment}) {
      // A text ends with a NUL, and may be of any length.
      for (bool goes_on = (flags & text) != 0; goes_on;) {
        const std::string_view bytes = input_.stream.peek();
        const std::size_t end = bytes.find('\0');
        goes_on = end == std::string_view::npos;
        take(goes_on ? std::max<std::size_t>(bytes.size(), 1) : end + 1);
      }
    }
    if ((flags & kHeaderChecksum) != 0 && input_.take_number(2) != (checksum & UINT16_MAX)) {
      input_.damaged("its header fails its checksum");
    }
  }

  Input& input_;
  inflate_state state_;
};

}  // namespace

std::unique_ptr<Decoder> gzip_decoder(Input& input) { return std::make_unique<GzipDecoder>(input); }

}  // namespace vfarch::decompress
