// The settings are turned once into a Source: a function that gets keys, and that for a role calls another Source. So a
// wrong setting is an error at the start, and a renewal is one more call.

#include "remote/s3/credentials.h"

#include <algorithm>
#include <cstdint>
#include <utility>

#include <fmt/format.h>

#include "remote/http/text.h"
#include "remote/s3/credential_process.h"
#include "remote/s3/key_services.h"
#include "vfarch/error.h"

namespace vfarch::remote::s3 {
namespace {

/// Keys are renewed this many seconds before they expire, or halfway if their life is shorter.
constexpr std::time_t kMargin = 300;

/// A server that refuses all keys must not make each request run the process again.
constexpr std::chrono::seconds kBetweenReplacements(1);

/// Roles may be assumed with the keys of other roles. More than this many are taken for a circle.
constexpr unsigned kMostRoles = 8;

using Source = Credentials::Source;

[[noreturn]] void refuse_profile(const Profile& profile, std::string_view cause) {
  throw Error(ErrorKind::invalid_argument, fmt::format("the profile '{}' {}", profile.name(), cause));
}

Grant checked(Grant grant) {
  if ((grant.keys.id + grant.keys.token).find_first_of("\r\n") == std::string::npos) return grant;
  throw Error(ErrorKind::invalid_argument, "the credentials have a key with a line break in it");
}

Source from_environment() {
  const Keys keys{environment({"AWS_ACCESS_KEY_ID"}), environment({"AWS_SECRET_ACCESS_KEY"}),
                  environment({"AWS_SESSION_TOKEN"})};
  if (keys.id.empty() && keys.secret.empty()) return {};
  if (!keys.id.empty() && !keys.secret.empty()) return [keys] { return Grant{keys}; };
  throw Error(ErrorKind::invalid_argument,
              "the environment has only one of AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY");
}

Source from_keys_of(const Profile& profile) {
  const bool has_id = !profile.get("aws_access_key_id").empty();
  if (has_id == profile.get("aws_secret_access_key").empty()) {
    refuse_profile(profile, "has only one of aws_access_key_id and aws_secret_access_key");
  }
  if (!has_id) return {};
  return [profile] {
    const Profile now = profile.read_again();
    return Grant{{now.get("aws_access_key_id"), now.get("aws_secret_access_key"), now.get("aws_session_token")}};
  };
}

Source from_token(const Profile& profile, const std::string& role, const std::string& file) {
  if (role.empty()) throw Error(ErrorKind::invalid_argument, "a web identity's token needs AWS_ROLE_ARN, or role_arn");
  return [profile, role, path = absolute_path(file)] { return assume_role_with_token(profile, role, path); };
}

/// `unless_told` stands for AWS_EC2_METADATA_DISABLED where that is not set.
Source from_instance(const Profile& profile, std::string_view unless_told) {
  const std::string told = lower_case(environment({"AWS_EC2_METADATA_DISABLED"}));
  if ((told.empty() ? unless_told : told) != "false") return {};
  return [profile] { return ask_instance(profile); };
}

Source from_container() { return is_in_container() ? Source(ask_container) : Source(); }

Source from_profile(const Profile& profile, unsigned roles);

/// Of the keys with which the profile's role is assumed.
Source source_for_role(const Profile& profile, unsigned roles) {
  if (const std::string name = profile.get("source_profile"); !name.empty()) {
    const Profile other = profile.other(name);
    // Its keys come before its own role, so a profile may name itself.
    const Source keys = from_keys_of(other);
    return keys ? keys : from_profile(other, roles + 1);
  }
  const std::string kind = lower_case(profile.get("credential_source"));
  if (kind == "environment") return from_environment();
  if (kind == "ecscontainer") return from_container();
  return kind == "ec2instancemetadata" ? from_instance(profile, "false") : Source();
}

Source from_profile(const Profile& profile, unsigned roles) {
  const std::string role = profile.get("role_arn");
  if (const std::string file = profile.get("web_identity_token_file"); !file.empty()) {
    return from_token(profile, role, file);
  }
  if (!role.empty()) {
    if (roles == kMostRoles) refuse_profile(profile, "is in a circle of source_profile");
    if (!profile.get("mfa_serial").empty()) {
      refuse_profile(profile, fmt::format("needs a code; use another one that has 'credential_process = aws configure "
                                          "export-credentials --profile {} --format process'",
                                          profile.name()));
    }
    const Source source = source_for_role(profile, roles);
    if (!source) refuse_profile(profile, "has a role_arn, but no source_profile or credential_source that has keys");
    return [profile, source] { return assume_role(profile, checked(source()).keys); };
  }
  if (!(profile.get("sso_session") + profile.get("sso_start_url")).empty())
    return [profile] { return ask_sso(profile); };
  if (Source keys = from_keys_of(profile)) return keys;
  const std::string command = profile.get("credential_process");
  if (command.empty()) return {};
  return [command, name = profile.name()] { return run_credential_process(command, name); };
}

Source first_source(const Profile& profile) {
  const bool has_role = !profile.get("role_arn").empty();
  // A role that is to be assumed with the environment's keys would otherwise never be.
  if (has_role && lower_case(profile.get("credential_source")) == "environment") return from_profile(profile, 0);
  if (Source keys = from_environment()) return keys;
  if (const std::string file = environment({"AWS_WEB_IDENTITY_TOKEN_FILE"});
      !file.empty() && (profile.get("source_profile") + profile.get("credential_source")).empty()) {
    return from_token(profile, profile.get({"AWS_ROLE_ARN"}, "role_arn"), file);
  }
  if (Source keys = from_profile(profile, 0)) return keys;
  if (Source keys = from_container()) return keys;
  return from_instance(profile, "true");
}

}  // namespace

Credentials::Credentials(const Profile& profile) : source_(first_source(profile)) {}

void Credentials::renew(Lock& lock, const std::function<bool()>& is_needed) {
  std::mutex& turn = turn_.get();
  lock.unlock();
  const std::lock_guard own_turn(turn);
  lock.lock();
  if (!is_needed()) return;
  lock.unlock();
  Grant grant = checked(source_());
  lock.lock();
  renewal_ = grant.expiry;
  if (renewal_) *renewal_ -= std::clamp<std::time_t>((*renewal_ - std::time(nullptr) + 1) / 2, 0, kMargin);
  grant_ = std::move(grant);
}

std::optional<Keys> Credentials::keys() {
  if (!source_) return std::nullopt;
  Lock lock(mutex_);
  const auto time_left = [&] { return !grant_ ? 0 : grant_->expiry.value_or(INT64_MAX) - std::time(nullptr); };
  if (time_left() <= 0) {
    renew(lock, [&] { return time_left() <= 0; });
  } else if (renewal_ && std::time(nullptr) >= *renewal_) {
    // This is the time of the next try if this one fails, and meanwhile other threads go on with the old keys.
    renewal_ = std::time(nullptr) + (time_left() + 3) / 4;
    try {
      renew(lock, [] { return true; });
    } catch (const Error&) {
      if (!lock.owns_lock()) lock.lock();
      if (time_left() <= 0) throw;
    }
  }
  return grant_.value().keys;
}

bool Credentials::replace(const Keys& refused) {
  Lock lock(mutex_);
  renew(lock, [&] {
    const bool is_too_soon = last_replacement_ && Clock::now() < *last_replacement_ + kBetweenReplacements;
    if (grant_.value().keys != refused || is_too_soon) return false;
    last_replacement_ = Clock::now();
    return true;
  });
  return grant_.value().keys != refused;
}

}  // namespace vfarch::remote::s3
