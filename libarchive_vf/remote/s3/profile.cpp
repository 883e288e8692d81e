#include "remote/s3/profile.h"

#include <fmt/format.h>

#include "remote/http/object.h"
#include "remote/http/text.h"
#include "vfarch/error.h"

namespace vfarch::remote::s3 {
namespace {

constexpr std::string_view kDefault = "default";

std::string chosen_file(const char* variable, const char* usual) {
  const std::string path = environment({variable});
  return absolute_path(path.empty() ? usual : path);
}

/// The profile that a section's title names, or "" if it is a section of another kind.
std::string_view profile_of(std::string_view title, std::string_view prefix) {
  if (title == kDefault) return title;
  if (!title.starts_with(prefix)) return "";
  title = trim(title.substr(prefix.size()));
  const bool is_quoted = title.size() > 1 && title.starts_with('"') && title.ends_with('"');
  return is_quoted ? title.substr(1, title.size() - 2) : title;
}

}  // namespace

Profile Profile::chosen() {
  Profile profile;
  profile.name_ = environment({"AWS_PROFILE", "AWS_DEFAULT_PROFILE"});
  if (profile.name_.empty()) profile.name_ = kDefault;
  profile.config_file_ = chosen_file("AWS_CONFIG_FILE", "~/.aws/config");
  profile.credentials_file_ = chosen_file("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials");
  return profile.read_again();
}

Profile Profile::read_again() const { return other(name_); }

Profile Profile::other(const std::string& name) const {
  Profile profile = *this;
  profile.name_ = name;
  profile.settings_.clear();
  const bool is_in_config = profile.read(config_file_, "profile ");
  if (profile.read(credentials_file_, "") || is_in_config || name == kDefault) return profile;
  throw Error(ErrorKind::invalid_argument,
              fmt::format("there is no profile '{}' in {} or {}", name, config_file_, credentials_file_));
}

Profile Profile::sso_session() const {
  if (get("sso_session").empty()) return *this;
  Profile session = *this;
  session.name_ = get("sso_session");
  session.read(config_file_, "sso-session ");
  return session;
}

bool Profile::read(const std::string& path, std::string_view prefix) {
  const std::string text = read_text(path, true);
  bool is_found = false;
  bool is_ours = false;
  std::size_t last_indent = std::string_view::npos;
  std::string last_name;
  for (const std::string_view whole : split(text, '\n')) {
    const std::string_view line = trim(whole);
    if (line.empty() || line.starts_with('#') || line.starts_with(';')) continue;
    if (line.starts_with('[')) {
      is_ours = profile_of(trim(line.substr(1, line.find(']') - 1)), prefix) == name_;
      is_found |= is_ours;
      last_indent = std::string_view::npos;
      continue;
    }
    // A line that is indented further belongs to the setting above it.
    const std::size_t indent = whole.find_first_not_of(" \t");
    const std::size_t equals = line.find('=');
    if (!is_ours || equals == std::string_view::npos) continue;
    const std::string name = lower_case(trim(line.substr(0, equals)));
    const bool is_nested = indent > last_indent;
    settings_[is_nested ? fmt::format("{}.{}", last_name, name) : name] = trim(line.substr(equals + 1));
    if (is_nested) continue;
    last_indent = indent;
    last_name = name;
  }
  return is_found;
}

std::string Profile::get(std::string_view setting) const {
  const auto found = settings_.find(setting);
  return found != settings_.end() ? found->second : "";
}

std::string Profile::get(std::initializer_list<const char*> variables, std::string_view setting) const {
  const std::string value = environment(variables);
  return value.empty() ? get(setting) : value;
}

std::optional<Address> Profile::endpoint(const char* variable) const {
  const std::string url = get({variable, "AWS_ENDPOINT_URL"}, "endpoint_url");
  // Going on would send to AWS what was meant for another store.
  if (url.empty() && !get("services").empty()) {
    throw Error(ErrorKind::invalid_argument,
                fmt::format("the profile '{}' has 'services', which is not read; set {}", name_, variable));
  }
  if (url.empty()) return std::nullopt;
  if (std::optional<Address> address = Address::parse(url)) return address;
  throw Error(ErrorKind::invalid_argument,
              fmt::format("{}, AWS_ENDPOINT_URL, or endpoint_url, is no http:// or https:// URL", variable));
}

std::string Profile::region() const {
  std::string region = get({"AWS_REGION", "AWS_DEFAULT_REGION"}, "region");
  if (region.empty()) return kFirstRegion;
  if (is_plain_word(region)) return region;
  throw Error(ErrorKind::invalid_argument, fmt::format("AWS_REGION: '{}' is not a region's name", region));
}

std::string Profile::ca_file() const {
  const std::string path = get({"AWS_CA_BUNDLE"}, "ca_bundle");
  return path.empty() ? chosen_ca_file() : absolute_path(path);
}

}  // namespace vfarch::remote::s3
