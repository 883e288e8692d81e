#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "remote/http/address.h"

namespace vfarch::remote::s3 {

/// Where the bucket's name goes. Left to itself it goes in the host's name at AWS, and in the path elsewhere.
enum class Addressing { automatic, path, host };

/// The host of one of AWS's services, such as "sts", in a region.
std::string aws_host(std::string_view service, const std::string& region);

/// What s3://BUCKET/KEY names. As in AWS's own tools, the key is taken as it stands, with no escapes.
struct Location {
  std::string bucket;
  std::string key;

  /// Throws Error unless the URL has both.
  static Location parse(const std::string& url);

  /// Below an `endpoint`, or else at AWS in that region. With an empty key, it is the bucket's address.
  Address address(const std::optional<Address>& endpoint, const std::string& region,
                  Addressing addressing = Addressing::automatic) const;
};

}  // namespace vfarch::remote::s3
