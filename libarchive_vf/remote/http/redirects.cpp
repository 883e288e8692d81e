#include "remote/http/redirects.h"

#include "remote/http/transport.h"

namespace vfarch::remote {
namespace {

constexpr unsigned kMaxRedirects = 10;

Reply refusal(std::string cause) { return {.failure = Failure::other, .cause = std::move(cause)}; }

}  // namespace

bool is_redirect(const Reply& reply) {
  return (reply.is(301) || reply.is(302) || reply.is(303) || reply.is(307) || reply.is(308)) && !reply.redirect.empty();
}

Reply follow_redirects(Reply reply, Request& request, const Authorizer& authorize, const std::stop_token& stop) {
  const std::string origin = request.address.origin();
  for (unsigned count = 0; is_redirect(reply); ++count) {
    if (count == kMaxRedirects) return refusal("the server redirects too many times");
    std::optional<Address> next = Address::parse(reply.redirect);
    if (!next) return refusal("the server redirects to something that is no http:// or https:// URL");
    if (request.address.scheme == "https" && next->scheme != "https") {
      return refusal("the server redirects from HTTPS to plain HTTP, which is not followed");
    }
    request.address = *std::move(next);
    request.address.login.clear();
    if (reply.cookies) request.cookies = *reply.cookies;
    Request sent = request;
    if (request.address.origin() == origin) authorize(sent);
    reply = perform(sent, stop);
    if (!reply.cookies && !request.cookies.empty()) reply.cookies = request.cookies;
  }
  return reply;
}

}  // namespace vfarch::remote
