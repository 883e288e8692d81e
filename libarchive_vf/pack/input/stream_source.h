#pragma once

#include <chrono>
#include <optional>
#include <span>
#include <string>

#include "pack/input/command.h"
#include "tree/member.h"
#include "vfarch/pack.h"

namespace vfarch::packing {

/// All that a descriptor or a command gives. A failed read is an Error, and so is the end of a command that failed.
class StreamSource : public tree::ContentSource {
 public:
  using Clock = std::chrono::steady_clock;

  explicit StreamSource(const StreamInput& input);

  /// What a stream's file has for metadata.
  static tree::Metadata metadata(Timestamp mtime);

  Portion next(std::span<char> buffer) override;

  /// In place of next(), for a live stream: reads what has come, and returns how much. That is 0 if the deadline passes
  /// first, or the stream has ended. It also ends once the stop descriptor is readable, after what was waiting then.
  std::size_t read_some(std::span<char> buffer, std::optional<Clock::time_point> deadline);

  bool has_ended() const { return left_ == 0U; }

  /// The warning to give if it has ended without a byte.
  std::optional<std::string> emptiness() const;

 private:
  /// Whether the stream can be read.
  bool wait(std::optional<Clock::time_point> deadline);
  void end();

  std::optional<Command> command_;
  int descriptor_;
  int stop_descriptor_;
  std::string name_;
  bool is_empty_ = true;
  std::optional<std::size_t> left_;  ///< Known once the stream has ended or was told to.
};

}  // namespace vfarch::packing
