#pragma once

#include <optional>
#include <string>

#include "remote/http/address.h"

namespace vfarch::remote::s3 {

/// What s3://BUCKET/KEY names. As in AWS's own tools, the key is taken as it stands, with no escapes.
struct Location {
  std::string bucket;
  std::string key;

  /// Throws Error unless the URL has both.
  static Location parse(const std::string& url);

  /// Below an `endpoint`, or else at AWS in that region. With an empty key, it is the bucket's address.
  Address address(const std::optional<Address>& endpoint, const std::string& region) const;
};

}  // namespace vfarch::remote::s3
