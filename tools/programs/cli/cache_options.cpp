#include "cli/cache_options.h"

#include <cstdlib>

#include "cli/values.h"

namespace vfarch::cli {

Option cache_dir_option() {
  const auto set = [](const std::string& directory) { ::setenv("VFARCH_CACHE_DIR", directory.c_str(), 1); };
  return {0, "cache-dir", "DIR", "keep what is fetched from a URL in DIR", set, true};
}

Action set_cache_limit() {
  return [](const std::string& size) { ::setenv("VFARCH_CACHE_LIMIT", std::to_string(parse_size(size)).c_str(), 1); };
}

}  // namespace vfarch::cli
