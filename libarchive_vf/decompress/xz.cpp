#include <lzma.h>

#include "decompress/decoder.h"
#include "io/shared_library.h"

namespace vfarch::decompress {
namespace {

struct Liblzma {
  io::SharedLibrary library{"liblzma.so.5", "to read xz", "liblzma5"};
  decltype(&lzma_stream_decoder) start = VFARCH_SYMBOL(library, lzma_stream_decoder);
  decltype(&lzma_code) code = VFARCH_SYMBOL(library, lzma_code);
  decltype(&lzma_end) end = VFARCH_SYMBOL(library, lzma_end);
};

/// What liblzma needs beside the window.
constexpr std::uint64_t kStateSize = 1U << 20;

class XzDecoder : public Decoder {
 public:
  XzDecoder(const Liblzma& lzma, Input& input, std::uint64_t max_window)
      : lzma_(lzma), input_(input), max_window_(max_window) {}
  ~XzDecoder() override { lzma_.end(&state_); }

  void start() override { check(lzma_.start(&state_, max_window_ + kStateSize, LZMA_TELL_UNSUPPORTED_CHECK)); }

  Output decode(std::span<char> buffer) override {
    const std::string_view bytes = input_.stream.peek();
    state_.next_in = reinterpret_cast<const std::uint8_t*>(bytes.data());
    state_.avail_in = bytes.size();
    state_.next_out = reinterpret_cast<std::uint8_t*>(buffer.data());
    state_.avail_out = buffer.size();
    const lzma_ret status = lzma_.code(&state_, LZMA_RUN);
    check(status);
    const Output output{{buffer.data(), buffer.size() - state_.avail_out}, status == LZMA_STREAM_END};
    input_.advance(bytes.size() - state_.avail_in, output.bytes.size(), output.ends_member);
    return output;
  }

 private:
  void check(lzma_ret status) const {
    if (status == LZMA_OK || status == LZMA_STREAM_END) return;
    if (status == LZMA_MEM_ERROR) throw std::bad_alloc();
    if (status == LZMA_MEMLIMIT_ERROR) input_.window_too_large(max_window_);
    if (status == LZMA_OPTIONS_ERROR || status == LZMA_UNSUPPORTED_CHECK) {
      input_.unsupported("has a filter or a check that the installed liblzma lacks");
    }
    input_.damaged("it is malformed, or fails its checksum");
  }

  const Liblzma& lzma_;
  Input& input_;
  std::uint64_t max_window_;
  lzma_stream state_{};
};

}  // namespace

std::unique_ptr<Decoder> xz_decoder(Input& input, std::uint64_t max_window) {
  static const Liblzma lzma;
  return std::make_unique<XzDecoder>(lzma, input, max_window);
}

}  // namespace vfarch::decompress
