#include "format/base/zstd_frame.h"

#include <memory>
#include <new>

#include <zstd.h>

#include "format/base/bytes.h"

namespace vfarch::format {
namespace {

/// Below this, a block's header and tables cost more than they save.
constexpr std::size_t kOwnBlockSize = 512;

}  // namespace

std::string compress_parts(std::span<const std::string> parts, int zstd_level) {
  const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(), ZSTD_freeCCtx);
  if (!context) throw std::bad_alloc();
  std::size_t size = 0;
  std::size_t bound = 0;
  for (const std::string& part : parts) {
    size += part.size();
    bound += ZSTD_compressBound(part.size());
  }
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, zstd_level);
  ZSTD_CCtx_setPledgedSrcSize(context.get(), size);
  std::string frame(bound, '\0');
  ZSTD_outBuffer out{frame.data(), frame.size(), 0};
  for (std::size_t i = 0; i < parts.size(); ++i) {
    ZSTD_EndDirective directive = ZSTD_e_end;
    if (i + 1 < parts.size()) {
      directive = std::max(parts[i].size(), parts[i + 1].size()) >= kOwnBlockSize ? ZSTD_e_flush : ZSTD_e_continue;
    }
    ZSTD_inBuffer in{parts[i].data(), parts[i].size(), 0};
    std::size_t pending = 0;
    do {
      pending = ZSTD_compressStream2(context.get(), &out, &in, directive);
      if (ZSTD_isError(pending) != 0) throw std::bad_alloc();
    } while (in.pos < in.size || (pending != 0 && directive != ZSTD_e_continue));
  }
  frame.resize(out.pos);
  return frame;
}

std::string decompress(std::string_view frame, std::size_t limit, std::string_view what) {
  Fields fields(frame, what);
  if (fields.take<std::uint32_t>() != ZSTD_MAGICNUMBER ||
      ZSTD_findFrameCompressedSize(frame.data(), frame.size()) != frame.size()) {
    fields.fail("is not one zstd frame");
  }
  const unsigned long long size = ZSTD_getFrameContentSize(frame.data(), frame.size());
  if (size > limit) fields.fail("declares no size, or one past the limit");

  thread_local const std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context(ZSTD_createDCtx(), ZSTD_freeDCtx);
  if (!context) throw std::bad_alloc();
  std::string bytes(size, '\0');
  if (ZSTD_decompressDCtx(context.get(), bytes.data(), size, frame.data(), frame.size()) != size) {
    fields.fail("does not decompress");
  }
  return bytes;
}

}  // namespace vfarch::format
