#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "format/container.h"
#include "io/file.h"
#include "vfarch/error.h"

namespace vfarch::read {

/// Where a reader's bytes come from. It uses pread, never mmap, so a file that shrinks or fails gives an Error and no
/// signal. Thread-safe.
class ArchiveFile {
 public:
  explicit ArchiveFile(const std::string& path);
  ArchiveFile(io::Descriptor descriptor, std::string path);

  const std::string& path() const { return path_; }

  /// When it was opened.
  std::uint64_t size() const { return size_; }

  /// All of `buffer`, or an Error.
  void read(std::uint64_t offset, std::span<char> buffer) const;
  std::string read(std::uint64_t offset, std::size_t size) const;

  /// Tells the kernel that these bytes will soon be read.
  void prefetch(std::uint64_t offset, std::uint64_t size) const;

  /// The frame at `offset`, if there is a whole and valid one.
  std::optional<format::Frame> read_frame(std::uint64_t offset) const;

  /// The verified payload of a section that is of the given type and identity, and no larger than `limit`.
  std::string read_section(format::SectionRef ref, format::SectionType type, std::uint64_t identity,
                           std::size_t limit) const;

  std::uint64_t bytes_read() const { return bytes_read_; }

 private:
  io::Descriptor descriptor_;
  std::string path_;
  std::uint64_t size_ = 0;
  mutable std::atomic<std::uint64_t> bytes_read_ = 0;
};

/// Throws unless `bytes` start with the valid frame of such a section at `ref`.
format::Frame expect_frame(std::string_view bytes, format::SectionRef ref, format::SectionType type,
                           std::uint64_t identity);

/// Throws `error` again, with `name` in front if it is about damage and names no file yet.
[[noreturn]] void rethrow_naming(const std::string& name, const Error& error);

}  // namespace vfarch::read
