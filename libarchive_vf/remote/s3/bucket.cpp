// A request to a bucket has three layers. Retrier repeats what may pass. Within one attempt, the region and the keys
// are corrected if the server's refusal asks for that. Innermost, the request gets its address, headers and signature.

#include "remote/s3/bucket.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "remote/http/chosen_headers.h"
#include "remote/http/redirects.h"
#include "remote/http/text.h"
#include "remote/http/transport.h"
#include "remote/s3/xml.h"
#include "vfarch/error.h"

namespace vfarch::remote::s3 {
namespace {

constexpr std::string_view kCustomerKeyHeaders = "x-amz-server-side-encryption-customer-";

Addressing chosen_addressing(const Profile& profile) {
  const std::string style = lower_case(profile.get("s3.addressing_style"));
  if (style.empty() || style == "auto") return Addressing::automatic;
  if (style == "path") return Addressing::path;
  if (style == "virtual") return Addressing::host;
  throw Error(ErrorKind::invalid_argument,
              fmt::format("the addressing_style of the profile '{}' is not auto, path or virtual", profile.name()));
}

/// S3 takes these when an object is made, and refuses some of them in any other request.
bool describes_object(std::string_view header) {
  constexpr auto kStarts = std::to_array<std::string_view>(
      {"x-amz-storage-class", "x-amz-server-side-encryption", "x-amz-acl", "x-amz-grant-", "x-amz-tagging",
       "x-amz-meta-", "x-amz-object-lock-", "x-amz-website-", "content-", "cache-control", "expires"});
  return !header.starts_with(kCustomerKeyHeaders) &&
         std::ranges::any_of(kStarts, [&](std::string_view start) { return header.starts_with(start); });
}

void add_chosen(const Headers& chosen, Request& request) {
  const bool copies = request.headers.contains("x-amz-copy-source");
  for (const auto& [name, value] : chosen) {
    if (request.address.query == "uploads" || !describes_object(name)) request.headers[name] = value;
    if (copies && name.starts_with(kCustomerKeyHeaders)) {
      request.headers["x-amz-copy-source-" + name.substr(std::string_view("x-amz-").size())] = value;
    }
  }
}

/// The bucket's region, if a refusal names it in a header, in an element, or within the name of an endpoint.
std::string region_told(const Reply& reply) {
  if (reply.status < 300) return "";
  const Xml xml(reply.body);
  std::string region = reply.header("x-amz-bucket-region");
  if (region.empty()) region = xml.text("Error/Region");
  if (const std::string host = xml.text("Error/Endpoint");
      region.empty() && host.find(".amazonaws.") != std::string::npos) {
    region = host.substr(0, host.rfind(".amazonaws."));
    region.erase(0, region.rfind('.') + 1);
    region = region == "s3" ? kFirstRegion : region.substr(region.starts_with("s3-") ? 3 : 0);
  }
  // Its message begins "The REGION location constraint".
  if (region.empty() && error_code(reply) == "IllegalLocationConstraintException") {
    const std::string message = xml.text("Error/Message");
    const std::vector<std::string_view> words = split(message, ' ');
    if (words.size() > 2 && words[2] == "location" && words[1] != "unspecified") region = words[1];
  }
  return is_plain_word(region) ? region : "";
}

bool may_be_stale(const Reply& reply) {
  const std::string code = error_code(reply);
  return code == "ExpiredToken" || code == "InvalidToken" || code == "TokenRefreshRequired" ||
         code == "InvalidAccessKeyId";
}

/// S3 reports some failures under a status that says otherwise, even 200. It sends that status before it begins a long
/// job, so a reply that lacks its `result` was cut short.
void correct_status(Reply& reply, std::string_view result) {
  const std::string code = error_code(reply);
  const bool is_damaged = code == "BadDigest" || code == "XAmzContentSHA256Mismatch" || code == "IncompleteBody";
  if (is_damaged || (reply.is(200) && code.empty() && !result.empty() && !Xml(reply.body).has(result))) {
    reply.failure = Failure::interrupted;
    reply.cause = is_damaged ? "bytes were damaged on the way; S3 says " + code : "the reply is cut short, or not S3's";
  }
  if (code == "RequestTimeout") reply.status = 408;
  if (code == "NotImplemented") reply.status = 501;
  if (code.empty() || reply.status != 200) return;
  const bool may_pass = code == "InternalError" || code == "SlowDown" || code == "ServiceUnavailable";
  reply.status = may_pass ? 503 : code == "PreconditionFailed" ? 412 : code == "ConditionalRequestConflict" ? 409 : 400;
}

class S3Object final : public Object {
 public:
  explicit S3Object(const Location& location) : bucket_(location.bucket), key_(location.key) {}

  std::string identity() const override { return bucket_.identity(key_); }

  Reply get(const std::string& range, std::size_t size, const std::stop_token& stop) override {
    return bucket_.send(key_, {.headers = {{"range", "bytes=" + range}}, .reply_limit = size}, stop);
  }

