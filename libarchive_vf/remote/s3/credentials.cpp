#include "remote/s3/credentials.h"

#include <algorithm>

#include <fmt/format.h>

#include "remote/http/text.h"
#include "vfarch/error.h"

namespace vfarch::remote::s3 {
namespace {

/// Keys are renewed this many seconds before they expire, or halfway if their life is shorter.
constexpr std::time_t kMargin = 300;

/// A server that refuses all keys must not make each request run the process again.
constexpr std::chrono::seconds kBetweenReplacements(1);

/// `source` and the two names are for messages.
std::optional<Keys> checked(Keys keys, const std::string& source, std::string_view id, std::string_view secret) {
  if (keys.id.empty() && keys.secret.empty()) return std::nullopt;
  if (keys.id.empty() || keys.secret.empty()) {
    throw Error(ErrorKind::invalid_argument, fmt::format("{} has only one of {} and {}", source, id, secret));
  }
  if ((keys.id + keys.token).find_first_of("\r\n") != std::string::npos) {
    throw Error(ErrorKind::invalid_argument, fmt::format("{} has a key with a line break in it", source));
  }
  return keys;
}

}  // namespace

Credentials::Credentials(const Profile& profile) : profile_(profile) {
  keys_ = checked(
      {environment({"AWS_ACCESS_KEY_ID"}), environment({"AWS_SECRET_ACCESS_KEY"}), environment({"AWS_SESSION_TOKEN"})},
      "the environment", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY");
  is_from_environment_ = keys_.has_value();
  if (!is_from_environment_) load();
}

void Credentials::load() {
  const std::string source = fmt::format("the profile '{}'", profile_.name());
  const std::string command = profile_.get("credential_process");
  Grant grant{
      {profile_.get("aws_access_key_id"), profile_.get("aws_secret_access_key"), profile_.get("aws_session_token")}};
  if (grant.keys.id.empty() && !command.empty()) grant = run_credential_process(command, profile_.name());
  keys_ = checked(grant.keys, source, "aws_access_key_id", "aws_secret_access_key");
  const std::time_t now = std::time(nullptr);
  renewal_ = grant.expiry;
  if (renewal_) *renewal_ -= std::clamp<std::time_t>((*renewal_ - now + 1) / 2, 0, kMargin);
  if (keys_ || (profile_.get("role_arn") + profile_.get("sso_session") + profile_.get("sso_start_url")).empty()) return;
  throw Error(ErrorKind::invalid_argument,
              fmt::format("{} uses SSO or a role; use another one that has 'credential_process = aws configure "
                          "export-credentials --profile {} --format process'",
                          source, profile_.name()));
}

std::optional<Keys> Credentials::keys() {
  const std::lock_guard lock(mutex_);
  if (renewal_ && std::time(nullptr) >= *renewal_) load();
  return keys_;
}

bool Credentials::replace(const Keys& refused) {
  const std::lock_guard lock(mutex_);
  const bool is_too_soon = last_replacement_ && Clock::now() < *last_replacement_ + kBetweenReplacements;
  if (keys_ == refused && !is_from_environment_ && !is_too_soon) {
    last_replacement_ = Clock::now();
    profile_ = profile_.read_again();
    load();
  }
  return keys_ != refused;
}

}  // namespace vfarch::remote::s3
