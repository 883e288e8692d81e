#include "remote/s3/bucket.h"

#include <fmt/format.h>

#include "remote/http/redirects.h"
#include "remote/http/text.h"
#include "remote/http/transport.h"
#include "remote/s3/xml.h"
#include "vfarch/error.h"

namespace vfarch::remote::s3 {
namespace {

constexpr const char* kFirstRegion = "us-east-1";

std::string setting(std::initializer_list<const char*> variables, const Profile& profile, std::string_view name) {
  const std::string value = environment(variables);
  return value.empty() ? profile.get(name) : value;
}

std::optional<Address> chosen_endpoint(const Profile& profile) {
  const std::string url = setting({"AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"}, profile, "endpoint_url");
  // Going on would send to AWS what was meant for another store.
  if (url.empty() && !profile.get("services").empty()) {
    throw Error(
        ErrorKind::invalid_argument,
        fmt::format("the profile '{}' has 'services', which is not read; set AWS_ENDPOINT_URL", profile.name()));
  }
  if (url.empty()) return std::nullopt;
  if (std::optional<Address> address = Address::parse(url)) return address;
  throw Error(ErrorKind::invalid_argument, "AWS_ENDPOINT_URL, or endpoint_url, is no http:// or https:// URL");
}

std::string chosen_region(const Profile& profile) {
  std::string region = setting({"AWS_REGION", "AWS_DEFAULT_REGION"}, profile, "region");
  if (region.empty()) return kFirstRegion;
  if (is_plain_word(region)) return region;
  throw Error(ErrorKind::invalid_argument, fmt::format("AWS_REGION: '{}' is not a region's name", region));
}

std::string chosen_ca_bundle(const Profile& profile) {
  const std::string path = setting({"AWS_CA_BUNDLE"}, profile, "ca_bundle");
  return path.empty() ? chosen_ca_file() : absolute_path(path);
}

bool may_be_stale(const Reply& reply) {
  const std::string code = error_code(reply);
  return code == "ExpiredToken" || code == "InvalidToken" || code == "TokenRefreshRequired" ||
         code == "InvalidAccessKeyId";
}

/// S3 reports some failures that may pass under a status that says otherwise, even 200.
void correct_status(Reply& reply) {
  const std::string code = error_code(reply);
  if (code == "RequestTimeout") reply.status = 408;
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
      endpoint_(chosen_endpoint(profile)),
      ca_file_(chosen_ca_bundle(profile)),
      credentials_(profile),
      is_anonymous_(!credentials_.keys()),
      region_(chosen_region(profile)) {}

std::string Bucket::region() const {
  const std::lock_guard lock(mutex_);
  return region_;
}

std::string Bucket::identity(const std::string& key) const {
  return Location{name_, key}.address(endpoint_, kFirstRegion).url();
}

Reply Bucket::send(const std::string& key, const Request& request, const std::stop_token& stop) {
  return retrier_.run(request, stop, [&](const Request& one) { return attempt(key, one, stop); });
}

Reply Bucket::attempt(const std::string& key, const Request& request, const std::stop_token& stop) {
  // The region and the keys may each be corrected once.
  for (bool has_moved = false, has_renewed = false;;) {
    const std::string region = this->region();
    const std::optional<Keys> keys = credentials_.keys();
    const auto authorize = [&](Request& one) {
      if (keys && !one.address.is_signed()) sign(one, *keys, region, std::time(nullptr));
    };
    Request plain = request;
    plain.address = Location{name_, key}.address(endpoint_, region);
    plain.address.query = request.address.query;
    plain.ca_file = ca_file_;
    Request sent = plain;
    authorize(sent);
    Reply reply = perform(sent, stop);

    const std::string told = reply.header("x-amz-bucket-region");
    if (reply.status >= 300 && is_plain_word(told) && told != region && !std::exchange(has_moved, true)) {
      const std::lock_guard lock(mutex_);
      region_ = told;
    } else if (!keys || !may_be_stale(reply) || std::exchange(has_renewed, true) || !credentials_.replace(*keys)) {
      // What is written goes to the endpoint alone.
      if (request.method == "GET") reply = follow_redirects(std::move(reply), plain, authorize, stop);
      correct_status(reply);
      return reply;
    }
  }
}

std::string Bucket::complaint(const Reply& reply) const {
  if (reply.failure != Failure::none) return reply.complaint();
  const std::string code = error_code(reply);
  if (reply.is(301) || code == "AuthorizationHeaderMalformed" || code == "IllegalLocationConstraintException") {
    const std::string told = Xml(reply.body).text("Error/Region");
    return fmt::format("wrong region: the bucket is not in {}; set AWS_REGION{}", region(),
                       is_plain_word(told) ? "=" + told : " to its own");
  }
  if (code == "NoSuchBucket") return fmt::format("not found: there is no bucket '{}' (HTTP {})", name_, reply.status);
  std::string_view advice;
  if (reply.is(403)) {
    advice = is_anonymous_ ? "; the request was anonymous, so set AWS_PROFILE or the keys" : "; check the keys' rights";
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
