#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "vfarch/pack.h"

namespace vfarch::cli {

/// One line of at most `columns` - 1 characters: a bar, the amount, the speed and the time left, as far as known.
std::string progress_line(std::uint64_t done, std::optional<std::uint64_t> total, double seconds, std::size_t columns);

/// Shows progress on standard error while it lives, if that is a terminal. One thread at a time may use it.
class ProgressBar {
 public:
  explicit ProgressBar(bool wanted);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  void update(std::uint64_t bytes_done, std::optional<std::uint64_t> bytes_total);

  /// Of a pack, and then of its upload.
  void update(const PackProgress& now) {
    update(now.uploaded_bytes.value_or(now.bytes_done), now.uploaded_bytes ? now.archive_bytes : now.bytes_total);
  }

  /// Puts a line of summary in the bar's place. That goes to standard error, terminal or not, if the bar was wanted.
  void finish(std::string_view summary) const;

  /// Since it was made.
  double seconds() const;

 private:
  bool wanted_;
  bool shown_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double next_draw_ = 0;
};

}  // namespace vfarch::cli
