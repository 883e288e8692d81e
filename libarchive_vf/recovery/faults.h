#pragma once

#include <mutex>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "vfarch/error.h"

namespace vfarch::recovery {

/// Runs `work`, and returns whether it succeeded. An Error about damage or a failed read goes to `failed`; any other
/// exception propagates.
template <class Work, class Failed>
bool survives(const Work& work, const Failed& failed) {
  try {
    work();
    return true;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged && error.kind() != ErrorKind::io) throw;
    failed(error);
    return false;
  }
}

template <class Work>
bool survives(const Work& work) {
  return survives(work, [](const Error&) {});
}

/// What is wrong with an archive, each cause once. Thread-safe.
class Faults {
 public:
  explicit Faults(std::string archive_path) : path_(std::move(archive_path)) {}

  void add(std::string cause);

  void require(bool condition, std::string_view cause) {
    if (!condition) add(std::string(cause));
  }

  /// Returns whether `work` went through, and notes the cause if not.
  template <class Work>
  bool attempt(const Work& work) {
    return survives(work, [this](const Error& error) { add(cause_of(error)); });
  }

  /// The error's message, less the archive's name and a standard opening such as "damaged archive: ".
  std::string cause_of(const Error& error) const;

  bool empty() const;

  /// In an order that does not depend on threads.
  std::vector<std::string> list() const;

 private:
  std::string path_;
  mutable std::mutex mutex_;
  std::set<std::string> causes_;
};

}  // namespace vfarch::recovery
