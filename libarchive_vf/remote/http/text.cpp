#include "remote/http/text.h"

#include <fcntl.h>
#include <pwd.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cstdlib>

#include <fmt/format.h>

#include "io/file.h"
#include "vfarch/error.h"

namespace vfarch::remote {
namespace {

bool is_alphanumeric(char byte) {
  return (byte >= '0' && byte <= '9') || static_cast<unsigned char>((byte | 0x20) - 'a') < 26;
}

/// mount(8) and systemd may start a program without HOME.
std::string home_directory() {
  if (std::string home = environment({"HOME"}); !home.empty()) return home;
  std::array<char, 4096> buffer{};
  passwd entry{};
  passwd* found = nullptr;
  ::getpwuid_r(::geteuid(), &entry, buffer.data(), buffer.size(), &found);
  return found != nullptr ? found->pw_dir : "";
}

}  // namespace

std::string_view trim(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  return text.substr(0, text.find_last_not_of(kSpace) + 1);
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& byte : lower) {
    if (byte >= 'A' && byte <= 'Z') byte |= 0x20;
  }
  return lower;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t begin = 0; begin < text.size(); begin += parts.back().size() + 1) {
    parts.push_back(text.substr(begin, text.find(separator, begin) - begin));
  }
  return parts;
}

std::optional<std::uint64_t> to_number(std::string_view text) {
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

bool is_plain_word(std::string_view text) {
  constexpr std::size_t kLongest = 63;
  return !text.empty() && text.size() <= kLongest &&
         std::ranges::all_of(text, [](char byte) { return is_alphanumeric(byte) || byte == '-'; });
}

std::string percent_encode(std::string_view text, bool keep_slash) {
  const std::string_view kept = keep_slash ? "-._~/" : "-._~";
  std::string encoded;
  for (const char byte : text) {
    if (is_alphanumeric(byte) || kept.find(byte) != std::string_view::npos) {
      encoded += byte;
    } else {
      encoded += fmt::format("%{:02X}", static_cast<unsigned char>(byte));
    }
  }
  return encoded;
}

std::string percent_decode(std::string_view text) {
  std::string decoded;
  for (std::size_t at = 0; at < text.size(); ++at) {
    unsigned char byte = 0;
    const char* const digits = text.data() + at + 1;
    const bool is_escape =
        text[at] == '%' && at + 2 < text.size() && std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2;
    decoded += is_escape ? static_cast<char>(byte) : text[at];
    if (is_escape) at += 2;
  }
  return decoded;
}

std::string environment(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (const char* value = std::getenv(name); value != nullptr && *value != '\0') return value;
  }
  return "";
}

std::string absolute_path(const std::string& path) {
  if (path.empty() || path.starts_with('/')) return path;
  if (path.starts_with("~/")) return home_directory() + path.substr(1);
  std::array<char, 4096> directory{};
  return ::getcwd(directory.data(), directory.size()) != nullptr ? fmt::format("{}/{}", directory.data(), path) : path;
}

std::string read_text(const std::string& path, bool may_be_missing) {
  constexpr std::size_t kMaxFileSize = 16U << 20;
  const io::Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file && may_be_missing && (errno == ENOENT || errno == ENOTDIR)) return "";
  if (!file) io::fail(path, "open");
  std::string text;
  for (std::string part(4096, '\0'); const std::size_t size = io::read(file.get(), part, path);) {
    text.append(part, 0, size);
    if (text.size() > kMaxFileSize) throw Error(ErrorKind::invalid_argument, path + ": is too large to hold settings");
  }
  constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
  return text.starts_with(kByteOrderMark) ? text.substr(kByteOrderMark.size()) : text;
}

}  // namespace vfarch::remote
