#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "io/file.h"

namespace vfarch::io {

struct Range {
  std::uint64_t offset = 0;
  std::uint64_t size = 0;

  std::uint64_t end() const { return offset + size; }
};

/// Why bytes are fetched before they are read.
enum class Need {
  now,      ///< For the read that is under way. Several such in one region make the source read ahead there.
  planned,  ///< By a caller that knows what it will read, so the source guesses nothing from them.
};

/// Bytes that can be read at any offset. Every read of an archive goes through one of these. Thread-safe.
class ByteSource {
 public:
  virtual ~ByteSource() = default;

  /// What messages call it.
  virtual const std::string& name() const = 0;

  /// When it was opened. A file that is being written may have more bytes since.
  virtual std::uint64_t size() const = 0;

  /// Returns fewer bytes than asked for only where the source ends. Throws Error.
  virtual std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const = 0;

  /// A hint that these bytes will soon be read.
  virtual void prefetch(std::uint64_t offset, std::uint64_t size) const = 0;

  /// How many bytes may usefully be fetched before they are read. It is 0 unless each read costs a trip to a server.
  virtual std::uint64_t window() const { return 0; }
  bool is_remote() const { return window() != 0; }

  /// A hint to a remote source: it starts to fetch these, all at once and neighbours together, and does not wait.
  virtual void fetch(std::span<const Range> /*ranges*/, Need /*need*/) const {}
};

/// A regular file or a block device; anything else is a not_an_archive Error. It is read with pread, never mmap, so a
/// file that shrinks or fails gives an Error and no signal.
std::shared_ptr<const ByteSource> open_source(const std::string& path);

/// The same for a file that is open already.
std::shared_ptr<const ByteSource> file_source(Descriptor descriptor, std::string name);

}  // namespace vfarch::io
