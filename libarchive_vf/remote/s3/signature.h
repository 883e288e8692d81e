#pragma once

#include <ctime>
#include <string>
#include <string_view>

#include "remote/http/message.h"

namespace vfarch::remote::s3 {

struct Keys {
  std::string id;
  std::string secret;
  std::string token;  ///< Only temporary keys have one.

  bool operator==(const Keys&) const = default;
};

/// The header that holds the SHA-256 of a request's body, in hex.
inline constexpr const char* kBodyDigestHeader = "x-amz-content-sha256";

/// Signs the request and all its headers by AWS's Signature Version 4. One without kBodyDigestHeader must have no body.
/// libcurl's own signing is not used, because in version 7.88 it gets queries and some keys wrong.
void sign(Request& request, const Keys& keys, const std::string& region, std::time_t time,
          std::string_view service = "s3");

}  // namespace vfarch::remote::s3
