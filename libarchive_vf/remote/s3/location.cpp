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

Address Location::address(const std::optional<Address>& endpoint, const std::string& region) const {
  const std::string path = fmt::format("/{}", percent_encode(key, true));
  const std::string whole_path = fmt::format("/{}{}", bucket, key.empty() ? "" : path);
  if (endpoint) {
    const std::string base = endpoint->path.substr(0, endpoint->path.find_last_not_of('/') + 1);
    return {.scheme = endpoint->scheme, .host = endpoint->host, .path = base + whole_path};
  }
  const std::string host = fmt::format("s3.{}.amazonaws.com{}", region, region.starts_with("cn-") ? ".cn" : "");
  if (fits_in_host(bucket)) return {.scheme = "https", .host = bucket + "." + host, .path = path};
  return {.scheme = "https", .host = host, .path = whole_path};
}

}  // namespace vfarch::remote::s3
