#include "remote/http/object.h"

#include "remote/http/chosen_headers.h"
#include "remote/http/fork.h"
#include "remote/http/redirects.h"
#include "remote/http/retrier.h"
#include "remote/http/text.h"
#include "remote/http/transport.h"
#include "vfarch/error.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::remote {
namespace {

class WebObject final : public Object {
 public:
  explicit WebObject(Address address) : address_(std::move(address)), ca_file_(chosen_ca_file()) {
    const std::string chosen = environment({"NETRC"});
    netrc_file_ = absolute_path(chosen.empty() ? "~/.netrc" : chosen);
  }

  std::string identity() const override { return address_.without_signature().url(); }

  Reply get(const std::string& range, std::size_t size, const std::stop_token& stop) override {
    const Request request{
        .headers = {{"range", "bytes=" + range}}, .reply_limit = size, .ca_file = ca_file_, .netrc_file = netrc_file_};
    return retrier_.run(request, stop, [&](const Request& one) { return attempt(one, stop); });
  }

  std::string complaint(const Reply& reply) const override {
    return reply.complaint() + (reply.is(403) && address_.is_signed() ? "; the URL's signature may have expired" : "");
  }

 private:
  /// Where redirects led is remembered, which saves each request a trip, and keeps all requests on one mirror. Such a
  /// place is often signed for a short time, so if it fails, the way there is asked again.
  Reply attempt(Request request, const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    const std::optional<Address> known = target_;
    request.cookies = cookies_;
    lock.unlock();
    Reply reply;
    if (known) {
      request.address = *known;
      reply = perform(authorized(request), stop);
    }
    const bool asks_the_way = reply.status / 100 != 2 && reply.failure != Failure::cancelled;
    if (asks_the_way) {
      request.address = address_;
      request.address.login.clear();
      reply = follow_redirects(
          perform(authorized(request), stop), request, [&](Request& next) { next = authorized(next); }, stop);
    }
    lock.lock();
    if (reply.cookies) cookies_ = *reply.cookies;
    // Of two requests that asked the way at once, the first to arrive decides.
    if (asks_the_way && target_ == known) {
      const bool has_moved = reply.is_success() && request.address.url() != address_.url();
      target_ = has_moved ? std::optional(request.address) : std::nullopt;
    }
    return reply;
  }

  Request authorized(Request request) const {
    if (request.address.origin() != address_.origin()) return request;
    request.address.login = address_.login;
    request.headers.insert(headers_.begin(), headers_.end());
    return request;
  }

  const Address address_;
  const std::string ca_file_;
  const Headers headers_ = chosen_headers();
  std::string netrc_file_;
  Retrier retrier_;
  Mutex mutex_;
  std::optional<Address> target_;
  Cookies cookies_;
};

}  // namespace

std::unique_ptr<Object> web_object(const std::string& url) {
  std::optional<Address> address = Address::parse(url);
  if (!address) throw Error(ErrorKind::invalid_argument, shown_name(url) + ": is not a valid URL");
  return std::make_unique<WebObject>(*std::move(address));
}

std::string chosen_ca_file() { return absolute_path(environment({"CURL_CA_BUNDLE", "SSL_CERT_FILE"})); }

}  // namespace vfarch::remote
