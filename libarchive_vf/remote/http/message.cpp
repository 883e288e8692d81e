#include "remote/http/message.h"

#include <curl/curl.h>

#include <algorithm>
#include <ctime>

#include <fmt/format.h>

#include "remote/http/text.h"

namespace vfarch::remote {
namespace {

std::string_view meaning_of(int status) {
  switch (status) {
    case 401:
      return "the server wants a login, or another one; put it in ~/.netrc, or a token in VFARCH_HEADERS";
    case 403:
      return "access denied";
    case 404:
    case 410:
      return "not found on the server";
    case 407:
      return "the proxy wants a login, or another one; give it in https_proxy or http_proxy, as "
             "http://USER:PASSWORD@HOST:PORT";
    case 429:
      return "the server has too many requests";
    default:
      return status >= 500 ? "the server failed" : "the server refused the request";
  }
}

}  // namespace

bool Reply::may_pass() const {
  if (failure != Failure::none) {
    return failure == Failure::unreachable || failure == Failure::interrupted || failure == Failure::stalled;
  }
  // 501 and 505 say what the server will never do.
  return status == 408 || status == 429 || (status >= 500 && status != 501 && status != 505);
}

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

std::optional<ContentRange> Reply::range() const {
  // Some servers answer so when the range is the whole file.
  if (is(200) && !body.empty()) return ContentRange{0, body.size() - 1, body.size()};
  const std::optional<ContentRange> given = is(206) ? content_range() : std::nullopt;
  return given && given->size() == body.size() ? given : std::nullopt;
}

std::chrono::seconds Reply::retry_after() const {
  const std::string text = header("retry-after");
  if (const auto number = to_number(text)) return std::chrono::seconds(std::min<std::uint64_t>(*number, INT32_MAX));
  const std::time_t then = curl_getdate(text.c_str(), nullptr);
  // By the server's clock, as ours may differ.
  const std::time_t now = curl_getdate(header("date").c_str(), nullptr);
  return std::chrono::seconds(std::clamp<std::time_t>(then - (now < 0 ? std::time(nullptr) : now), 0, INT32_MAX));
}

std::string Reply::complaint() const {
  const std::string tries = attempts > 1 ? fmt::format("; gave up after {} attempts", attempts) : "";
  switch (failure) {
    case Failure::none:
      return fmt::format("{} (HTTP {}){}", meaning_of(status), status, tries);
    case Failure::unreachable:
      return fmt::format("cannot reach the server: {}{}", cause, tries);
    case Failure::interrupted:
    case Failure::stalled:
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
