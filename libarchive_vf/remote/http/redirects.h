#pragma once

#include <functional>
#include <stop_token>

#include "remote/http/message.h"

namespace vfarch::remote {

bool is_redirect(const Reply& reply);

/// Adds to a request what proves who sends it.
using Authorizer = std::function<void(Request&)>;

/// Follows `reply`, which answers `request`, through a bounded number of redirects, and leaves the last address in
/// `request`. `authorize` is called only for addresses of the first one's origin. No redirect may lead from HTTPS to
/// plain HTTP, or to another protocol. Cookies that are set on the way are sent back, and are in the last reply.
Reply follow_redirects(Reply reply, Request& request, const Authorizer& authorize, const std::stop_token& stop);

}  // namespace vfarch::remote
