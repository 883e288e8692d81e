#pragma once

#include <stop_token>

#include "remote/http/message.h"

namespace vfarch::remote {

/// Sends one request and waits for its reply, with no retry and no redirect. Any number of threads may do so at once.
/// One thread of the module's own moves the bytes for them all, so that they share connections and certificates.
Reply perform(const Request& request, const std::stop_token& stop);

Traffic traffic_so_far();

}  // namespace vfarch::remote
