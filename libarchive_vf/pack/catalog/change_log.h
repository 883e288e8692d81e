#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "io/path.h"
#include "pack/plan/settings.h"

namespace vfarch::packing {

/// Counts how a generation's files differ from the previous one's, and names them to whoever listens.
class ChangeLog {
 public:
  explicit ChangeLog(const Listeners& listeners) : listeners_(&listeners) {}

  /// A path for note(). It is left empty if nobody listens.
  std::string below(std::string_view directory, std::string_view name) const {
    return listeners_->on_change ? io::join_path(directory, name) : std::string();
  }

  void note(FileChange change, std::string_view directory, std::string_view name, std::uint64_t size = 0) {
    ++counts_.at(static_cast<std::size_t>(change));
    if (change == FileChange::unchanged) return;
    bytes_ += std::min(size, UINT64_MAX - bytes_);
    if (listeners_->on_change) listeners_->on_change(change, io::join_path(directory, name));
  }

  void add_to(PackSummary& summary) const {
    const auto count = [&](FileChange change) { return counts_.at(static_cast<std::size_t>(change)); };
    summary.new_files = count(FileChange::added);
    summary.changed_files = count(FileChange::changed);
    summary.unchanged_files = count(FileChange::unchanged);
    summary.removed_files = count(FileChange::removed);
    summary.changed_bytes = bytes_;
  }

 private:
  const Listeners* listeners_;
  std::array<std::uint64_t, 4> counts_{};  ///< By FileChange.
  std::uint64_t bytes_ = 0;
};

}  // namespace vfarch::packing
