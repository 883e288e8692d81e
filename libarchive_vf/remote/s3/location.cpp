#include "remote/s3/location.h"

#include <algorithm>

#include <fmt/format.h>

#include "remote/http/text.h"
#include "vfarch/error.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::remote::s3 {
namespace {

/// A name with a dot is no match for AWS's certificate, and old buckets have names that no host can have.
bool fits_in_host(const std::string& bucket) { return is_plain_word(bucket) && lower_case(bucket) == bucket; }

/// Nothing can be put in front of an IP address.
bool is_numeric(const std::string& host) {
  return host.starts_with('[') || host.find_first_not_of("0123456789.:") == std::string::npos;
}

}  // namespace

Location Location::parse(const std::string& url) {
  const auto refuse = [&](std::string_view cause) {
    return Error(ErrorKind::invalid_argument, fmt::format("{}: {}", shown_name(url), cause));
  };
  if (shown_name(url) != url)
    throw refuse("keys do not go in the URL; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY");
  const std::size_t begin = url.find("//") + 2;
  const std::size_t slash = std::min(url.find('/', begin), url.size());
  Location location{url.substr(begin, slash - begin), url.substr(std::min(slash + 1, url.size()))};
  if (location.bucket.empty() || location.key.empty() || location.key.ends_with('/')) {
    throw refuse("names no object; write s3://BUCKET/KEY");
  }
  if (percent_encode(location.bucket) != location.bucket || location.bucket.starts_with('.')) {
    throw refuse(fmt::format("'{}' is not a bucket's name", location.bucket));
  }
  return location;
}

std::string aws_host(std::string_view service, const std::string& region) {
  return fmt::format("{}.{}.amazonaws.com{}", service, region, region.starts_with("cn-") ? ".cn" : "");
}

Address Location::address(const std::optional<Address>& endpoint, const std::string& region,
                          Addressing addressing) const {
  const Address base = endpoint.value_or(Address{.scheme = "https", .host = aws_host("s3", region)});
  const std::string folder = base.path.substr(0, base.path.find_last_not_of('/') + 1);
  const std::string path = fmt::format("/{}", percent_encode(key, true));
  const bool is_in_host = addressing == Addressing::automatic
                              ? !endpoint && fits_in_host(bucket)
                              : addressing == Addressing::host && !is_numeric(base.host);
  if (is_in_host) return {.scheme = base.scheme, .host = bucket + "." + base.host, .path = folder + path};
  return {.scheme = base.scheme,
          .host = base.host,
          .path = fmt::format("{}/{}{}", folder, bucket, key.empty() ? "" : path)};
}

}  // namespace vfarch::remote::s3
