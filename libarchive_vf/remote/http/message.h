#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "io/remote_module.h"
#include "remote/http/address.h"
#include "vfarch/error.h"

namespace vfarch::remote {

using Clock = std::chrono::steady_clock;

/// By their names in lower case.
using Headers = std::map<std::string, std::string, std::less<>>;

/// As libcurl lists them, each with the hosts and paths that it is for.
using Cookies = std::vector<std::string>;

struct Request {
  std::string method = "GET";
  Address address;
  Headers headers;
  std::uint64_t body_size = 0;
  io::BytesReader body;

  /// A successful reply with a longer body is cut off.
  std::size_t reply_limit = 0;

  /// The request fails if it makes no headway for this long. Most replies that are this late would never have come.
  Clock::duration stall = std::chrono::seconds(2);

  /// Fewer bytes than this are no headway, or a server could hold a request for ever by sending one now and then.
  std::size_t least_headway = 1024;

  bool needs_new_connection = false;
  bool avoids_proxy = false;
  Cookies cookies;
  std::string ca_file;     ///< In place of the system's certificates.
  std::string netrc_file;  ///< Where a login for the host may be.
};

/// Why a request did not end with a whole reply.
enum class Failure {
  none,
  cancelled,
  unreachable,  ///< No connection was made.
  interrupted,  ///< A reset, or a body that was cut short or damaged.
  stalled,
  certificate,
  too_long,
  other,
};

/// What a Content-Range header says: the bytes from `first` to `last`, both included, out of `total`.
struct ContentRange {
  std::uint64_t first = 0;
  std::uint64_t last = 0;
  std::uint64_t total = 0;

  std::uint64_t size() const { return last - first + 1; }
};

struct Reply {
  int status = 0;
  Headers headers;
  std::string body;
  std::string redirect;            ///< The Location, made absolute. It may hold secrets.
  std::optional<Cookies> cookies;  ///< If it sets any: the request's, with those.

  Failure failure = Failure::none;
  std::string cause;  ///< Of the failure, in words.
  unsigned attempts = 1;
  Clock::duration busy_time{};  ///< From the request's start to its last headway.

  bool is(int wanted) const { return failure == Failure::none && status == wanted; }
  bool is_success() const { return failure == Failure::none && status / 100 == 2; }

  /// Whether it failed for a reason that may pass.
  bool may_pass() const;

  /// Empty if there is none.
  std::string header(std::string_view name) const;

  /// Which bytes of the file the body is. Nothing if the reply does not say, or contradicts itself.
  std::optional<ContentRange> range() const;

  /// Nothing if the header is missing or malformed.
  std::optional<ContentRange> content_range() const;

  /// How long the server asks to be left alone.
  std::chrono::seconds retry_after() const;

  /// What went wrong, and the way out.
  std::string complaint() const;
};

/// A server that is down, unlike one that refuses.
class Outage : public Error {
 public:
  explicit Outage(const std::string& message) : Error(ErrorKind::remote, message) {}
};

}  // namespace vfarch::remote
