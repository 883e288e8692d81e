#pragma once

#include <iconv.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "io/block_stream.h"

namespace vfarch::search {

/// Turns text into UTF-8, by the C library's iconv. Each unit that is no character becomes U+FFFD.
class Transcoder final : public io::BlockStream {
 public:
  /// Throws an invalid_argument Error for an encoding that the system does not know.
  static void check_encoding(std::string_view encoding);

  /// It starts where `source` stands.
  Transcoder(std::unique_ptr<io::BlockStream> source, std::string_view encoding);

  /// Where in the source the character is that starts at `offset` in the UTF-8. Offsets must not fall. It converts up
  /// to there, so a Transcoder that is asked this gives no blocks.
  std::uint64_t source_offset(std::uint64_t offset);

 private:
  using Converter = std::unique_ptr<void, int (*)(iconv_t)>;

  static Converter open_converter(std::string_view encoding);

  std::string_view produce() override;

  /// The next whole characters, of at most `most` bytes. Empty at the end, and if the next character has more.
  std::string_view convert(std::size_t most);

  std::unique_ptr<io::BlockStream> source_;
  Converter converter_;
  std::size_t unit_ = 1;  ///< The bytes of the source in which characters are aligned.
  std::string buffer_;
  std::uint64_t converted_ = 0;
};

}  // namespace vfarch::search
