// The bytes come in large pieces that take no notice of sections. So the verifier is a small machine that is either
// gathering a frame or passing through a payload. It holds back only what it must see whole: frames, fingerprints and
// trailers. A sealed archive is simpler: its blocks have one size, and each has a checksum.

#include "derive/verified_copy.h"

#include <algorithm>
#include <optional>
#include <string>

#include <fmt/format.h>

#include "format/container/fingerprint.h"
#include "write/key_copies.h"

namespace vfarch::packing {
namespace {

constexpr std::uint64_t kReadAtOnce = 4U << 20;
constexpr std::size_t kWrittenAtOnce = 1U << 20;

class CommitCopier {
 public:
  CommitCopier(const format::Trailer& before, Output& output)
      : output_(output), last_(before), start_(before.generation == 0 ? 0 : before.end()) {}

  const format::Trailer& last() const { return last_; }

  void add(std::string_view bytes) {
    while (!bytes.empty()) {
      const std::uint64_t wanted = passing_ != 0 ? passing_ : held_size() - held_.size();
      const std::string_view part = bytes.substr(0, wanted);
      bytes.remove_prefix(part.size());
      if (passing_ != 0) {
        pass_payload(part);
      } else if (held_.append(part).size() == held_size()) {
        take_held();
      }
    }
  }

 private:
  std::size_t held_size() const {
    return start_ == 0 ? format::kHeaderSize : format::kFrameSize + (frame_ ? frame_->size : 0);
  }

  void take_held() {
    if (start_ == 0) {
      format::check_header(held_);
      release(held_);
      return next_at(format::kHeaderSize);
    }
    if (frame_) return frame_->type == format::kTrailerSection ? take_trailer() : take_fingerprint();
    frame_ = format::decode_frame(held_, start_);
    if (!frame_) format::damaged(fmt::format("the frame at byte {} fails its checksum", start_));
    if (frame_->type == format::kTrailerSection)
      return require(frame_->size == format::kTrailerPayloadSize, "is no trailer");
    if (frame_->type == format::kFingerprintSection && frame_->size == format::kFingerprintPayloadSize) return;
    release(held_);
    passing_ = frame_->size;
    checksum_ = 0;
    if (passing_ == 0) pass_payload("");
  }

  void pass_payload(std::string_view part) {
    release(part);
    checksum_ = format::checksum(part, checksum_);
    passing_ -= part.size();
    if (passing_ == 0) end_section(checksum_);
  }

  void take_fingerprint() {
    const std::optional<format::Fingerprint> found = format::decode_fingerprint(held_, start_);
    require(!found || *found == format::Fingerprint::of(start_, found->link, commit_),
            "is not the fingerprint of the bytes before it");
    release(held_);
    end_section(format::checksum(std::string_view(held_).substr(format::kFrameSize)));
  }

  void take_trailer() {
    const std::optional<format::Trailer> trailer = format::decode_trailer(held_, start_);
    require(trailer && trailer->previous_offset == last_.offset && trailer->previous_checksum == last_.checksum,
            "is not the trailer that follows the one before");
    flush();
    output_.barrier();
    output_.write(held_);
    last_ = trailer.value();
    commit_ = {};
    next_at(last_.end());
  }

  void end_section(std::uint32_t checksum) {
    require(checksum == frame_.value().payload_checksum, "fails its checksum");
    next_at(start_ + format::kFrameSize + frame_.value().size);
  }

  void next_at(std::uint64_t offset) {
    start_ = offset;
    frame_.reset();
    held_.clear();
  }

  void release(std::string_view bytes) {
    commit_.add(bytes);
    unwritten_ += bytes;
    if (unwritten_.size() >= kWrittenAtOnce) flush();
  }

  void flush() {
    output_.write(unwritten_);
    unwritten_.clear();
  }

  void require(bool condition, std::string_view fault) const {
    if (!condition) format::damaged(fmt::format("the section at byte {} {}", start_, fault));
  }

  Output& output_;
  format::Trailer last_;
  std::uint64_t start_;                 ///< Of the section that is under way, or 0 for the header.
  std::optional<format::Frame> frame_;  ///< Its frame, once that is whole.
  std::string held_;                    ///< Its first bytes.
  std::uint64_t passing_ = 0;           ///< What remains of a payload that is not held.
  std::uint32_t checksum_ = 0;          ///< Of that payload so far.
  format::Hasher128 commit_;
  std::string unwritten_;  ///< Spares each small section a system call.
};

void announce_from(const read::ArchiveFile& file, std::uint64_t offset, std::uint64_t end) {
  file.will_need(io::Need::planned, [&](io::Needs& needs) {
    needs.ranges = {{offset, std::min(file.source()->window(io::Need::planned), end - offset)}};
  });
}

/// Each copy of the keys that lies among the blocks is written from the sound one, as it may be changing meanwhile.
void copy_blocks(const read::ArchiveFile& added, const Committed& source, std::uint64_t first, Output& output,
                 const CopyProgress& progress, const BlockCheck& check) {
  const read::SealedFile& sealed = source.sealed.value();
  for (std::uint64_t stop = 0; first < source.blocks; first = stop) {
    stop = std::min(first + kReadAtOnce / format::kSealedBlockSize, source.blocks);
    const std::uint64_t offset = output.size();
    announce_from(added, offset, source.size);
    std::string bytes = added.read(offset, format::end_of_blocks(stop) - offset);
    put_key_copies(sealed.area(), offset, bytes);
    const auto write_up_to = [&](std::uint64_t end) {
      output.write(std::string_view(bytes).substr(output.size() - offset, end - output.size()));
    };
    for (std::uint64_t number = first; number < stop; ++number) {
      const std::uint64_t start = format::block_offset(number);
      const std::string_view block = std::string_view(bytes).substr(start - offset, format::kSealedBlockSize);
      if (!sealed.is_sound(number, block))
        format::damaged(fmt::format("the encrypted block at byte {} fails its checksum", start));
      if (check) check(number, block);
      if (block[0] != format::kCommitBlock) continue;
      write_up_to(start);
      output.barrier();
    }
    write_up_to(offset + bytes.size());
    progress(output.size());
  }
}

}  // namespace

void read_in_order(const read::ArchiveFile& file, io::Range range, const std::function<void(std::string_view)>& take) {
  std::string buffer;
  for (std::uint64_t offset = range.offset; offset < range.end(); offset += buffer.size()) {
    announce_from(file, offset, range.end());
    buffer.resize(std::min(kReadAtOnce, range.end() - offset));
    file.read(offset, buffer);
    take(buffer);
  }
}

void copy_commits(const read::ArchiveFile& added, const Committed& source, const Committed* before, Output& output,
                  const CopyProgress& progress, const BlockCheck& check) {
  if (source.sealed) return copy_blocks(added, source, before != nullptr ? before->blocks : 0, output, progress, check);
  CommitCopier copier(before != nullptr ? before->trailer : format::Trailer(), output);
  std::uint64_t offset = output.size();
  read_in_order(added, {offset, source.size - offset}, [&](std::string_view bytes) {
    copier.add(bytes);
    progress(offset += bytes.size());
  });
  format::require(copier.last().offset == source.trailer.offset, "its sections do not lead to its last trailer");
}

}  // namespace vfarch::packing
