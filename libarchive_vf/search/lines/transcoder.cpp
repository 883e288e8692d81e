#include "search/lines/transcoder.h"

#include <algorithm>
#include <cerrno>

#include <fmt/format.h>

#include "vfarch/error.h"

namespace vfarch::search {
namespace {

constexpr std::string_view kReplacement = "\xEF\xBF\xBD";

/// More than any character takes, with the escape sequence before it.
constexpr std::size_t kLongestSequence = 16;

/// "Latin-1" becomes "LATIN1".
std::string bare_name(std::string_view name) {
  std::string bare;
  for (const char byte : name) {
    if (byte != '-' && byte != '_' && byte != ' ')
      bare += byte >= 'a' && byte <= 'z' ? static_cast<char>(byte - 0x20) : byte;
  }
  return bare;
}

}  // namespace

Transcoder::Converter Transcoder::open_converter(std::string_view encoding) {
  const std::string bare = bare_name(encoding);
  // The library's Shift-JIS makes a yen sign of each backslash, and lacks characters that Windows writes. Its UTF-16
  // and UTF-32 take the byte order from the machine.
  const std::string meant = bare == "SHIFTJIS" || bare == "SJIS" ? "CP932"
                            : bare == "UTF16" || bare == "UTF32" ? bare + "LE"
                                                                 : std::string(encoding);
  for (const std::string& name : {meant, bare}) {
    if (bare.empty() || name.find('/') != std::string::npos) break;  // Those would mean the locale's, and options.
    iconv_t converter = iconv_open("UTF-8", name.c_str());
    if (reinterpret_cast<std::intptr_t>(converter) != -1) return {converter, iconv_close};
  }
  throw Error(ErrorKind::invalid_argument,
              fmt::format("'{}' is no encoding known here; 'iconv -l' lists them", encoding));
}

void Transcoder::check_encoding(std::string_view encoding) { open_converter(encoding); }

Transcoder::Transcoder(std::unique_ptr<io::BlockStream> source, std::string_view encoding)
    : source_(std::move(source)), converter_(open_converter(encoding)), buffer_(io::kStreamBlockSize, '\0') {
  const std::string bare = bare_name(encoding);
  if (bare.starts_with("UTF16") || bare.starts_with("UCS2")) unit_ = 2;
  if (bare.starts_with("UTF32") || bare.starts_with("UCS4")) unit_ = 4;
}

std::string_view Transcoder::convert(std::size_t most) {
  char* out = buffer_.data();
  std::size_t room = std::min(most, buffer_.size());
  // One call gives what one block of the source holds, so that an error in the next loses none of it.
  while (out == buffer_.data()) {
    // The library works through all the input that it is given, even if there is room for little.
    const std::string_view input = source_->peek(kLongestSequence).substr(0, unit_ * room + kLongestSequence);
    char* in = const_cast<char*>(input.data());
    std::size_t left = input.size();
    // Without input, it gives up a letter that it held back in case an accent followed.
    const bool has_failed = iconv(converter_.get(), input.empty() ? nullptr : &in, &left, &out, &room) == SIZE_MAX;
    const int cause = has_failed ? errno : 0;
    source_->skip(input.size() - left);
    if (input.empty() || cause == E2BIG) break;
    if (cause == 0 || (cause == EINVAL && left != input.size())) continue;
    if (room < kReplacement.size()) break;
    out = std::ranges::copy(kReplacement, out).out;
    source_->skip(std::min(unit_, left));
  }
  const std::string_view text(buffer_.data(), out - buffer_.data());
  converted_ += text.size();
  return text;
}

std::string_view Transcoder::produce() { return convert(buffer_.size()); }

std::uint64_t Transcoder::source_offset(std::uint64_t offset) {
  while (converted_ < offset && !convert(offset - converted_).empty()) continue;
  return source_->position();
}

}  // namespace vfarch::search
