#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "remote/http/fork.h"
#include "remote/http/object.h"
#include "remote/version.h"

namespace vfarch::remote {

/// Reads ranges of one version of an object: the one that its first reply was of. A reply of another version is taken
/// only if that has the same marks, as after an append or on a mirror. Thread-safe.
class RangeReader {
 public:
  RangeReader(std::unique_ptr<Object> object, std::string name) : object_(std::move(object)), name_(std::move(name)) {}

  /// Learns the version from the first block. With a `tail_size` it asks for so many last bytes at the same time, which
  /// saves a trip. Returns the whole blocks that it got, which do not overlap. Throws not_found if the server has no
  /// such object, and Outage if it is down.
  std::vector<Excerpt> open(std::uint64_t tail_size);

  /// In place of open(), for a version that is known from an earlier day.
  void assume(Version version) { version_ = std::move(version); }

  const std::string& name() const { return name_; }
  const Version& version() const { return version_; }

  void set_marks(Marks marks);

  /// Whether the version that was opened has them.
  bool has(const Marks& marks) const;

  /// The range lies within the size.
  std::string read(Range range, const std::stop_token& stop) const;

 private:
  struct Answer {
    Version version;
    std::string bytes;  ///< From the start of the range that was asked for. They may be fewer, but not none.
  };

  std::optional<Excerpt> read_first_block();
  Answer ask(Range range, const std::stop_token& stop) const;
  Answer answer_in(Reply reply, Range range) const;

  /// As many of the range's first bytes as one reply has.
  std::string read_some(Range range, const std::stop_token& stop) const;
  bool is_known(const Version& version) const;

  /// The version that the server has now, which must have the marks. Nothing if it changed while they were read.
  std::optional<Version> find_marks(const std::stop_token& stop) const;

  [[noreturn]] void fail(std::string_view cause) const;

  const std::unique_ptr<Object> object_;
  const std::string name_;
  Version version_;  ///< Fixed once it is open.

  mutable Mutex mutex_;
  Marks marks_;
  mutable std::vector<Version> continuations_;  ///< The last few other versions that were seen to have the marks.
};

}  // namespace vfarch::remote
