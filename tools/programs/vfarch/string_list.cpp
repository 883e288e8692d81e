#include "string_list.h"

#include <fmt/format.h>

#include "cli/text_file.h"
#include "vfarch/error.h"

namespace vfarch::commands {
namespace {

[[noreturn]] void refuse(const std::string& path, const std::string& cause) {
  throw Error(ErrorKind::invalid_argument, fmt::format("{}: {}", path == "-" ? "standard input" : path, cause));
}

/// As UTF-8 if it has a mark, and without that.
std::string read_text(const std::string& path) {
  std::string text = cli::read_all(path);
  if (const char* encoding = cli::wide_encoding(text)) {
    std::optional<std::string> converted = cli::to_utf8(text, encoding);
    if (!converted) refuse(path, fmt::format("is not valid {}; save it as UTF-8, or use --null for bytes", encoding));
    // Its strings would hold NULs and be counted as 0, and to decode it would be a guess.
    if (!converted->starts_with(cli::kUtf8Mark)) {
      refuse(path, fmt::format("looks like {} without a byte-order mark; save it as UTF-8, or use --null for bytes",
                               encoding));
    }
    text = std::move(*converted);
  }
  if (text.starts_with(cli::kUtf8Mark)) text.erase(0, cli::kUtf8Mark.size());
  return text;
}

}  // namespace

std::vector<std::string> read_string_list(const std::string& path, bool null) {
  const std::string text = null ? cli::read_all(path) : read_text(path);
  const char end = null ? '\0' : text.find('\n') == std::string::npos ? '\r' : '\n';
  std::vector<std::string> strings;
  // Blank lines at the end shift no count from its string, as one in the middle would.
  const std::string_view blank = null ? std::string_view(&end, 1) : "\r\n";
  for (std::string_view rest = text; rest.find_first_not_of(blank) != std::string_view::npos;) {
    std::string_view string = rest.substr(0, rest.find(end));
    const bool is_ended = string.size() < rest.size();
    rest.remove_prefix(string.size() + (is_ended ? 1 : 0));
    if (!null && is_ended && string.ends_with('\r')) string.remove_suffix(1);
    if (string.empty()) refuse(path, fmt::format("{} {} is empty", null ? "string" : "line", strings.size() + 1));
    strings.emplace_back(string);
  }
  return strings;
}

}  // namespace vfarch::commands
