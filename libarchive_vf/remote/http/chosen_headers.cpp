#include "remote/http/chosen_headers.h"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "remote/http/text.h"
#include "vfarch/error.h"

namespace vfarch::remote {
namespace {

/// These decide which bytes move, or whether a write is safe.
constexpr auto kOwnHeaders =
    std::to_array<std::string_view>({"host", "range", "content-length", "transfer-encoding", "accept-encoding",
                                     "if-match", "if-none-match", "if-range"});

/// With single spaces, as a signature needs it.
std::string squeezed(std::string_view value) {
  std::string text(value);
  std::ranges::replace(text, '\t', ' ');
  text.erase(std::unique(text.begin(), text.end(), [](char a, char b) { return a == ' ' && b == ' '; }), text.end());
  return text;
}

}  // namespace

Headers chosen_headers() {
  std::string text = environment({"VFARCH_HEADERS"});
  if (text.starts_with('@')) text = read_text(absolute_path(text.substr(1)));
  Headers headers;
  std::size_t number = 0;
  for (const std::string_view line : split(text, '\n')) {
    ++number;
    if (trim(line).empty()) continue;
    const std::size_t colon = std::min(line.find(':'), line.size());
    const std::string name = lower_case(trim(line.substr(0, colon)));
    const std::string value = squeezed(trim(line.substr(std::min(colon + 1, line.size()))));
    const bool has_control = std::ranges::any_of(value, [](unsigned char byte) { return byte < ' '; });
    if (name.empty() || percent_encode(name) != name || value.empty() || has_control) {
      throw Error(ErrorKind::invalid_argument, fmt::format("VFARCH_HEADERS: line {} is not 'Name: value'", number));
    }
    if (std::ranges::count(kOwnHeaders, name) != 0) {
      throw Error(ErrorKind::invalid_argument, fmt::format("VFARCH_HEADERS: '{}' is for vfarch alone to set", name));
    }
    std::string& whole = headers[name];
    whole.append(whole.empty() ? "" : ",").append(value);
  }
  return headers;
}

}  // namespace vfarch::remote
