// From an archive's unsigned end to a source of signed bytes. The end serves only to find a statement. Once a trusted
// key is known to have signed that, the reader goes on from the trailer in the statement, and parses nothing unsigned.

#include "read/signed/signatures.h"

#include <algorithm>
#include <cerrno>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "format/container/fingerprint.h"
#include "io/remote_module.h"
#include "read/container/signature_place.h"
#include "read/container/spans.h"
#include "read/container/trailers.h"
#include "read/signed/signed_source.h"

namespace vfarch::read {
namespace {

/// To say why an archive is refused, so many generations before its newest are searched for a signature.
constexpr std::uint32_t kGenerationsForAdvice = 30;

/// Parity pushes the signature and the tables away from the archive's end. One trip fetches both.
void announce_before_parity(const ArchiveFile& file, const format::Trailer& last) {
  file.will_need(io::Need::planned, [&](io::Needs& needs) {
    const std::optional<format::ParitySpan> span = span_before(file, last);
    if (!span) return;
    for (const std::uint64_t end : {last.sections.end() + format::kFingerprintSize, span->end})
      needs.guesses.push_back({end - std::min(end, io::kTailSize), std::min(end, io::kTailSize)});
  });
}

/// An index, or another's signature, may follow a signature and leave the generation as it was.
std::shared_ptr<const SignedSource> verify_generation(const ArchiveFile& file, const format::Trailer& last,
                                                      std::span<const keys::PublicKey> keys) {
  announce_before_parity(file, last);
  std::optional<format::KeyId> stranger;
  for (auto end = find_signature(file, last, last.generation); end;) {
    const format::Trailer own = end->trailer;
    if (own.generation != last.generation || own.catalog != last.catalog || own.content_size != last.content_size) {
      distrust(file.path(), fmt::format("generation {} was changed after it was signed", last.generation));
    }
    if (auto verified = verify_signature(file, *end, keys)) return verified;
    if (!stranger) stranger = end->signature.minisig.key;
    if (own.previous_offset == 0) break;
    end = find_signature(file, read_trailer(file, own.previous_offset), last.generation);
  }
  if (stranger)
    distrust(file.path(), fmt::format("is signed by the key {}, which is not trusted", keys::shown_id(*stranger)));
  const auto earlier = find_signature(file, last, last.generation - std::min(last.generation, kGenerationsForAdvice));
  if (!earlier) distrust(file.path(), "is not signed");
  distrust(file.path(), fmt::format("generation {} is not signed; it was added after the signature of generation {}",
                                    last.generation, earlier->trailer.generation));
}

}  // namespace

void distrust(const std::string& path, const std::string& cause) {
  throw Error(ErrorKind::refused, {.file = path, .cause = cause, .number = EBADMSG});
}

std::optional<SignedEnd> find_signature(const ArchiveFile& file, format::Trailer trailer,
                                        std::uint32_t oldest_generation) {
  // A trailer's previous one lies before it, so this ends.
  while (trailer.generation >= oldest_generation) {
    if (auto signature = signature_of_commit(file, trailer)) return SignedEnd{trailer, *std::move(signature)};
    if (trailer.previous_offset == 0) break;
    trailer = read_trailer(file, trailer.previous_offset);
  }
  return std::nullopt;
}

bool claims_signature(const ArchiveFile& file, const format::Trailer& trailer) {
  for (format::Trailer own = trailer; own.generation == trailer.generation;
       own = read_trailer(file, own.previous_offset)) {
    if (place_of_signature(file, own)) return true;
    if (own.previous_offset == 0) break;
  }
  return false;
}

std::shared_ptr<const SignedSource> verify_signature(const ArchiveFile& file, const SignedEnd& end,
                                                     std::span<const keys::PublicKey> keys) {
  const format::Statement& statement = end.signature.statement;
  const format::Minisig& minisig = end.signature.minisig;
  if (std::ranges::count(keys, minisig.key, &keys::PublicKey::id) == 0) return nullptr;
  const std::string text = statement.text();
  const auto key =
      std::ranges::find_if(keys, [&](const keys::PublicKey& one) { return one.has_signed(text, minisig); });
  if (key == keys.end())
    distrust(file.path(),
             fmt::format("its signature is false: the key {} did not make it", keys::shown_id(minisig.key)));
  const std::optional<format::Trailer> signed_trailer = format::decode_trailer(statement.trailer, end.trailer.offset);
  if (!signed_trailer || signed_trailer->generation != statement.generation ||
      statement.generation != end.trailer.generation ||
      format::encode_trailer(*signed_trailer) != format::encode_trailer(end.trailer)) {
    distrust(file.path(), "its trailer is not the one that was signed");
  }
  format::require(end.parity().size == 0 || end.parity().size >= format::kSignedBlockSize,
                  "the parity after its signature is too short");
  return std::make_shared<const SignedSource>(file.source(), SignedEnd{*signed_trailer, end.signature}, *key);
}

bool asks_for_trust(const Keys& keys) {
  if (keys.trust.empty() && keys.signing_key.empty() && !keys.signed_name.empty()) {
    throw Error(ErrorKind::invalid_argument, "a signed name needs a key to trust, or one to sign with");
  }
  return !keys.trust.empty();
}

void expect_signed_name(const SignedSource& archive, const std::string& name) {
  const std::string& found = archive.end().signature.statement.name;
  if (name.empty() || found == name) return;
  distrust(archive.name(), fmt::format("is signed {}, and not as '{}'",
                                       found.empty() ? "without a name" : fmt::format("as '{}'", found), name));
}

const SignedSource* signed_source_of(const ArchiveFile& file) {
  return dynamic_cast<const SignedSource*>(file.source().get());
}

std::shared_ptr<const SignedSource> verify_newest(const ArchiveFile& file, const format::Trailer& last,
                                                  const Keys& keys) {
  const std::vector<keys::PublicKey> trusted = keys::read_public_keys(keys.trust);
  const SignedSource* const before = signed_source_of(file);
  try {
    auto verified =
        verify_generation(ArchiveFile(before != nullptr ? before->unverified() : file.source()), last, trusted);
    // For a writer that signs, the name is that of its output.
    if (keys.signing_key.empty()) expect_signed_name(*verified, keys.signed_name);
    return verified;
  } catch (const Error& error) {
    rethrow_naming(file.path(), error);
  }
}

void verify_signed_parity(const ArchiveFile& file, const format::Trailer& last, std::uint64_t begin, unsigned threads) {
  // Where parity starts is learnt from the signed frames before it, since the parity itself may say anything.
  for (std::uint64_t offset = std::max<std::uint64_t>(begin, format::kHeaderSize); offset < last.offset;) {
    const std::optional<format::Frame> frame = file.read_frame(offset);
    if (!frame) format::damaged(fmt::format("the frame at byte {} fails its checksum", offset));
    const std::uint64_t start = std::exchange(offset, offset + format::kFrameSize + frame->size);
    if (frame->type != format::kSignatureSection) continue;
    const auto signature = format::decode_signature(file.read(start, format::kSignatureSize), start);
    const std::string& trailer = signature.value().statement.trailer;
    if (format::load<std::uint64_t>(&trailer[format::kFrameSize]) == offset) continue;
    const std::optional<format::ParitySpan> span = span_at(file, offset);
    if (!span || span->end != offset || span->trailer_section() != trailer)
      format::damaged(fmt::format("the bytes from {} on are not the parity of those before them", offset));
    verify_span(file, *span, threads);
    offset = span->trailer_offset();
  }
}

}  // namespace vfarch::read
