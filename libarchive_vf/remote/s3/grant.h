#pragma once

#include <ctime>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "remote/s3/signature.h"

struct json_t;

namespace vfarch::remote::s3 {

/// Keys, as a process or a service hands them out.
struct Grant {
  Keys keys;
  std::optional<std::time_t> expiry;
};

/// A time as RFC 3339 writes it, such as 2030-01-02T03:04:05Z.
std::optional<std::time_t> parse_time(const std::string& text);

/// The members of a JSON object, by paths such as "roleCredentials/expiration". A malformed one has none.
class Json {
 public:
  explicit Json(std::string_view document);

  std::string text(std::string_view path) const;  ///< Or "".
  long long number(std::string_view path) const;  ///< Or 0.

 private:
  const json_t* find(std::string_view path) const;

  std::shared_ptr<json_t> root_;
};

}  // namespace vfarch::remote::s3
