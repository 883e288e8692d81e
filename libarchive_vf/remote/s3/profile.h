#pragma once

#include <map>
#include <string>
#include <string_view>

namespace vfarch::remote::s3 {

/// The settings of one profile in the two files that AWS's tools share.
class Profile {
 public:
  /// The one that AWS_PROFILE names, which must exist, or else "default".
  static Profile chosen();

  /// The same profile as the files are now. Other programs write new keys there.
  Profile read_again() const;

  const std::string& name() const { return name_; }

  /// Empty if it is not set.
  std::string get(std::string_view setting) const;

 private:
  /// Returns whether the file has the profile.
  bool read(const std::string& path, std::string_view prefix);

  std::string name_;
  std::string config_file_;
  std::string credentials_file_;
  std::map<std::string, std::string, std::less<>> settings_;
};

}  // namespace vfarch::remote::s3
