#include "remote/s3/signature.h"

#include <algorithm>
#include <array>
#include <vector>

#include <fmt/format.h>

#include "remote/http/digest.h"
#include "remote/http/text.h"

namespace vfarch::remote::s3 {
namespace {

/// Sorted, and with an "=" even where there is no value.
std::string canonical_query(std::string_view query) {
  std::vector<std::pair<std::string, std::string>> parameters;
  for (const std::string_view parameter : split(query, '&')) {
    const std::string_view name = parameter.substr(0, parameter.find('='));
    const std::string_view value = parameter.substr(std::min(name.size() + 1, parameter.size()));
    parameters.emplace_back(percent_encode(percent_decode(name)), percent_encode(percent_decode(value)));
  }
  std::ranges::sort(parameters);
  std::string text;
  for (const auto& [name, value] : parameters) text += fmt::format("{}{}={}", text.empty() ? "" : "&", name, value);
  return text;
}

std::string timestamp(std::time_t time) {
  std::tm parts{};
  ::gmtime_r(&time, &parts);
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%Y%m%dT%H%M%SZ", &parts)};
}

}  // namespace

void sign(Request& request, const Keys& keys, const std::string& region, std::time_t time, std::string_view service) {
  const std::string when = timestamp(time);
  Headers& headers = request.headers;
  headers["host"] = request.address.host;
  headers["x-amz-date"] = when;
  headers.try_emplace(kBodyDigestHeader, hex(sha256("")));
  if (!keys.token.empty()) headers["x-amz-security-token"] = keys.token;

  std::string names;
  std::string lines;
  for (const auto& [name, value] : headers) {
    names += (names.empty() ? "" : ";") + name;
    lines += fmt::format("{}:{}\n", name, value);
  }
  const std::string canonical =
      fmt::format("{}\n{}\n{}\n{}\n{}\n{}", request.method, percent_encode(percent_decode(request.address.path), true),
                  canonical_query(request.address.query), lines, names, headers[kBodyDigestHeader]);

  const std::string scope = fmt::format("{}/{}/{}/aws4_request", when.substr(0, when.find('T')), region, service);
  std::string key = "AWS4" + keys.secret;
  for (const std::string_view part : split(scope, '/')) key = hmac_sha256(key, part);
  const std::string text = fmt::format("AWS4-HMAC-SHA256\n{}\n{}\n{}", when, scope, hex(sha256(canonical)));
  headers["authorization"] = fmt::format("AWS4-HMAC-SHA256 Credential={}/{},SignedHeaders={},Signature={}", keys.id,
                                         scope, names, hex(hmac_sha256(key, text)));
}

}  // namespace vfarch::remote::s3
