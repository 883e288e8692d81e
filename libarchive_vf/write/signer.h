#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "format/container/fingerprint.h"
#include "keys/minisign.h"
#include "write/tree_builder.h"

namespace vfarch::packing {

class ArchiveWriter;
class VerifiedPart;

/// Signs what an ArchiveWriter writes. It vouches for those bytes, and for earlier ones only as far as a trusted
/// signature did. For one thread, but for the sources that guard() gives.
class Signer {
 public:
  /// Reads Keys::signing_key.
  explicit Signer(const Keys& keys);

  const keys::PublicKey& public_key() const { return key_.public_key(); }
  const std::string& name() const { return name_; }

  /// Takes this name, unless it was given one.
  void inherit_name(const std::string& name);

  /// Goes on from the signature nearest to `last`, which must be this key's or a trusted one's, and inherits its name.
  /// Returns the bytes that it covers, or null if the archive has none.
  std::shared_ptr<const read::SignedSource> resume(const read::ArchiveFile& file, const format::Trailer& last,
                                                   std::span<const std::string> trust);

  /// Vouches for the file's sections from size() up to `end`, on the user's word, if they pass their checksums.
  void adopt(const read::ArchiveFile& file, std::uint64_t end, const std::function<void(std::uint64_t done)>& progress);

  /// Every byte that is written comes here.
  void add(std::string_view bytes);
  std::uint64_t size() const { return tree_.size(); }

  /// `written`, but what the last signature covers is verified. Otherwise a writer could read a forged record or
  /// dictionary, and sign what it makes of that.
  std::shared_ptr<const io::ByteSource> guard(std::shared_ptr<const io::ByteSource> written) const;

  // A commit ends with these three. `trailer` has its final offset, and what lies between the signature and that is
  // parity.
  void write_nodes(ArchiveWriter& writer);
  void write_signature(ArchiveWriter& writer, const format::Trailer& trailer);
  void end_commit(ArchiveWriter& writer);

 private:
  keys::SecretKey key_;
  std::string name_;
  TreeBuilder tree_;
  read::SignedEnd end_;                     ///< Of the commit that is being ended.
  std::uint64_t parity_left_ = 0;           ///< What add() is still to pass over.
  std::shared_ptr<VerifiedPart> verified_;  ///< Shared with the guarded sources.
};

/// A signature follows from the bytes before it, its key and its name. With the last two in the link, a fingerprint
/// therefore stands for the signature after it as well.
format::Hash128 link_with_signer(const format::Hash128& link, const format::KeyId& key, std::string_view name);

}  // namespace vfarch::packing
