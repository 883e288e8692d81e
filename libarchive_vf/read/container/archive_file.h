#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "format/container/container.h"
#include "io/byte_source.h"
#include "vfarch/error.h"

namespace vfarch::read {

/// An archive's bytes as frames and sections. To read past their end is damage. All that is decoded comes through
/// read_verified(); read() alone is for finding the end of an archive, and for mending one. Thread-safe.
class ArchiveFile {
 public:
  explicit ArchiveFile(std::shared_ptr<const io::ByteSource> source) : source_(std::move(source)) {}
  explicit ArchiveFile(const std::string& path) : ArchiveFile(io::open_source(path)) {}

  /// For a second reader of the very same bytes, even if the path has meanwhile come to name another file.
  const std::shared_ptr<const io::ByteSource>& source() const { return source_; }

  const std::string& path() const { return source_->name(); }

  /// When it was opened.
  std::uint64_t size() const { return source_->size(); }

  /// With the encryption around it, if it has any.
  std::uint64_t stored_size() const { return std::max(size(), source_->traits().envelope.size); }

  /// All of `buffer`, or an Error.
  void read(std::uint64_t offset, std::span<char> buffer) const;
  std::string read(std::uint64_t offset, std::size_t size) const;

  /// Fills `out`, which holds whole blocks that each have a checksum, or throws an Error that calls a block `what`.
  /// `intact_size(number, rest)` gives the size of the block that starts `rest`, or 0 if it fails its checksum. The
  /// first block has the number 0.
  template <class IntactSize>
  void read_verified(std::uint64_t offset, std::span<char> out, std::string_view what,
                     const IntactSize& intact_size) const {
    read(offset, out);
    for (std::size_t number = 0, done = 0; done < out.size(); ++number) {
      const std::size_t size = intact_size(number, std::string_view(out.data() + done, out.size() - done));
      if (size == 0) fails_checksum(what, offset + done);
      done += size;
    }
  }

  /// As ByteSource::will_need().
  template <class List>
  void will_need(io::Need need, const List& list) const {
    source_->will_need(need, list);
  }

  /// The frame at `offset`, if there is a whole and valid one.
  std::optional<format::Frame> read_frame(std::uint64_t offset) const;

  /// The verified payload of a section that is of the given type and identity, and no larger than `limit`.
  std::string read_section(format::SectionRef ref, format::SectionType type, std::uint64_t identity,
                           std::size_t limit) const;

  /// Fills `buffer` with such a section's verified frame and the start of its payload, and returns the second. That is
  /// a header with a checksum of its own, which its decoder checks.
  std::string_view read_start(format::SectionRef ref, format::SectionType type, std::uint64_t identity,
                              std::span<char> buffer) const;

  std::uint64_t bytes_read() const { return bytes_read_; }

 private:
  [[noreturn]] static void fails_checksum(std::string_view what, std::uint64_t offset);

  std::shared_ptr<const io::ByteSource> source_;
  mutable std::atomic<std::uint64_t> bytes_read_ = 0;
};

inline io::Range range_of(format::SectionRef ref) { return {ref.offset, ref ? ref.end() - ref.offset : 0}; }

/// The same error about the file `name`.
Error with_file(const std::string& name, const Error& error);

/// Throws `error` again, with `name` in front if it is about damage and names no file yet.
[[noreturn]] void rethrow_naming(const std::string& name, const Error& error);

}  // namespace vfarch::read
