#include "cli/progress.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "cli/output.h"
#include "cli/program.h"
#include "cli/text.h"

namespace vfarch::cli {
namespace {

constexpr double kSecondsBetweenDraws = 0.1;
constexpr std::size_t kBarWidth = 20;

std::string clock_time(double seconds) {
  constexpr double kLongest = 100 * 3600 - 1;
  const auto whole = static_cast<unsigned>(std::min(seconds + 0.5, kLongest));
  if (whole < 3600) return fmt::format("{}:{:02}", whole / 60, whole % 60);
  return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
}

std::size_t terminal_columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

std::string progress_line(std::uint64_t done, std::optional<std::uint64_t> total, double seconds, std::size_t columns) {
  const double speed = static_cast<double>(done) / std::max(seconds, 0.001);
  const std::string rate = human_size(static_cast<std::uint64_t>(speed));
  std::string line = fmt::format("{}  {}/s", human_size(done), rate);
  if (total && *total > 0) {
    const double share = std::min(1.0, static_cast<double>(done) / static_cast<double>(*total));
    line =
        fmt::format("{:3}%  {} of {}  {}/s", static_cast<int>(share * 100), human_size(done), human_size(*total), rate);
    if (done > 0) line += fmt::format("  {} left", clock_time(seconds / share - seconds));
    const std::string bar(static_cast<std::size_t>(share * kBarWidth), '#');
    if (line.size() + kBarWidth + 3 < columns) line = fmt::format("[{:.<{}}] {}", bar, kBarWidth, line);
  }
  return line.substr(0, columns - 1);
}

ProgressBar::ProgressBar(bool wanted) : wanted_(wanted), shown_(wanted && is_capable_terminal(STDERR_FILENO)) {}

ProgressBar::~ProgressBar() {
  if (shown_) show_status("");
}

void ProgressBar::update(std::uint64_t bytes_done, std::optional<std::uint64_t> bytes_total) {
  if (!shown_) return;
  const double now = seconds();
  if (now < next_draw_) return;
  next_draw_ = now + kSecondsBetweenDraws;
  show_status(progress_line(bytes_done, bytes_total, now, terminal_columns()));
}

void ProgressBar::finish(std::string_view summary) const {
  if (shown_) show_status("");
  if (wanted_) std::fprintf(stderr, "%s\n", escape(summary).c_str());
}

double ProgressBar::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

}  // namespace vfarch::cli
