#include "remote/http/address.h"

#include <curl/curl.h>

#include <algorithm>
#include <array>
#include <memory>

#include "remote/http/text.h"

namespace vfarch::remote {
namespace {

constexpr auto kSignaturePrefixes = std::to_array<std::string_view>({"x-amz-", "x-goog-", "temp_url_"});
constexpr auto kSignatureNames = std::to_array<std::string_view>(
    {"signature", "expires", "awsaccesskeyid", "googleaccessid", "key-pair-id", "policy", "sig", "se", "st", "sp", "sv",
     "sr", "spr", "skoid", "sktid", "skt", "ske", "sks", "skv"});

bool is_of_signature(std::string_view parameter) {
  const std::string name = lower_case(parameter.substr(0, parameter.find('=')));
  return std::ranges::count(kSignatureNames, name) != 0 ||
         std::ranges::any_of(kSignaturePrefixes, [&](std::string_view prefix) { return name.starts_with(prefix); });
}

/// People type spaces and other alphabets as they are, which browsers accept. A host's name is left to libcurl.
std::string escape_path(std::string_view url) {
  const std::size_t path = std::min(url.find('/', url.find("//") + 2), url.size());
  std::string escaped(url.substr(0, path));
  for (const char& byte : url.substr(path)) {
    const bool is_printable = byte > ' ' && byte <= '~';
    escaped += is_printable ? std::string(1, byte) : percent_encode({&byte, 1});
  }
  return escaped;
}

}  // namespace

std::optional<Address> Address::parse(std::string_view url) {
  const std::unique_ptr<CURLU, void (*)(CURLU*)> parsed(curl_url(), curl_url_cleanup);
  if (!parsed) throw std::bad_alloc();
  if (curl_url_set(parsed.get(), CURLUPART_URL, escape_path(url).c_str(), CURLU_PATH_AS_IS) != CURLUE_OK) return {};
  const auto part = [&](CURLUPart which, unsigned flags = 0) {
    char* text = nullptr;
    curl_url_get(parsed.get(), which, &text, flags);
    const std::unique_ptr<char, void (*)(void*)> owner(text, curl_free);
    return std::string(text != nullptr ? text : "");
  };
  Address address{.scheme = lower_case(part(CURLUPART_SCHEME)),
                  .host = lower_case(part(CURLUPART_HOST)),
                  .path = part(CURLUPART_PATH),
                  .query = part(CURLUPART_QUERY)};
  if (address.scheme != "http" && address.scheme != "https") return {};
  if (const std::string port = part(CURLUPART_PORT, CURLU_NO_DEFAULT_PORT); !port.empty()) address.host += ":" + port;
  if (const std::string login = part(CURLUPART_USER) + ":" + part(CURLUPART_PASSWORD); login != ":") {
    address.login = login;
  }
  return address;
}

std::string Address::url() const { return origin() + path + (query.empty() ? "" : "?") + query; }

Address Address::without_signature() const {
  Address plain{.scheme = scheme, .host = host, .path = path};
  for (const std::string_view parameter : split(query, '&')) {
    if (!is_of_signature(parameter)) plain.query.append(plain.query.empty() ? "" : "&").append(parameter);
  }
  return plain;
}

}  // namespace vfarch::remote
