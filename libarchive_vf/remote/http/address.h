#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace vfarch::remote {

/// An http:// or https:// URL in its parts, each still percent-encoded.
struct Address {
  std::string scheme;
  std::string login;  ///< "USER:PASSWORD", or empty.
  std::string host;   ///< With its port, unless that is the scheme's own.
  std::string path;
  std::string query;

  /// Gives nothing for a malformed URL, or one of another scheme.
  static std::optional<Address> parse(std::string_view url);

  /// Without the login.
  std::string url() const;

  /// Secrets go only to the origin that they were given for.
  std::string origin() const { return scheme + "://" + host; }

  /// The same address without the parts that grant access, which change while the object stays the same: the login,
  /// and the signatures of S3, CloudFront, Google Cloud Storage, Azure and Swift.
  Address without_signature() const;
  bool is_signed() const { return without_signature().query != query; }

  bool operator==(const Address&) const = default;
};

}  // namespace vfarch::remote
