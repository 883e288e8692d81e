#pragma once

#include <memory>
#include <optional>

#include "remote/http/object.h"
#include "remote/http/retrier.h"
#include "remote/s3/credentials.h"
#include "remote/s3/location.h"

namespace vfarch::remote::s3 {

/// Sends requests to one bucket: at the endpoint, in the region and with the keys that the environment and the profile
/// give. Thread-safe.
class Bucket {
 public:
  explicit Bucket(std::string name) : Bucket(std::move(name), Profile::chosen()) {}

  /// The final reply to a request about `key`, or about the bucket if that is empty. Of the request's address, only the
  /// query counts. A success must have the element `result`, if one is named.
  Reply send(const std::string& key, const Request& request, const std::stop_token& stop = {},
             std::string_view result = {});

  /// What went wrong, and the way out.
  std::string complaint(const Reply& reply) const;

  /// The same in every region.
  std::string identity(const std::string& key) const;

  Address address(const std::string& key, const std::string& region) const;

 private:
  Bucket(std::string name, const Profile& profile);

  Reply attempt(const std::string& key, const Request& request, const std::stop_token& stop);
  std::string region() const;

  const std::string name_;
  const std::optional<Address> endpoint_;
  const Addressing addressing_;
  const std::string ca_file_;
  const Headers headers_;  ///< The user's own.
  Retrier retrier_;
  Credentials credentials_;
  mutable Mutex mutex_;
  std::string region_;
};

/// The error's code in a reply, such as "NoSuchKey", or "".
std::string error_code(const Reply& reply);

/// For an s3:// URL. Throws Error if that or the settings are wrong.
std::unique_ptr<Object> object(const std::string& url);

/// As RemoteModule's.
void remove(const std::string& url);

}  // namespace vfarch::remote::s3
