#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "io/block_stream.h"

namespace vfarch::decompress {

struct Options {
  /// The most bytes that a zstd, xz, lzma or lzip file may ask for as its window, the recent output that it copies
  /// from. All other memory is under 20 MiB, whatever the file's size. The default admits `zstd --long=31` and all that
  /// `xz` writes.
  std::uint64_t max_window = std::uint64_t{1} << 31;

  /// Told how many bytes follow the last member, if they are not all zeros. Without it they are damage.
  std::function<void(std::uint64_t size)> on_trailing_bytes;
};

/// What a gzip, zstd, xz, bzip2, lz4, compress, lzma or lzip file holds: its members, end to end. One layer of
/// compression is removed.
///
/// The stream throws an Error that starts with `name`: damaged for what is truncated, fails a checksum or is none of
/// those formats, and unsupported for what is valid but cannot be read here. A member's checksum comes last, so bytes
/// are known to be right only when the stream has ended.
std::unique_ptr<io::BlockStream> open(std::unique_ptr<io::BlockStream> source, std::string name, Options options = {});

/// A name or path less the suffix of one of those formats, in either case. Nothing if it has no such suffix, or if
/// what is left could not be a name.
std::optional<std::string_view> without_suffix(std::string_view name);

/// Whether the name suggests compression that a content mark does not always show: a format that open() does not read,
/// or one that it reads and that earlier packers did not mark.
bool is_named_as_other_compressor(std::string_view name);

/// Whether either of those two finds a suffix. It is quick enough for every name of a tree.
bool is_named_as_compressed(std::string_view name);

}  // namespace vfarch::decompress
