#include "tree/tar/zip_names.h"

#include <algorithm>
#include <cstdint>
#include <utility>

#include <fmt/format.h>

#include "vfarch/tooling/utf8.h"

namespace vfarch::tree {
namespace {

constexpr std::string_view kRaw = "raw";

/// What the zip format prescribes, and what DOS and Windows use in the United States.
constexpr const char* kDefaultCharset = "CP437";

iconv_t open_converter(const std::string& charset) {
  iconv_t converter = iconv_open("UTF-8", charset.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) != -1) return converter;
  throw Error(ErrorKind::invalid_argument,
              fmt::format("there is no character set '{}'; 'iconv -l' lists them, and 'raw' keeps the bytes", charset));
}

}  // namespace

void check_charset(const std::string& charset) {
  if (!charset.empty() && charset != kRaw) iconv_close(open_converter(charset));
}

ZipNames::ZipNames(const std::string& charset, const std::string& zip_name, MemberSink& sink)
    : charset_(charset), zip_name_(zip_name), sink_(sink) {}

ZipNames::~ZipNames() {
  if (converter_) iconv_close(*converter_);
}

std::optional<std::string> ZipNames::decode(std::string bytes) {
  if (!converter_) converter_ = open_converter(charset_.empty() ? kDefaultCharset : charset_);
  std::string text(4 * bytes.size() + 4, '\0');
  char* input = bytes.data();
  char* output = text.data();
  std::size_t input_left = bytes.size();
  std::size_t output_left = text.size();
  iconv(*converter_, &input, &input_left, &output, &output_left);
  iconv(*converter_, nullptr, nullptr, &output, &output_left);  // Some hold a letter back, in case an accent follows.
  text.resize(text.size() - output_left);
  if (input_left > 0 || text.find('\0') != std::string::npos) return std::nullopt;
  return text;
}

std::optional<std::string> ZipNames::path_of(const ZipEntry& entry) {
  const bool is_ascii = std::ranges::all_of(entry.name, [](char byte) { return (byte & 0x80) == 0; });
  if (entry.has_unicode_name || is_ascii || charset_ == kRaw) return std::nullopt;
  // Many writers leave UTF-8 unmarked, and a name in a code page is seldom valid as that by chance.
  const bool looks_like_utf8 = is_utf8(entry.name);
  if (charset_.empty() ? looks_like_utf8 || !entry.is_from_windows : looks_like_utf8 && !entry.is_from_windows) {
    return std::nullopt;
  }
  std::optional<std::string> path = decode(entry.name);
  if (!path) {
    if (!looks_like_utf8) {
      sink_.notice(
          fmt::format("{}: {}: this name is not valid {}, and keeps its bytes", zip_name_, entry.name, charset_));
    }
    return std::nullopt;
  }
  // iconv's Shift-JIS has a yen sign and an overline where Windows has these two.
  for (const std::string ascii : {"\\", "~"}) {
    const std::string decoded = decode(ascii).value_or(ascii);
    for (std::size_t at = 0; decoded != ascii && (at = path->find(decoded, at)) != std::string::npos; ++at) {
      path->replace(at, decoded.size(), ascii);
    }
  }
  // This is libarchive's rule for the names that it can read.
  if (path->find('/') == std::string::npos) std::ranges::replace(*path, '\\', '/');
  if (charset_.empty() && !std::exchange(has_told_, true)) {
    sink_.notice(
        fmt::format("{}: names such as {} are not UTF-8, and were read as {}; if they look wrong, give "
                    "--charset NAME, such as CP850, CP866, CP932 or GBK",
                    zip_name_, *path, kDefaultCharset));
  }
  return path;
}

}  // namespace vfarch::tree
