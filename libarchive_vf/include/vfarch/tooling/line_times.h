#pragma once

#include <cstdint>
#include <functional>
#include <memory>

#include "vfarch/search.h"

namespace vfarch {

/// Puts found lines in the order of their times. Those without one come first, and equals keep their order. It holds
/// some tens of megabytes, and the rest in a temporary file.
class LineSorter {
 public:
  LineSorter();
  LineSorter(const LineSorter&) = delete;
  LineSorter& operator=(const LineSorter&) = delete;
  ~LineSorter();

  /// `source` is any number of the caller's, such as that of the line's archive.
  void add(const FoundLine& line, std::uint32_t source = 0);

  /// Visits the lines until `visit` returns false. FoundLine::follows_previous is by the new order. Call it once.
  void for_each(const std::function<bool(const FoundLine& line, std::uint32_t source)>& visit);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// The moment at which the local clock shows a time, which is given in seconds as if it were UTC. One that a change of
/// summer time repeats or skips is read as before the change.
std::int64_t moment_of_local(std::int64_t local);

/// The start of the interval that holds a moment. Intervals follow the local clock, so days start at midnight, and
/// weeks on Monday. `length` is in seconds, and above 0.
std::int64_t interval_start(std::int64_t moment, std::int64_t length);

}  // namespace vfarch
