#pragma once

#include <iconv.h>

#include <optional>
#include <string>

#include "tree/member.h"
#include "tree/tar/zip_directory.h"

namespace vfarch::tree {

/// Throws invalid_argument unless it is empty, "raw", or a character set that iconv knows.
void check_charset(const std::string& charset);

/// Decodes the names that a zip does not mark as UTF-8. They are in the code page of the machine that made the zip,
/// which it does not record.
class ZipNames {
 public:
  /// `charset` has passed check_charset().
  ZipNames(const std::string& charset, const std::string& zip_name, MemberSink& sink);
  ZipNames(const ZipNames&) = delete;
  ZipNames& operator=(const ZipNames&) = delete;
  ~ZipNames();

  /// The member's path in UTF-8, or nothing if its name is not one to decode.
  std::optional<std::string> path_of(const ZipEntry& entry);

 private:
  std::optional<std::string> decode(std::string bytes);

  const std::string& charset_;
  const std::string& zip_name_;
  MemberSink& sink_;
  std::optional<iconv_t> converter_;
  bool has_told_ = false;
};

}  // namespace vfarch::tree
