#pragma once

#include <optional>
#include <span>
#include <string>

#include "io/block_stream.h"
#include "io/file.h"
#include "keys/scratch_file.h"
#include "tree/member.h"

namespace vfarch::tree {

/// Input in a format that cannot be read front to back. Methods throw Error.
class SeekableFile {
 public:
  /// `file` must outlive this, and keeps its position.
  SeekableFile(const io::Descriptor& file, std::string name);

  /// Copies the rest of the stream to a nameless file in $TMPDIR.
  SeekableFile(io::BlockStream& stream, std::string name);

  /// For another program to read. If the copy is encrypted, this is of a plain one in memory.
  int descriptor() const;

  const std::string& name() const { return name_; }
  std::uint64_t size() const { return size_; }

  /// Fewer bytes only where the file ends.
  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const;
  std::string read(std::uint64_t offset, std::size_t size) const;

  /// The bytes from `offset` to the end.
  std::unique_ptr<io::BlockStream> stream(std::uint64_t offset) const;

  /// Tells `sink` of the bytes before `start`, where the file of this `format` begins. A launcher is no part of what
  /// the file holds, and gets a notice. Anything else may be data, and is a problem.
  void report_bytes_before(std::uint64_t start, std::string_view format, MemberSink& sink) const;

  /// Tells `sink` of a problem if anything but zeros follows `end`, where the file of this `format` ends.
  void report_bytes_after(std::uint64_t end, std::string_view format, MemberSink& sink) const;

 private:
  std::optional<keys::ScratchFile> copy_;
  mutable io::Descriptor in_memory_;
  int descriptor_;
  std::string name_;
  std::uint64_t size_ = 0;
};

}  // namespace vfarch::tree
