#pragma once

#include <initializer_list>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "remote/http/address.h"

namespace vfarch::remote::s3 {

inline constexpr const char* kFirstRegion = "us-east-1";

/// The settings of one profile in the two files that AWS's tools share.
class Profile {
 public:
  /// The one that AWS_PROFILE names, which must exist, or else "default".
  static Profile chosen();

  /// The same profile as the files are now. Other programs write new keys there.
  Profile read_again() const;

  /// Another one in the same files, which must exist.
  Profile other(const std::string& name) const;

  /// With the settings of the sso-session that it names, if it does, and then under that name.
  Profile sso_session() const;

  const std::string& name() const { return name_; }

  /// Empty if it is not set. One that is nested in another is named as in "s3.addressing_style".
  std::string get(std::string_view setting) const;

  // In these the environment comes first. They throw Error for a value that is malformed.
  std::string get(std::initializer_list<const char*> variables, std::string_view setting) const;
  std::optional<Address> endpoint(const char* variable) const;  ///< Of the service that has this variable for one.
  std::string region() const;
  std::string ca_file() const;

 private:
  /// Returns whether the file has the profile.
  bool read(const std::string& path, std::string_view prefix);

  std::string name_;
  std::string config_file_;
  std::string credentials_file_;
  std::map<std::string, std::string, std::less<>> settings_;
};

}  // namespace vfarch::remote::s3
