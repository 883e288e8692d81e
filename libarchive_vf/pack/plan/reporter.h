#pragma once

#include <chrono>
#include <utility>

#include "pack/plan/settings.h"
#include "write/output.h"

namespace vfarch::packing {

/// Passes a pack's warnings and progress to the caller. For the calling thread alone.
class Reporter {
 public:
  Reporter(Listeners listeners, const Output& output) : listeners_(std::move(listeners)), output_(output) {}

  /// Something that the archive will lack.
  void problem(const std::string& message) {
    ++problems_;
    warn(message);
  }
  void warn(const std::string& message) const {
    if (listeners_.warn) listeners_.warn(message);
  }
  std::uint64_t problems() const { return problems_; }

  void expect(std::uint64_t bytes) { progress_.bytes_total = progress_.bytes_total.value_or(0) + bytes; }

  void advance(std::uint64_t bytes) {
    constexpr std::chrono::milliseconds kInterval(50);
    progress_.bytes_done += bytes;
    const auto now = std::chrono::steady_clock::now();
    if (now < next_report_) return;
    next_report_ = now + kInterval;
    progress_.archive_bytes = output_.size();
    if (listeners_.progress) listeners_.progress(progress_);
  }

  void uploaded(std::uint64_t bytes) {
    progress_.archive_bytes = output_.size();
    progress_.uploaded_bytes = bytes;
    if (listeners_.progress) listeners_.progress(progress_);
  }

 private:
  const Listeners listeners_;
  const Output& output_;
  PackProgress progress_;
  std::uint64_t problems_ = 0;
  std::chrono::steady_clock::time_point next_report_;
};

}  // namespace vfarch::packing
