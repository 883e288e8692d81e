#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "derive/committed.h"
#include "derive/verified_copy.h"
#include "read/sealed/sealed_source.h"
#include "read/signed/signed_source.h"

namespace vfarch::packing {

/// Copies only what a trusted key has signed. The signature of a sealed archive lies inside, so that needs a key too.
class TrustedCopier {
 public:
  /// Throws unless the signature covers all of `source`, which must outlive this.
  TrustedCopier(const Committed& source, const Keys& keys);

  /// As copy_commits(). The earlier bytes that the added ones are verified by are the output's, as they will be for
  /// its readers.
  void copy(const read::ArchiveFile& added, const Committed* before, Output& output,
            const CopyProgress& progress) const;

 private:
  const Committed& source_;
  std::optional<read::Unlocked> unlocked_;
  std::shared_ptr<const read::SignedSource> signed_;
};

}  // namespace vfarch::packing
