// Each service takes a request or three, and answers with keys and their expiry: STS in XML, and the others in JSON.
// Requests are retried like any others, but follow no redirect, because they carry tokens. Those to a service on the
// machine's own link avoid the proxy, which could not reach it, and must not see its keys.

#include "remote/s3/key_services.h"

#include <algorithm>
#include <array>
#include <utility>

#include <fmt/format.h>

#include "remote/http/digest.h"
#include "remote/http/object.h"
#include "remote/http/retrier.h"
#include "remote/http/text.h"
#include "remote/http/transport.h"
#include "remote/s3/location.h"
#include "remote/s3/xml.h"
#include "vfarch/error.h"

namespace vfarch::remote::s3 {
namespace {

constexpr std::size_t kMaxGrantSize = 1U << 20;

/// Beside the loopback's, the hosts that may be sent a container's token without TLS: ECS's and EKS's agents.
constexpr auto kAgents = std::to_array<std::string_view>({"169.254.170.2", "169.254.170.23", "[fd00:ec2::23]"});

[[noreturn]] void no_keys(std::string_view service, std::string_view cause) {
  throw Error(ErrorKind::remote, fmt::format("{} gave no keys: {}", service, cause));
}

std::string ask(std::string_view service, Request request, std::string_view advice = "") {
  request.reply_limit = kMaxGrantSize;
  Reply reply = Retrier().run(request, {}, [](const Request& one) {
    Reply answer = perform(one, {});
    // STS reports these under 400, though they pass.
    const std::string code = answer.is(400) ? Xml(answer.body).text("ErrorResponse/Error/Code") : "";
    if (code == "Throttling" || code == "IDPCommunicationError") answer.status = 503;
    return answer;
  });
  if (reply.is(200)) return std::move(reply.body);
  if (reply.may_pass()) throw Outage(fmt::format("{} gave no keys: {}", service, reply.complaint()));
  const std::string code = Xml(reply.body).text("ErrorResponse/Error/Code");
  const std::string cause = reply.is(401) ? "access denied (HTTP 401)" : reply.complaint();
  no_keys(service, fmt::format("{}{}{}", cause, is_plain_word(code) ? "; it says " + code : "", advice));
}

Grant whole_grant(std::string_view service, Grant grant) {
  if (grant.keys.id.empty() || grant.keys.secret.empty()) no_keys(service, "its reply is not AWS's");
  return grant;
}

Grant grant_of_agent(std::string_view service, const Request& request) {
  const Json json(ask(service, request));
  return whole_grant(service, {{json.text("AccessKeyId"), json.text("SecretAccessKey"), json.text("Token")},
                               parse_time(json.text("Expiration"))});
}

/// For a header.
std::string one_line(std::string_view service, std::string_view token) {
  token = trim(token);
  if (token.find_first_of("\r\n") != std::string_view::npos) no_keys(service, "its token has a line break in it");
  return std::string(token);
}

Address below(Address address, std::string_view path) {
  address.path.erase(address.path.find_last_not_of('/') + 1);
  address.path += path;
  return address;
}

std::string form_field(std::string_view name, const std::string& value) {
  return value.empty() ? "" : fmt::format("&{}={}", name, percent_encode(value));
}

Grant ask_sts(const Profile& profile, std::string_view action, const std::string& role, const std::string& fields,
              const Keys* keys) {
  const std::string session = profile.get({"AWS_ROLE_SESSION_NAME"}, "role_session_name");
  const std::string form = fmt::format("Action={}&Version=2011-06-15{}{}{}{}", action, form_field("RoleArn", role),
                                       form_field("RoleSessionName", session.empty() ? "vfarch" : session),
                                       form_field("DurationSeconds", profile.get("duration_seconds")), fields);
  Request request{.method = "POST",
                  .address = sts_address(profile),
                  .headers = {{"content-type", "application/x-www-form-urlencoded"}},
                  .body_size = form.size(),
                  .body = [&](std::uint64_t offset, std::span<char> out) { form.copy(out.data(), out.size(), offset); },
                  .ca_file = profile.ca_file()};
  if (keys != nullptr) {
    request.headers[kBodyDigestHeader] = hex(sha256(form));
    sign(request, *keys, profile.region(), std::time(nullptr), "sts");
  }
  const std::string service = fmt::format("STS, asked for the role {},", role);
  const Xml xml(ask(service, request));
  const auto text = [&](std::string_view name) {
    return xml.text(fmt::format("{0}Response/{0}Result/Credentials/{1}", action, name));
  };
  return whole_grant(
      service, {{text("AccessKeyId"), text("SecretAccessKey"), text("SessionToken")}, parse_time(text("Expiration"))});
}

bool is_near(const Address& address) {
  const std::string& host = address.host;
  const std::string name = host.substr(0, host.starts_with('[') ? host.find(']') + 1 : host.find(':'));
  return name == "localhost" || name == "[::1]" || std::ranges::count(kAgents, name) != 0 ||
         (name.starts_with("127.") && name.find_first_not_of("0123456789.") == std::string::npos);
}

}  // namespace

Address sts_address(const Profile& profile) {
  return profile.endpoint("AWS_ENDPOINT_URL_STS")
      .value_or(Address{.scheme = "https", .host = aws_host("sts", profile.region()), .path = "/"});
}

Address sso_address(const Profile& profile) {
  const std::string region = profile.sso_session().get("sso_region");
  if (!is_plain_word(region)) {
    throw Error(ErrorKind::invalid_argument,
                fmt::format("the profile '{}' uses SSO, but has no sso_region", profile.name()));
  }
  const Address usual{.scheme = "https", .host = aws_host("portal.sso", region)};
  return below(profile.endpoint("AWS_ENDPOINT_URL_SSO").value_or(usual), "/federation/credentials");
}

Address container_address() {
  const std::string path = environment({"AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"});
  const std::optional<Address> address =
      Address::parse(path.empty() ? environment({"AWS_CONTAINER_CREDENTIALS_FULL_URI"})
                                  : fmt::format("http://{}{}", kAgents[0], path));
  if (address && (address->scheme == "https" || is_near(*address))) return *address;
  throw Error(ErrorKind::invalid_argument,
              "AWS_CONTAINER_CREDENTIALS_FULL_URI must be an https:// URL, or lead to this machine or its agent");
}

Address instance_address(const Profile& profile) {
  std::string url = profile.get({"AWS_EC2_METADATA_SERVICE_ENDPOINT"}, "ec2_metadata_service_endpoint");
  const std::string mode =
      profile.get({"AWS_EC2_METADATA_SERVICE_ENDPOINT_MODE"}, "ec2_metadata_service_endpoint_mode");
  if (url.empty()) url = lower_case(mode) == "ipv6" ? "http://[fd00:ec2::254]" : "http://169.254.169.254";
  if (const std::optional<Address> address = Address::parse(url)) return *address;
  throw Error(ErrorKind::invalid_argument, "AWS_EC2_METADATA_SERVICE_ENDPOINT is no http:// or https:// URL");
}

Grant assume_role(const Profile& profile, const Keys& source) {
  return ask_sts(profile, "AssumeRole", profile.get("role_arn"), form_field("ExternalId", profile.get("external_id")),
                 &source);
}

Grant assume_role_with_token(const Profile& profile, const std::string& role, const std::string& token_file) {
  const std::string token(trim(read_text(token_file)));
  return ask_sts(profile, "AssumeRoleWithWebIdentity", role, form_field("WebIdentityToken", token), nullptr);
}

Grant ask_sso(const Profile& profile) {
  constexpr std::string_view kService = "SSO";
  const std::string advice = fmt::format("; run 'aws sso login --profile {}'", profile.name());
  Hasher name("SHA1");
  name.add(profile.get(profile.get("sso_session").empty() ? "sso_start_url" : "sso_session"));
  const Json login(read_text(absolute_path(fmt::format("~/.aws/sso/cache/{}.json", hex(name.finish()))), true));
  if (login.text("accessToken").empty()) no_keys(kService, "there is no login" + advice);
  Request request{.address = sso_address(profile),
                  .headers = {{"x-amz-sso_bearer_token", one_line(kService, login.text("accessToken"))}},
                  .ca_file = profile.ca_file()};
  request.address.query = fmt::format("account_id={}&role_name={}", percent_encode(profile.get("sso_account_id")),
                                      percent_encode(profile.get("sso_role_name")));
  const Json json(ask(kService, request, advice));
  return whole_grant(kService, {{json.text("roleCredentials/accessKeyId"), json.text("roleCredentials/secretAccessKey"),
                                 json.text("roleCredentials/sessionToken")},
                                json.number("roleCredentials/expiration") / 1000});
}

bool is_in_container() {
  return !environment({"AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "AWS_CONTAINER_CREDENTIALS_FULL_URI"}).empty();
}

Grant ask_container() {
  constexpr std::string_view kService = "the container's agent";
  Request request{.address = container_address(), .ca_file = chosen_ca_file()};
  request.avoids_proxy = is_near(request.address);
  const std::string file = environment({"AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"});
  const std::string token = file.empty() ? environment({"AWS_CONTAINER_AUTHORIZATION_TOKEN"}) : read_text(file);
  if (!token.empty()) request.headers["authorization"] = one_line(kService, token);
  return grant_of_agent(kService, request);
}

Grant ask_instance(const Profile& profile) {
  constexpr std::string_view kService = "the instance's metadata service";
  const Address base = instance_address(profile);
  const std::string token = ask(kService, {.method = "PUT",
                                           .address = below(base, "/latest/api/token"),
                                           .headers = {{"x-aws-ec2-metadata-token-ttl-seconds", "300"}},
                                           .avoids_proxy = true});
  Request request{.address = below(base, "/latest/meta-data/iam/security-credentials/"),
                  .headers = {{"x-aws-ec2-metadata-token", one_line(kService, token)}},
                  .avoids_proxy = true};
  const std::string role = ask(kService, request);
  request.address.path += percent_encode(trim(role));
  return grant_of_agent(kService, request);
}

}  // namespace vfarch::remote::s3
