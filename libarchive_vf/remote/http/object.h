#pragma once

#include <memory>
#include <stop_token>
#include <string>

#include "remote/http/message.h"

namespace vfarch::remote {

/// A file on a server, with the way to ask for it. Thread-safe.
class Object {
 public:
  virtual ~Object() = default;

  /// The same for every URL that leads to it, whatever the signature.
  virtual std::string identity() const = 0;

  /// The final reply, after retries and redirects, to a request for "bytes=`range`", which is at most `size` bytes.
  virtual Reply get(const std::string& range, std::size_t size, const std::stop_token& stop) = 0;

  /// What went wrong, and the way out.
  virtual std::string complaint(const Reply& reply) const = 0;
};

/// For an http:// or https:// URL. Throws Error if that is malformed.
std::unique_ptr<Object> web_object(const std::string& url);

/// The file of certificates that the environment names, or "" for the system's.
std::string chosen_ca_file();

}  // namespace vfarch::remote
