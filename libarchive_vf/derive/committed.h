#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "read/container/trailers.h"
#include "read/sealed/sealed_file.h"

namespace vfarch::packing {

/// An archive's bytes up to its last commit, as far as they can be understood without a key.
struct Committed {
  /// Throws if `source` is no archive, or has no whole commit.
  explicit Committed(const std::shared_ptr<const io::ByteSource>& source);

  /// Whether this has all commits of `earlier`, which is no longer. A sealed one may have other keys.
  bool continues(const Committed& earlier) const;

  /// "generation 3", or "the last commit" where the number is hidden.
  std::string last_name() const;

  read::ArchiveFile file;
  std::optional<read::SealedFile> sealed;
  format::Trailer trailer;   ///< Of generation 0 if it is sealed.
  std::uint64_t blocks = 0;  ///< 0 unless it is.
  std::uint64_t size = 0;
  read::Tail tail = read::Tail::none;

  /// The bytes that stand for all the others. None if the last commit has no fingerprint.
  std::vector<io::Range> marks;
};

}  // namespace vfarch::packing
