#include "remote/s3/grant.h"

#include <jansson.h>

#include <cstring>

#include "remote/http/text.h"

namespace vfarch::remote::s3 {

std::optional<std::time_t> parse_time(const std::string& text) {
  std::tm parts{};
  const char* rest = ::strptime(text.c_str(), "%Y-%m-%dT%H:%M:%S", &parts);
  if (rest == nullptr) return std::nullopt;
  if (*rest == '.') rest += std::strspn(rest, ".0123456789");
  std::tm zone{};
  if (*rest != '\0') rest = ::strptime(rest, "%z", &zone);
  if (rest == nullptr || *rest != '\0') return std::nullopt;
  return ::timegm(&parts) - zone.tm_gmtoff;
}

Json::Json(std::string_view document) : root_(json_loadb(document.data(), document.size(), 0, nullptr), json_delete) {}

const json_t* Json::find(std::string_view path) const {
  const json_t* value = root_.get();
  for (const std::string_view name : split(path, '/')) value = json_object_get(value, std::string(name).c_str());
  return value;
}

std::string Json::text(std::string_view path) const {
  const char* const value = json_string_value(find(path));
  return value != nullptr ? value : "";
}

long long Json::number(std::string_view path) const { return json_integer_value(find(path)); }

}  // namespace vfarch::remote::s3
