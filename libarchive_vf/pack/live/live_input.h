#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "format/base/bytes.h"
#include "vfarch/pack.h"

namespace vfarch::packing {

/// Reads a stream as it comes, and never waits past a deadline.
class LiveInput {
 public:
  using Clock = std::chrono::steady_clock;

  explicit LiveInput(const StreamInput& input);

  /// The next bytes, which last until the next call. None if the deadline passes first, or the stream has ended.
  /// Throws Error.
  std::string_view read(std::optional<Clock::time_point> deadline);

  /// Also once the stop descriptor has become readable, and what was waiting then has been read.
  bool has_ended() const { return left_ == 0U; }

 private:
  /// Whether the stream can be read.
  bool wait(std::optional<Clock::time_point> deadline);

  const StreamInput& input_;
  std::string name_;
  format::Array<char> buffer_;
  std::optional<std::size_t> left_;  ///< Known once the stream has ended or was told to.
};

}  // namespace vfarch::packing
