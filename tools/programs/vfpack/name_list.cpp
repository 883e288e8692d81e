#include "name_list.h"

#include <sys/stat.h>

#include <algorithm>

#include <fmt/format.h>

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
  std::vector<std::string> names;
  if (null) {
    const std::string text = read_all(path);
    for (const std::string_view name : split(text, '\0')) names.emplace_back(name);
  } else {
    names = read_lines(path, "add --null if they end the names");
    for (std::string& name : names) name = name_on_line(name);
    std::erase(names, "");
  }
  const std::string shown = path == "-" ? "standard input" : path;
  if (names.empty()) throw Error(ErrorKind::invalid_argument, fmt::format("{}: lists no names", shown));
  return names;
}

}  // namespace vfarch::cli
