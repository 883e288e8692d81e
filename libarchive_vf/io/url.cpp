#include <strings.h>

#include <algorithm>

#include "vfarch/tooling/remote.h"

namespace vfarch {
namespace {

bool has_scheme(std::string_view location, std::string_view scheme) {
  return location.size() >= scheme.size() && ::strncasecmp(location.data(), scheme.data(), scheme.size()) == 0;
}

}  // namespace

bool is_s3_url(std::string_view location) { return has_scheme(location, "s3://"); }

bool is_url(std::string_view location) {
  return has_scheme(location, "http://") || has_scheme(location, "https://") || is_s3_url(location);
}

std::string shown_name(std::string_view location) {
  if (!is_url(location)) return std::string(location);
  const std::size_t host = location.find("//") + 2;
  std::string_view rest = location.substr(host);
  // A secret may hold a "/", "?" or "#" that should have been escaped. What follows the colon is then no port.
  const std::string_view authority = rest.substr(0, rest.find_first_of("/?#"));
  const std::size_t colon = authority.rfind(':');
  const bool runs_on = colon != std::string_view::npos && authority.find_first_of("@[") == std::string_view::npos &&
                       authority.find_first_not_of("0123456789", colon + 1) != std::string_view::npos;
  const std::size_t at = runs_on ? rest.find('@') : authority.rfind('@');
  if (at != std::string_view::npos) rest.remove_prefix(at + 1);
  // An S3 key may hold any character.
  if (!is_s3_url(location)) rest = rest.substr(0, rest.find_first_of("?#"));
  return std::string(location.substr(0, host)).append(rest);
}

std::string hide_secrets(std::string_view message) {
  std::string hidden;
  for (std::size_t at = 0; at < message.size();) {
    if (!is_url(message.substr(at))) {
      hidden += message[at++];
      continue;
    }
    std::size_t end = std::min(message.find(' ', at), message.size());
    while (std::string_view("':;,").find(message[end - 1]) != std::string_view::npos) --end;
    hidden += shown_name(message.substr(at, end - at));
    at = end;
  }
  return hidden;
}

}  // namespace vfarch
