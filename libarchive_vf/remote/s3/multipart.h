#pragma once

#include <span>
#include <string>

#include "remote/s3/bucket.h"

namespace vfarch::remote::s3 {

/// The requests of one of S3's multipart uploads. Even a small object goes this way, because a refusal then comes
/// before the work of packing, and because some stores cannot make a plain PUT depend on the object's absence.
/// Thread-safe. Methods throw Error.
class Multipart {
 public:
  /// Starts it. An object that may not be replaced is an error, now or at the end.
  Multipart(const std::string& url, io::UploadOptions options);

  const std::string& url() const { return url_; }

  /// Parts are numbered from 1. Returns its ETag.
  std::string put_part(std::size_t number, std::uint64_t size, const io::BytesReader& read,
                       const std::stop_token& stop);

  /// The same for a range of the version that is replaced. Returns "" if the store cannot copy.
  std::string copy_part(std::size_t number, io::Range range, const std::stop_token& stop);

  /// As Upload's.
  bool complete(std::span<const std::string> etags, const std::stop_token& stop);

  /// Tries for a few seconds. Returns what to tell the user if the server may still have the parts, or else "".
  std::string abort();

 private:
  /// The reply to HEAD: 200 if the object exists.
  Reply look(const std::stop_token& stop);
  Request request(const char* method, const std::string& more_query = "") const;

  /// Throws if `seen`, a reply to look(), shows what may not be replaced.
  void require_replaceable(const Reply& seen) const;
  [[noreturn]] void refuse_existing() const;
  [[noreturn]] void refuse_changed() const;
  [[noreturn]] void refuse_condition(const std::stop_token& stop);
  [[noreturn]] void fail(std::string_view cause) const;

  const std::string url_;
  const Location location_;
  io::UploadOptions options_;
  const bool only_looks_;   ///< The user has said that the store cannot make a write depend on a version.
  const std::string mark_;  ///< Random, and stored with the object, to tell this upload's result from another's.
  Bucket bucket_;
  std::string id_;
};

}  // namespace vfarch::remote::s3
