#include <zstd_errors.h>

#include <algorithm>
#include <bit>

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

  void start() override { ZSTD_DCtx_reset(context_.get(), ZSTD_reset_session_only); }

  Output decode(std::span<char> buffer) override {
    const std::string_view bytes = input_.stream.peek();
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
    input_.advance(from.pos, to.pos, status == 0);
    return {{buffer.data(), to.pos}, status == 0};
  }

 private:
  Input& input_;
  std::uint64_t max_window_;
  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

}  // namespace

std::unique_ptr<Decoder> zstd_decoder(Input& input, std::uint64_t max_window) {
  return std::make_unique<ZstdDecoder>(input, max_window);
}

}  // namespace vfarch::decompress
