#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "keys/minisign.h"
#include "read/container/archive_file.h"
#include "vfarch/archive.h"

namespace vfarch::read {

class SignedSource;

/// A trailer, and the signature of its commit. Nothing of it has been verified.
struct SignedEnd {
  format::Trailer trailer;
  format::Signature signature;

  std::uint64_t offset() const { return signature.statement.offset; }

  /// All between the two, which may be nothing.
  io::Range parity() const {
    return {offset() + format::kSignatureSize, trailer.offset - offset() - format::kSignatureSize};
  }
};

/// The signature of `trailer`, or else of the nearest one before it that has any and is of `oldest_generation` or
/// later.
std::optional<SignedEnd> find_signature(const ArchiveFile& file, format::Trailer trailer,
                                        std::uint32_t oldest_generation);

/// Whether the generation that `trailer` ends has a signature, be it a false or a damaged one.
bool claims_signature(const ArchiveFile& file, const format::Trailer& trailer);

/// The archive's bytes up to that trailer's end, each verified as it is read. Null if none of `keys` has the
/// signature's id. Throws if one has and the signature is false.
std::shared_ptr<const SignedSource> verify_signature(const ArchiveFile& file, const SignedEnd& end,
                                                     std::span<const keys::PublicKey> keys);

/// The same for a reader, with Keys::trust and Keys::signed_name. The result holds the generation that `last` ends,
/// though perhaps not an index that was added to it. Otherwise this throws by distrust().
std::shared_ptr<const SignedSource> verify_newest(const ArchiveFile& file, const format::Trailer& last,
                                                  const Keys& keys);

/// Whether a reader with these keys must call that. Throws for a name that nothing would vouch for.
bool asks_for_trust(const Keys& keys);

/// Throws unless the signature has this name. An empty one asks for nothing.
void expect_signed_name(const SignedSource& archive, const std::string& name);

/// Throws a refused Error with the number EBADMSG.
[[noreturn]] void distrust(const std::string& path, const std::string& cause);

/// Computes the parity after each signature from `begin` on again, and throws a damaged Error if the archive has any
/// other bytes there. `file` reads a SignedSource that gives parity as it is.
void verify_signed_parity(const ArchiveFile& file, const format::Trailer& last, std::uint64_t begin, unsigned threads);

/// The source of `file`, if that is verified.
const SignedSource* signed_source_of(const ArchiveFile& file);

}  // namespace vfarch::read
