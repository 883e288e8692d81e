#include "remote/s3/profile.h"

#include <fcntl.h>

#include <cerrno>

#include <fmt/format.h>

#include "io/file.h"
#include "remote/http/text.h"
#include "vfarch/error.h"

namespace vfarch::remote::s3 {
namespace {

constexpr std::string_view kDefault = "default";
constexpr std::size_t kMaxFileSize = 16U << 20;

std::string chosen_file(const char* variable, const char* usual) {
  const std::string path = environment({variable});
  return absolute_path(path.empty() ? usual : path);
}

/// Empty if there is no such file.
std::string read_text(const std::string& path) {
  const io::Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file && (errno == ENOENT || errno == ENOTDIR)) return "";
  if (!file) io::fail(path, "open");
  std::string text;
  for (std::string part(4096, '\0'); const std::size_t size = io::read(file.get(), part, path);) {
    text.append(part, 0, size);
    if (text.size() > kMaxFileSize) throw Error(ErrorKind::invalid_argument, path + ": is too large to hold profiles");
  }
  constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
  return text.starts_with(kByteOrderMark) ? text.substr(kByteOrderMark.size()) : text;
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

Profile Profile::read_again() const {
  Profile profile = *this;
  profile.settings_.clear();
  const bool is_in_config = profile.read(config_file_, "profile ");
  if (profile.read(credentials_file_, "") || is_in_config || name_ == kDefault) return profile;
  throw Error(ErrorKind::invalid_argument,
              fmt::format("AWS_PROFILE: there is no profile '{}' in {} or {}", name_, config_file_, credentials_file_));
}

bool Profile::read(const std::string& path, std::string_view prefix) {
  const std::string text = read_text(path);
  bool is_found = false;
  bool is_ours = false;
  std::size_t last_indent = std::string_view::npos;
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
    if (!is_ours || indent > last_indent || equals == std::string_view::npos) continue;
    last_indent = indent;
    settings_[lower_case(trim(line.substr(0, equals)))] = trim(line.substr(equals + 1));
  }
  return is_found;
}

std::string Profile::get(std::string_view setting) const {
  const auto found = settings_.find(setting);
  return found != settings_.end() ? found->second : "";
}

}  // namespace vfarch::remote::s3
