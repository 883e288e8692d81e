#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "format/container/container.h"
#include "io/byte_source.h"
#include "vfarch/error.h"

namespace vfarch::read {

/// An archive's bytes as frames and sections. To read past their end is damage. Thread-safe.
class ArchiveFile {
 public:
  explicit ArchiveFile(std::shared_ptr<const io::ByteSource> source) : source_(std::move(source)) {}
  explicit ArchiveFile(const std::string& path) : ArchiveFile(io::open_source(path)) {}

  /// For a second reader of the very same bytes, even if the path has meanwhile come to name another file.
  const std::shared_ptr<const io::ByteSource>& source() const { return source_; }

  const std::string& path() const { return source_->name(); }

  /// When it was opened.
  std::uint64_t size() const { return source_->size(); }

  /// All of `buffer`, or an Error.
  void read(std::uint64_t offset, std::span<char> buffer) const;
  std::string read(std::uint64_t offset, std::size_t size) const;

  /// A hint that these bytes will soon be read.
  void prefetch(std::uint64_t offset, std::uint64_t size) const { source_->prefetch(offset, size); }

  /// The frame at `offset`, if there is a whole and valid one.
  std::optional<format::Frame> read_frame(std::uint64_t offset) const;

  /// The verified payload of a section that is of the given type and identity, and no larger than `limit`.
  std::string read_section(format::SectionRef ref, format::SectionType type, std::uint64_t identity,
                           std::size_t limit) const;

  std::uint64_t bytes_read() const { return bytes_read_; }

 private:
  std::shared_ptr<const io::ByteSource> source_;
  mutable std::atomic<std::uint64_t> bytes_read_ = 0;
};

/// Throws unless `bytes` start with the valid frame of such a section at `ref`.
format::Frame expect_frame(std::string_view bytes, format::SectionRef ref, format::SectionType type,
                           std::uint64_t identity);

/// Throws `error` again, with `name` in front if it is about damage and names no file yet.
[[noreturn]] void rethrow_naming(const std::string& name, const Error& error);

}  // namespace vfarch::read
