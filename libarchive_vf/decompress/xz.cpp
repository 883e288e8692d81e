// Three formats hold LZMA data. liblzma reads xz and the older lzma whole. It reads lzip only from version 5.4 on, so
// the header and the trailer of that are read here.

#include <lzma.h>

#include <algorithm>
#include <array>

#include "decompress/decoder.h"
#include "format/base/bytes.h"
#include "io/shared_library.h"

namespace vfarch::decompress {
namespace {

struct Liblzma {
  io::SharedLibrary library{"liblzma.so.5", "to read xz, lzma and lzip", "liblzma5"};
  decltype(&lzma_stream_decoder) start = VFARCH_SYMBOL(library, lzma_stream_decoder);
  decltype(&lzma_alone_decoder) start_alone = VFARCH_SYMBOL(library, lzma_alone_decoder);
  decltype(&lzma_raw_decoder) start_raw = VFARCH_SYMBOL(library, lzma_raw_decoder);
  decltype(&lzma_code) code = VFARCH_SYMBOL(library, lzma_code);
  decltype(&lzma_end) end = VFARCH_SYMBOL(library, lzma_end);
};

const Liblzma& liblzma() {
  static const Liblzma lzma;
  return lzma;
}

/// What liblzma needs beside the window.
constexpr std::uint64_t kStateSize = 1U << 20;

class XzDecoder : public Decoder {
 public:
  XzDecoder(Input& input, std::uint64_t max_window) : input_(input), max_window_(max_window) {}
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

 protected:
  void check(lzma_ret status) const {
    if (status == LZMA_OK || status == LZMA_STREAM_END) return;
    if (status == LZMA_MEM_ERROR) throw std::bad_alloc();
    if (status == LZMA_MEMLIMIT_ERROR) input_.window_too_large(max_window_);
    if (status == LZMA_OPTIONS_ERROR || status == LZMA_UNSUPPORTED_CHECK) {
      input_.unsupported("has a filter or a check that the installed liblzma lacks");
    }
    input_.damaged("it is malformed, or fails its checksum");
  }

  const Liblzma& lzma_ = liblzma();
  Input& input_;
  std::uint64_t max_window_;
  lzma_stream state_{};
};

class LzmaDecoder final : public XzDecoder {
 public:
  using XzDecoder::XzDecoder;

  void start() override { check(lzma_.start_alone(&state_, max_window_ + kStateSize)); }
};

class LzipDecoder final : public XzDecoder {
 public:
  using XzDecoder::XzDecoder;

  void start() override {
    begin_ = input_.stream.position();
    size_ = checksum_ = 0;
    input_.take(4);
    has_member_size_ = input_.take_number(1) != 0;
    // The window is a power of two, less some sixteenths of it.
    const std::uint32_t coded = input_.take_number(1);
    if (coded % 32 < 12 || coded % 32 > 29) input_.damaged("its header is malformed");
    lzma_options_lzma options{};
    options.dict_size = std::max((1U << coded % 32) / 16 * (16 - coded / 32), LZMA_DICT_SIZE_MIN);
    options.lc = 3;
    options.pb = 2;
    if (options.dict_size > max_window_) input_.window_too_large(max_window_);
    const std::array<lzma_filter, 2> filters{{{LZMA_FILTER_LZMA1, &options}, {LZMA_VLI_UNKNOWN, nullptr}}};
    check(lzma_.start_raw(&state_, filters.data()));
  }

  Output decode(std::span<char> buffer) override {
    const Output output = XzDecoder::decode(buffer);
    checksum_ = format::checksum(output.bytes, checksum_);
    size_ += output.bytes.size();
    if (!output.ends_member) return output;
    const auto take_size = [&] { return format::load<std::uint64_t>(input_.take(8).data()); };
    if (input_.take_number(4) != checksum_ || take_size() != size_) input_.damaged("it fails its checksum");
    if (!has_member_size_) return output;
    if (const std::uint64_t size = take_size(); size != input_.stream.position() - begin_) {
      input_.damaged("a member is not as long as its trailer says");
    }
    return output;
  }

 private:
  std::uint64_t begin_ = 0;
  std::uint64_t size_ = 0;
  std::uint32_t checksum_ = 0;
  bool has_member_size_ = false;  ///< From version 1 of the format on.
};

}  // namespace

std::unique_ptr<Decoder> xz_decoder(Input& input, std::uint64_t max_window) {
  return std::make_unique<XzDecoder>(input, max_window);
}

std::unique_ptr<Decoder> lzma_decoder(Input& input, std::uint64_t max_window) {
  return std::make_unique<LzmaDecoder>(input, max_window);
}

std::unique_ptr<Decoder> lzip_decoder(Input& input, std::uint64_t max_window) {
  return std::make_unique<LzipDecoder>(input, max_window);
}

}  // namespace vfarch::decompress
