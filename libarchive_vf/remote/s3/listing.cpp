#include "remote/s3/listing.h"

#include <fnmatch.h>

#include <algorithm>
#include <set>

#include <fmt/format.h>

#include "remote/http/digest.h"
#include "remote/http/text.h"
#include "remote/s3/bucket.h"
#include "remote/s3/xml.h"
#include "vfarch/error.h"

namespace vfarch::remote::s3 {
namespace {

/// A page has up to 1,000 keys, each of up to 1,024 bytes, which escapes may triple.
constexpr std::size_t kMaxPageSize = 8U << 20;
constexpr std::size_t kMaxPages = 1000;
constexpr std::size_t kMaxMatches = 100'000;
constexpr std::size_t kMaxKeySize = 1024;

/// The server has to search before it answers.
constexpr std::chrono::seconds kListingStall(15);

std::vector<std::string> keys_of(const Xml& page) {
  std::vector<std::string> keys = page.texts("ListBucketResult/Contents/Key");
  if (page.text("ListBucketResult/EncodingType") != "url") return keys;
  for (std::string& key : keys) {
    std::ranges::replace(key, '+', ' ');
    key = percent_decode(key);
  }
  return keys;
}

}  // namespace

std::vector<std::string> expand(const std::string& glob) {
  const Location location = Location::parse(glob);
  const std::string& pattern = location.key;
  const std::size_t fixed = pattern.find_first_of("*?[\\");
  if (fixed == std::string::npos) return {glob};
  const auto failure = [&](std::string_view cause) {
    return Error(ErrorKind::remote, fmt::format("{}: cannot list: {}", glob, cause));
  };
  // XML cannot hold every byte that a key can, so keys come escaped. A delimiter leaves out the folders below.
  const std::string query =
      fmt::format("list-type=2&encoding-type=url&prefix={}{}", percent_encode(pattern.substr(0, fixed)),
                  pattern.find('/', fixed) == std::string::npos ? "&delimiter=%2F" : "");
  Bucket bucket(location.bucket);
  std::set<std::string> urls;
  std::set<std::string> seen_tokens;
  for (Request request{.address = {.query = query}, .reply_limit = kMaxPageSize, .stall = kListingStall};;) {
    const Reply reply = bucket.send("", request);
    if (!reply.is(200)) throw failure(bucket.complaint(reply));
    const Xml page(reply.body);
    if (!page.has("ListBucketResult")) throw failure("the server's reply is no listing");
    for (const std::string& key : keys_of(page)) {
      if (key.size() > kMaxKeySize) throw failure("the server lists a key that is too long");
      if (!key.ends_with('/') && ::fnmatch(pattern.c_str(), key.c_str(), FNM_PATHNAME) == 0) {
        urls.insert(fmt::format("s3://{}/{}", location.bucket, key));
      }
    }
    if (urls.size() > kMaxMatches) throw failure(fmt::format("more than {} objects match", kMaxMatches));
    if (page.text("ListBucketResult/IsTruncated") != "true") return {urls.begin(), urls.end()};
    const std::string token = page.text("ListBucketResult/NextContinuationToken");
    if (token.empty() || !seen_tokens.insert(sha256(token)).second) throw failure("the server's listing does not end");
    if (seen_tokens.size() == kMaxPages) {
      throw failure(
          fmt::format("it has more than {} pages; put more of the name before the first wildcard", kMaxPages));
    }
    request.address.query = query + "&continuation-token=" + percent_encode(token);
  }
}

}  // namespace vfarch::remote::s3
