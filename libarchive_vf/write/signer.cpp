// A signer must not launder a forgery. So it hashes new bytes as they are written, and never as they are read back. Of
// the old ones it takes only hashes that the last signature covers, and a writer that signs reads them through that
// signature too.

#include "write/signer.h"

#include <algorithm>
#include <mutex>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "read/container/spans.h"
#include "write/archive_writer.h"

namespace vfarch::packing {

/// The archive up to its last signature, or null before the first. Thread-safe.
class VerifiedPart {
 public:
  std::shared_ptr<const read::SignedSource> get() const {
    const std::lock_guard lock(mutex_);
    return source_;
  }

  void set(std::shared_ptr<const read::SignedSource> source) {
    const std::lock_guard lock(mutex_);
    source_ = std::move(source);
  }

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const read::SignedSource> source_;
};

namespace {

/// A section of nodes ends once it has this many bytes.
constexpr std::size_t kNodeBytesPerSection = 1U << 20;
constexpr std::uint64_t kAdoptedPiece = 1U << 20;

/// Signed bytes, and after them those that are being written.
class GuardedSource final : public io::ByteSource {
 public:
  GuardedSource(std::shared_ptr<const VerifiedPart> verified, std::shared_ptr<const io::ByteSource> written)
      : verified_(std::move(verified)), written_(std::move(written)) {}

  const std::string& name() const override { return written_->name(); }
  std::uint64_t size() const override { return written_->size(); }

  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const override {
    const auto verified = verified_->get();
    const std::size_t done = verified ? verified->read_at(offset, buffer) : 0;
    return done == buffer.size() ? done : done + written_->read_at(offset + done, buffer.subspan(done));
  }

  std::uint64_t window(io::Need need) const override { return written_->window(need); }
  io::SourceTraits traits() const override { return written_->traits(); }

  void prepare(const io::Needs& needs) const override {
    const auto verified = verified_->get();
    verified ? verified->prepare(needs) : written_->prepare(needs);
  }

