#pragma once

#include <mutex>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "vfarch/error.h"

namespace vfarch::recovery {

/// Returns whether `work` went through. `failed` gets an Error about damage or a failed read; any other is thrown on.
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

  /// The message without the archive's name and the words that all of its kind start with.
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
