// liblz4 reads lz4's frames. The older format of `lz4 -l` is read here: after its magic come blocks, each with its size
// before it, until the file ends or another magic stands in the place of a size. It has no checksum.

#include <lz4.h>
#include <lz4frame.h>

#include "decompress/decoder.h"
#include "format/catalog/content_mark.h"
#include "io/shared_library.h"

namespace vfarch::decompress {
namespace {

struct Liblz4 {
  io::SharedLibrary library{"liblz4.so.1", "to read lz4", "liblz4-1"};
  decltype(&LZ4F_createDecompressionContext) create = VFARCH_SYMBOL(library, LZ4F_createDecompressionContext);
  decltype(&LZ4F_freeDecompressionContext) free = VFARCH_SYMBOL(library, LZ4F_freeDecompressionContext);
  decltype(&LZ4F_decompress) decompress = VFARCH_SYMBOL(library, LZ4F_decompress);
  decltype(&LZ4F_isError) is_error = VFARCH_SYMBOL(library, LZ4F_isError);
  decltype(&LZ4_decompress_safe) decompress_block = VFARCH_SYMBOL(library, LZ4_decompress_safe);
};

constexpr int kLegacyBlockSize = 8 << 20;

class Lz4Decoder : public Decoder {
 public:
  Lz4Decoder(const Liblz4& lz4, Input& input) : lz4_(lz4), input_(input) {
    if (lz4_.is_error(lz4_.create(&context_, LZ4F_VERSION)) != 0) throw std::bad_alloc();
  }
  ~Lz4Decoder() override { lz4_.free(context_); }

  void start() override {
    is_legacy_ = input_.stream.peek(4).starts_with(format::kLegacyLz4Magic);
    if (is_legacy_) input_.take(4);
  }

  Output decode(std::span<char> buffer) override {
    if (is_legacy_) return decode_legacy_block();
    const std::string_view bytes = input_.stream.peek();
    std::size_t used = bytes.size();
    std::size_t given = buffer.size();
    const std::size_t status =
        lz4_.decompress(context_, buffer.data(), &given, bytes.empty() ? "" : bytes.data(), &used, nullptr);
    if (lz4_.is_error(status) != 0) input_.damaged("it is malformed, or fails its checksum");
    input_.advance(used, given, status == 0);
    return {{buffer.data(), given}, status == 0};
  }

 private:
  Output decode_legacy_block() {
    const std::string_view next = input_.stream.peek(format::kMarkedBytes);
    // A magic is too large for a size, and zeros are padding.
    const bool is_size = next.size() >= 4 && next[3] == 0 && !next.starts_with(std::string_view("\0\0\0", 3));
    if (!is_size) return {.ends_member = true};
    const std::uint32_t size = input_.take_number(4);
    if (!legacy_block_) legacy_block_ = std::make_unique_for_overwrite<char[]>(kLegacyBlockSize);
    const int given =
        lz4_.decompress_block(input_.take(size).data(), legacy_block_.get(), static_cast<int>(size), kLegacyBlockSize);
    if (given < 0) input_.damaged("a block is malformed");
    return {{legacy_block_.get(), static_cast<std::size_t>(given)}};
  }

  const Liblz4& lz4_;
  Input& input_;
  LZ4F_dctx* context_ = nullptr;
  bool is_legacy_ = false;
  std::unique_ptr<char[]> legacy_block_;
};

}  // namespace

std::unique_ptr<Decoder> lz4_decoder(Input& input) {
  static const Liblz4 lz4;
  return std::make_unique<Lz4Decoder>(lz4, input);
}

}  // namespace vfarch::decompress
