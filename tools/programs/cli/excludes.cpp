#include "cli/excludes.h"

#include "cli/text_file.h"

namespace vfarch::cli {

Option exclude_from_option(std::vector<std::string>& globs) {
  const auto add_globs = [&globs](const std::string& path) {
    for (std::string line : read_lines(path, "give one glob a line")) {
      if (line.starts_with(kUtf8Mark)) line.erase(0, kUtf8Mark.size());
      line.resize(line.find_last_not_of(" \t\r\x1A") + 1);
      if (!line.empty()) globs.push_back(std::move(line));
    }
  };
  constexpr bool kAdvanced = true;
  return {0, "exclude-from", "FILE", "leave out what matches a glob on FILE's lines", add_globs, kAdvanced};
}

}  // namespace vfarch::cli
