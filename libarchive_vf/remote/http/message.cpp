#include "remote/http/message.h"

#include <fmt/format.h>

#include "remote/http/text.h"

namespace vfarch::remote {
namespace {

std::string_view meaning_of(int status) {
  switch (status) {
    case 401:
      return "the server wants a login, or another one; put it in ~/.netrc";
    case 403:
      return "access denied";
    case 404:
    case 410:
      return "not found on the server";
    case 407:
      return "the proxy wants a login";
    case 429:
      return "the server has too many requests";
    default:
      return status >= 500 ? "the server failed" : "the server refused the request";
  }
}

}  // namespace

std::string Reply::header(std::string_view name) const {
  const auto found = headers.find(name);
  return found != headers.end() ? found->second : "";
}

std::optional<ContentRange> Reply::content_range() const {
  constexpr std::string_view kUnit = "bytes ";
  const std::string text = lower_case(header("content-range"));
  const std::size_t dash = text.find('-');
  const std::size_t slash = text.find('/', dash);
  if (!text.starts_with(kUnit) || slash == std::string::npos) return std::nullopt;
  const auto first = to_number(text.substr(kUnit.size(), dash - kUnit.size()));
  const auto last = to_number(text.substr(dash + 1, slash - dash - 1));
  const auto total = to_number(text.substr(slash + 1));
  if (!first || !last || !total || *first > *last || *last >= *total || *total > INT64_MAX) return std::nullopt;
  return ContentRange{*first, *last, *total};
}

std::string Reply::complaint() const {
  const std::string tries = attempts > 1 ? fmt::format("; gave up after {} attempts", attempts) : "";
  switch (failure) {
    case Failure::none:
      return fmt::format("{} (HTTP {}){}", meaning_of(status), status, tries);
    case Failure::unreachable:
      return fmt::format("cannot reach the server: {}{}", cause, tries);
    case Failure::interrupted:
      return fmt::format("the transfer broke off: {}{}", cause, tries);
    case Failure::certificate:
      return fmt::format("the server's certificate is not trusted: {}; CURL_CA_BUNDLE names a file of trusted ones",
                         cause);
    case Failure::too_long:
      return "the server's reply is longer than what was asked for";
    default:
      return cause;
  }
}

}  // namespace vfarch::remote