  std::string complaint(const Reply& reply) const override { return bucket_.complaint(reply); }

 private:
  Bucket bucket_;
  std::string key_;
};

}  // namespace

Bucket::Bucket(std::string name, const Profile& profile)
    : name_(std::move(name)),
      endpoint_(profile.endpoint("AWS_ENDPOINT_URL_S3")),
      addressing_(chosen_addressing(profile)),
      ca_file_(profile.ca_file()),
      headers_(chosen_headers()),
      credentials_(profile),
      region_(profile.region()) {}

std::string Bucket::region() const {
  const std::lock_guard lock(mutex_);
  return region_;
}

std::string Bucket::identity(const std::string& key) const {
  return Location{name_, key}.address(endpoint_, kFirstRegion).url();
}

Address Bucket::address(const std::string& key, const std::string& region) const {
  return Location{name_, key}.address(endpoint_, region, addressing_);
}

Reply Bucket::send(const std::string& key, const Request& request, const std::stop_token& stop,
                   std::string_view result) {
  return retrier_.run(request, stop, [&](const Request& one) {
    Reply reply = attempt(key, one, stop);
    correct_status(reply, result);
    return reply;
  });
}

Reply Bucket::attempt(const std::string& key, const Request& request, const std::stop_token& stop) {
  // The region and the keys may each be corrected once.
  for (bool has_moved = false, has_renewed = false;;) {
    const std::string region = this->region();
    const std::optional<Keys> keys = headers_.contains("authorization") ? std::nullopt : credentials_.keys();
    const auto authorize = [&](Request& one) {
      if (one.address.is_signed()) return;
      add_chosen(headers_, one);
      if (keys) sign(one, *keys, region, std::time(nullptr));
    };
    Request plain = request;
    plain.address = address(key, region);
    plain.address.query = request.address.query;
    plain.ca_file = ca_file_;
    Request sent = plain;
    authorize(sent);
    Reply reply = perform(sent, stop);

    const std::string told = region_told(reply);
    if (!told.empty() && told != region && !std::exchange(has_moved, true)) {
      const std::lock_guard lock(mutex_);
      region_ = told;
    } else if (!keys || !may_be_stale(reply) || std::exchange(has_renewed, true) || !credentials_.replace(*keys)) {
      // What is written goes to the endpoint alone.
      if (request.method == "GET") reply = follow_redirects(std::move(reply), plain, authorize, stop);
      return reply;
    }
  }
}

std::string Bucket::complaint(const Reply& reply) const {
  if (reply.failure != Failure::none) return reply.complaint();
  const std::string code = error_code(reply);
  if (reply.is(301) || code == "AuthorizationHeaderMalformed" || code == "IllegalLocationConstraintException") {
    const std::string told = region_told(reply);
    return fmt::format("wrong region: the bucket is not in {}; set AWS_REGION{}", region(),
                       !told.empty() && told != region() ? "=" + told : " to its own");
  }
  if (code == "NoSuchBucket") return fmt::format("not found: there is no bucket '{}' (HTTP {})", name_, reply.status);
  if (code == "InvalidObjectState") {
    return "the object is in Glacier or another archive tier; restore it first, as 'aws s3api restore-object' does";
  }
  std::string_view advice;
  if (reply.is(403)) {
    advice = credentials_.is_anonymous() && !headers_.contains("authorization")
                 ? "; the request was anonymous, so set AWS_PROFILE or the keys"
                 : "; check the keys' rights";
  }
  if (code == "SignatureDoesNotMatch" || code == "InvalidAccessKeyId") advice = "; check the access key and its secret";
  if (code == "ExpiredToken") advice = "; the credentials have expired";
  if (code == "RequestTimeTooSkewed") advice = "; this machine's clock is wrong";
  // Never the reply's own words, which may quote the request and its token.
  return fmt::format("{}{}{}", reply.complaint(), code.empty() ? "" : "; S3 says " + code, advice);
}

std::string error_code(const Reply& reply) {
  if (reply.status == 206 || reply.body.find("<Error") == std::string::npos) return "";
  std::string code = Xml(reply.body).text("Error/Code");
  return is_plain_word(code) ? code : "";
}

std::unique_ptr<Object> object(const std::string& url) { return std::make_unique<S3Object>(Location::parse(url)); }

void remove(const std::string& url) {
  constexpr std::chrono::seconds kStall(30);  // Some stores remove an object's parts before they answer.
  const Location location = Location::parse(url);
  Bucket bucket(location.bucket);
  const Reply reply = bucket.send(location.key, {.method = "DELETE", .reply_limit = 1U << 20, .stall = kStall});
  if (!reply.is_success() && !reply.is(404))
    throw Error(ErrorKind::remote, fmt::format("{}: cannot remove: {}", url, bucket.complaint(reply)));
}

}  // namespace vfarch::remote::s3
