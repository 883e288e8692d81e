#pragma once

#include <memory>
#include <string>
#include <vector>

#include "remote/blocks.h"
#include "remote/http/object.h"

namespace vfarch::remote {

/// Reads ranges of one version of an object: the one that its first reply was of. It takes a reply only if that is
/// of that version, and is the range asked for or the start of that. Thread-safe.
class RangeReader {
 public:
  struct Fetched {
    std::uint64_t offset = 0;
    std::string bytes;
  };

  /// Learns the size and version from the first block. With a `tail_size` it asks for so many last bytes at the same
  /// time, which saves a trip. Throws not_found if the server has no such object.
  RangeReader(std::unique_ptr<Object> object, std::string name, std::uint64_t tail_size);

  const std::string& name() const { return name_; }
  std::uint64_t size() const { return size_; }

  /// The ETag, or else the time of the last change, with the size. Empty if the server gives neither.
  const std::string& version() const { return version_; }

  /// The whole blocks that the constructor got. They do not overlap.
  std::vector<Fetched> take_first_bytes() { return std::move(first_bytes_); }

  /// The range is not empty, and lies within the size.
  std::string read(Range range, const std::stop_token& stop) const;

 private:
  void open();
  void add_tail(const Reply& reply);
  bool is_of_this_version(const Reply& reply) const;

  /// Of a reply to a request for `range`. They may be fewer.
  std::string bytes_of(Reply reply, Range range) const;
  [[noreturn]] void fail(std::string_view cause) const;

  std::unique_ptr<Object> object_;
  std::string name_;
  std::uint64_t size_ = 0;
  std::string version_;
  std::vector<Fetched> first_bytes_;
};

}  // namespace vfarch::remote
