#include <zstd_errors.h>

#include <algorithm>
#include <bit>
#include <string>

#include <zstd.h>

#include "decompress/decoder.h"

namespace vfarch::decompress {
namespace {

class ZstdDecoder : public Decoder {
 public:
  ZstdDecoder(Input& input, std::uint64_t max_window) : input_(input), max_window_(max_window) {
    if (!context_) throw std::bad_alloc();
    const ZSTD_bounds bounds = ZSTD_dParam_getBounds(ZSTD_d_windowLogMax);
    const int window_log = static_cast<int>(std::bit_width(max_window)) - 1;
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax,
                           std::clamp(window_log, bounds.lowerBound, bounds.upperBound));
  }

  void start() override {
    ZSTD_DCtx_reset(context_.get(), ZSTD_reset_session_only);
    header_.clear();
    stated_size_ = ZSTD_CONTENTSIZE_ERROR;
    size_ = 0;
  }

  Output decode(std::span<char> buffer) override {
    std::string_view bytes = input_.stream.peek();
    // The header goes in byte by byte. Given a whole frame at once, zstd takes a short cut with other checks.
    if (stated_size_ == ZSTD_CONTENTSIZE_ERROR) {
      bytes = bytes.substr(0, 1);
      header_ += bytes;
      stated_size_ = ZSTD_getFrameContentSize(header_.data(), header_.size());
    }
    ZSTD_inBuffer from{bytes.data(), bytes.size(), 0};
    ZSTD_outBuffer to{buffer.data(), buffer.size(), 0};
    const std::size_t status = ZSTD_decompressStream(context_.get(), &to, &from);
    switch (ZSTD_getErrorCode(status)) {
      case ZSTD_error_no_error:
        break;
      case ZSTD_error_memory_allocation:
        throw std::bad_alloc();
      case ZSTD_error_frameParameter_windowTooLarge:
        input_.window_too_large(max_window_);
      case ZSTD_error_dictionary_wrong:
        input_.unsupported("needs the dictionary that it was made with");
      default:
        input_.damaged(ZSTD_getErrorName(status));
    }
    // zstd 1.5.4 does not compare the sizes if the last block is empty.
    size_ += to.pos;
    if (status == 0 && stated_size_ != ZSTD_CONTENTSIZE_UNKNOWN && stated_size_ != size_) {
      input_.damaged("a frame is not as long as its header says");
    }
    input_.advance(from.pos, to.pos, status == 0);
    return {{buffer.data(), to.pos}, status == 0};
  }

 private:
  Input& input_;
  std::uint64_t max_window_;
  std::string header_;
  std::uint64_t stated_size_ = ZSTD_CONTENTSIZE_ERROR;  ///< Of the frame's content, once the header is whole.
  std::uint64_t size_ = 0;
  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

}  // namespace

std::unique_ptr<Decoder> zstd_decoder(Input& input, std::uint64_t max_window) {
  return std::make_unique<ZstdDecoder>(input, max_window);
}

}  // namespace vfarch::decompress