 private:
  std::shared_ptr<const VerifiedPart> verified_;
  std::shared_ptr<const io::ByteSource> written_;
};

}  // namespace

Signer::Signer(const Keys& keys)
    : key_(keys::SecretKey::read(keys.signing_key)),
      name_(keys.signed_name),
      verified_(std::make_shared<VerifiedPart>()) {
  if (format::is_signed_name(name_)) return;
  throw Error(ErrorKind::invalid_argument,
              fmt::format("a signed name has at most {} bytes, and no control character", format::kMaxSignedNameSize));
}

void Signer::inherit_name(const std::string& name) {
  if (name_.empty()) name_ = name;
}

std::shared_ptr<const read::SignedSource> Signer::resume(const read::ArchiveFile& file, const format::Trailer& last,
                                                         std::span<const std::string> trust) {
  std::vector<keys::PublicKey> keys = keys::read_public_keys(trust);
  keys.push_back(public_key());
  const std::optional<read::SignedEnd> end = read::find_signature(file, last, 0);
  if (!end) return nullptr;
  auto earlier = read::verify_signature(file, *end, keys);
  if (!earlier) {
    read::distrust(
        file.path(),
        fmt::format("is signed by another key, {}; to go on from that signature, give its public key with --trust",
                    keys::shown_id(end->signature.minisig.key)));
  }
  inherit_name(end->signature.statement.name);
  tree_.resume(*earlier);
  verified_->set(earlier);
  return earlier;
}

void Signer::adopt(const read::ArchiveFile& file, std::uint64_t end,
                   const std::function<void(std::uint64_t done)>& progress) {
  const auto take = [&](std::uint64_t count) {
    file.will_need(io::Need::planned, [&](io::Needs& needs) {
      needs.ranges = {{size(), std::min(file.source()->window(io::Need::planned), end - size())}};
    });
    std::string bytes = file.read(size(), std::min(count, end - size()));
    tree_.add(bytes);
    progress(size());
    return bytes;
  };
  if (size() == 0) format::check_header(take(format::kHeaderSize));
  while (size() < end) {
    const std::uint64_t start = size();
    const auto frame =
        end - start < format::kFrameSize ? std::nullopt : format::decode_frame(take(format::kFrameSize), start);
    const std::uint64_t stop = frame ? std::min(size() + frame->size, end) : 0;
    std::uint32_t checksum = 0;
    const bool is_signature =
        frame && frame->type == format::kSignatureSection && stop - start == format::kSignatureSize;
    while (size() < stop) checksum = format::checksum(take(std::min(kAdoptedPiece, stop - size())), checksum);
    if (!frame || checksum != frame->payload_checksum) {
      format::damaged(
          fmt::format("the section at byte {} fails its checksum, so nothing is signed; try 'vfarch repair'", start));
    }
    // No tree covers the parity after a signature, even after one that no longer counts.
    const auto span = is_signature ? read::span_at(file, stop) : std::nullopt;
    if (span && span->end == stop && span->trailer_offset() < end &&
        span->trailer_offset() - stop >= format::kSignedBlockSize)
      tree_.skip(span->trailer_offset() - stop);
  }
}

void Signer::add(std::string_view bytes) {
  const std::size_t passed = std::min<std::uint64_t>(parity_left_, bytes.size());
  parity_left_ -= passed;
  tree_.add(bytes.substr(passed));
}

std::shared_ptr<const io::ByteSource> Signer::guard(std::shared_ptr<const io::ByteSource> written) const {
  return std::make_shared<const GuardedSource>(verified_, std::move(written));
}

void Signer::write_nodes(ArchiveWriter& writer) {
  if (size() != writer.size())
    throw Error(ErrorKind::refused, {.file = writer.output().path(), .cause = "changed while it was signed"});
  format::Statement& statement = end_.signature.statement;
  statement = {.name = name_, .generation = writer.generation(), .length = size()};
  std::string payload;
  std::string unhashed;
  std::string hashes;
  const auto write_section = [&](bool is_last) {
    const format::Frame frame{format::kNodesSection, writer.generation(), 0, static_cast<std::uint32_t>(payload.size()),
                              format::checksum(payload)};
    const std::string section = format::encode_frame(frame, writer.size()) + std::exchange(payload, {});
    writer.copy(section);
    std::string_view rest = unhashed.append(section);
    for (; rest.size() >= (is_last ? 1 : format::kSignedBlockSize);
         rest.remove_prefix(std::min(rest.size(), format::kSignedBlockSize))) {
      hashes += keys::view_of(keys::tree_hash(keys::Hashed::block, rest.substr(0, format::kSignedBlockSize)));
    }
    unhashed.erase(0, unhashed.size() - rest.size());
  };
  statement.root = tree_.write_nodes([&](std::string_view node) {
    if (payload.size() >= kNodeBytesPerSection) write_section(false);
    const std::uint64_t offset = writer.size() + format::kFrameSize + payload.size();
    payload += node;
    return offset;
  });
  write_section(true);
  statement.nodes = keys::tree_hash(keys::Hashed::sections, hashes);
  statement.offset = writer.size();
}

void Signer::write_signature(ArchiveWriter& writer, const format::Trailer& trailer) {
  format::Statement& statement = end_.signature.statement;
  const std::string fields = format::encode_trailer(trailer);
  statement.trailer = format::encode_frame({format::kTrailerSection, trailer.generation, trailer.generation,
                                            format::kTrailerPayloadSize, format::checksum(fields)},
                                           trailer.offset) +
                      fields;
  end_.trailer = trailer;
  end_.signature.minisig = key_.sign(statement.text());
  writer.copy(format::encode_signature(end_.signature));
  parity_left_ = end_.parity().size;
  tree_.skip(parity_left_);
}

void Signer::end_commit(ArchiveWriter& writer) {
  if (writer.output().is_readable())
    verified_->set(std::make_shared<const read::SignedSource>(writer.output().written(), end_, public_key()));
}

format::Hash128 link_with_signer(const format::Hash128& link, const format::KeyId& key, std::string_view name) {
  format::Hasher128 hasher;
  for (const std::string_view part : {keys::view_of(link), keys::view_of(key), name}) hasher.add(part);
  return hasher.hash();
}

}  // namespace vfarch::packing
