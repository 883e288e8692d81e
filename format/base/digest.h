#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace vfarch::format {

/// The digest of a file's bytes: a sum over its numbered blocks that are not all zero, so holes cost no time and parts
/// of a file can be digested apart. It finds faults, not forgeries: equal digests never prove equal bytes.
class Digest {
 public:
  static constexpr std::uint64_t kBlockSize = 4096;

  /// Starts at `offset` in the file, a multiple of kBlockSize.
  explicit Digest(std::uint64_t offset = 0) : block_number_(offset / kBlockSize) {}

  void add(std::string_view bytes);
  void add_zeros(std::uint64_t count);

  /// The *share* of the bytes added: their part of the file's sum, modulo 2^64. They must end at the end of a block or
  /// of the file.
  std::uint64_t share() const;

  /// The digest of a file of `size` bytes whose shares add up to `shares`.
  static std::uint64_t of_file(std::uint64_t shares, std::uint64_t size);

 private:
  void add_block(std::string_view block);

  std::uint64_t block_number_;
  std::uint64_t sum_ = 0;
  std::string partial_;
};

}  // namespace vfarch::format
