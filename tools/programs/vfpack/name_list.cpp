#include "name_list.h"

#include <sys/stat.h>

#include <algorithm>
#include <cstdint>
#include <optional>

#include <fmt/core.h>

#include "cli/text_file.h"
#include "cli/values.h"
#include "vfarch/tooling/utf8.h"

namespace vfarch::cli {
namespace {

bool exists(const std::string& path) {
  struct stat status {};
  return lstat(path.c_str(), &status) == 0;
}

/// Empty for a blank line.
std::string name_on_line(std::string_view line) {
  if (exists(std::string(line))) return std::string(line);
  if (line.starts_with(kUtf8Mark)) line.remove_prefix(kUtf8Mark.size());
  while (line.ends_with('\r') || line.ends_with('\x1A')) line.remove_suffix(1);
  std::string written(line);
  if (exists(written)) return written;

  line.remove_prefix(std::min(line.find_first_not_of(" \t"), line.size()));
  line = line.substr(0, line.find_last_not_of(" \t") + 1);
  if (line.size() >= 2 && line.starts_with('"') && line.ends_with('"')) line = line.substr(1, line.size() - 2);
  std::string tidied(line);
  if (!exists(tidied)) std::ranges::replace(tidied, '\\', '/');
  if (!exists(tidied) && !is_utf8(tidied)) tidied = to_utf8(tidied, "CP1252").value_or(tidied);
  return tidied.empty() || exists(tidied) ? tidied : written;
}

}  // namespace

std::vector<std::string> read_name_list(const std::string& path, bool null) {
  std::string text = read_all(path);
  const std::string shown = path == "-" ? "standard input" : path;
  if (const char* encoding = null ? nullptr : wide_encoding(text)) {
    const std::optional<std::string> converted = to_utf8(text, encoding);
    if (!converted) {
      throw Error(ErrorKind::invalid_argument, fmt::format("{}: is not valid {}; save it as UTF-8", shown, encoding));
    }
    text = *converted;
  }
  if (!null && text.find('\0') != std::string::npos) {
    throw Error(ErrorKind::invalid_argument, fmt::format("{}: holds NULs; add --null if they end the names", shown));
  }
  std::vector<std::string> names;
  for (const std::string_view part : split(text, null ? '\0' : text.find('\n') == std::string::npos ? '\r' : '\n')) {
    std::string name = null ? std::string(part) : name_on_line(part);
    if (!name.empty()) names.push_back(std::move(name));
  }
  if (names.empty()) throw Error(ErrorKind::invalid_argument, fmt::format("{}: lists no names", shown));
  return names;
}

}  // namespace vfarch::cli
