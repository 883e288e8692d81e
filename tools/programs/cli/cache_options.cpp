#include "cli/cache_options.h"

#include <cstdlib>

#include "cli/values.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::cli {

Option cache_dir_option() {
  const auto set = [](const std::string& directory) { ::setenv("VFARCH_CACHE_DIR", directory.c_str(), 1); };
  return {0, "cache-dir", "DIR", "keep what is fetched from a URL in DIR", set, true};
}

Action set_cache_limit() {
  return [](const std::string& size) { ::setenv("VFARCH_CACHE_LIMIT", std::to_string(parse_size(size)).c_str(), 1); };
}

Action set_offline() {
  return [](const std::string& when) {
    if (!when.empty() && when != "yes" && when != "no" && when != "auto")
      throw UsageError("offline is yes, no or auto");
    ::setenv("VFARCH_OFFLINE", when.empty() ? "yes" : when.c_str(), 1);
  };
}

Action set_headers() {
  return [](const std::string& file) { ::setenv("VFARCH_HEADERS", ("@" + file).c_str(), 1); };
}

void add_traffic(JsonObject& json) {
  const Traffic traffic = remote_traffic();
  json.number("requests", traffic.requests);
  json.number("bytes_fetched", traffic.bytes_received);
  json.number("bytes_sent", traffic.bytes_sent);
}

}  // namespace vfarch::cli
