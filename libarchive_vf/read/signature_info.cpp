#include "read/reader.h"
#include "read/signed/signed_source.h"
#include "vfarch/tooling/signing.h"

namespace vfarch {

std::optional<SignatureInfo> signature_of(const Archive& archive) {
  const read::Reader& reader = read::Reader::of(archive);
  const format::Trailer& last = reader.end().trailer;
  const read::SignedSource* const verified = read::signed_source_of(reader.file());
  std::optional<read::SignedEnd> end;
  try {
    end = verified != nullptr ? verified->end() : read::find_signature(reader.file(), last, last.generation);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
  }
  if (!end) return std::nullopt;
  const auto& [statement, minisig] = end->signature;
  return SignatureInfo{.key_id = keys::shown_id(minisig.key),
                       .name = statement.name,
                       .generation = statement.generation,
                       .is_verified = verified != nullptr,
                       .statement = statement.text(),
                       .minisig = keys::minisig_text(minisig)};
}

}  // namespace vfarch
