#pragma once

#include <memory>
#include <string>

#include "io/block_stream.h"
#include "vfarch/error.h"

namespace vfarch::decompress {

/// The compressed bytes, and the words for what goes wrong with them.
struct Input {
  io::BlockStream& stream;
  std::string name;
  std::string_view format = "compressed";

  // These three throw if the stream ends first.
  std::string_view take(std::size_t size);
  std::uint32_t take_number(std::size_t size);  ///< Little-endian.
  void drop(std::uint64_t size);

  /// Takes the `used` bytes that a library read in one call. A member that has not ended, and neither read nor gave
  /// anything, is truncated.
  void advance(std::size_t used, std::size_t given, bool ends_member);

  [[noreturn]] void truncated() const;
  [[noreturn]] void damaged(std::string_view cause) const;
  [[noreturn]] void unsupported(std::string_view cause) const;
  [[noreturn]] void window_too_large(std::uint64_t max_window) const;
};

/// Reads members of one format. A member is what one run of the compressor writes; files may be joined end to end.
class Decoder {
 public:
  struct Output {
    std::string_view bytes;  ///< In the buffer, or in the decoder until its next call. There may be none.
    bool ends_member = false;
  };

  Decoder() = default;
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  virtual ~Decoder() = default;

  /// Called with the input at a member's magic.
  virtual void start() = 0;

  /// Takes no byte past the member's end.
  virtual Output decode(std::span<char> buffer) = 0;
};

// The input must outlive each of these.
std::unique_ptr<Decoder> gzip_decoder(Input& input);
std::unique_ptr<Decoder> zstd_decoder(Input& input, std::uint64_t max_window);
std::unique_ptr<Decoder> xz_decoder(Input& input, std::uint64_t max_window);
std::unique_ptr<Decoder> lzma_decoder(Input& input, std::uint64_t max_window);
std::unique_ptr<Decoder> lzip_decoder(Input& input, std::uint64_t max_window);
std::unique_ptr<Decoder> compress_decoder(Input& input);
std::unique_ptr<Decoder> bzip2_decoder(Input& input);
std::unique_ptr<Decoder> lz4_decoder(Input& input);

}  // namespace vfarch::decompress
