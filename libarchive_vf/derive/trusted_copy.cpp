#include "derive/trusted_copy.h"

#include <algorithm>
#include <string>
#include <utility>

#include <fmt/format.h>

#include "io/parallel.h"

namespace vfarch::packing {
namespace {

/// The bytes of one source up to `seam`, and of another from there on.
class SeamedSource final : public io::ByteSource {
 public:
  SeamedSource(std::shared_ptr<const io::ByteSource> first, std::uint64_t seam,
               std::shared_ptr<const io::ByteSource> second)
      : first_(std::move(first)), seam_(seam), second_(std::move(second)) {}

  const std::string& name() const override { return second_->name(); }
  std::uint64_t size() const override { return second_->size(); }

  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const override {
    const std::size_t wanted = std::min<std::uint64_t>(buffer.size(), seam_ - std::min(seam_, offset));
    const std::size_t done = wanted != 0 ? first_->read_at(offset, buffer.first(wanted)) : 0;
    return done < wanted || done == buffer.size() ? done : done + second_->read_at(offset + done, buffer.subspan(done));
  }

  std::uint64_t window(io::Need need) const override { return second_->window(need); }
  void prepare(const io::Needs& needs) const override { second_->prepare(needs); }

 private:
  std::shared_ptr<const io::ByteSource> first_;
  std::uint64_t seam_;
  std::shared_ptr<const io::ByteSource> second_;
};

/// Opens the very bytes that are to be written, as a server could answer a second read with others.
void require_signed(const read::Unlocked& archive, const read::ArchiveFile& verified, std::uint64_t number,
                    std::string block) {
  const std::optional<std::size_t> used = archive.access.key->open_block(block, number, archive.file.area().file_id);
  const std::uint64_t offset = number * format::kBlockData;
  const std::uint64_t size = std::min<std::uint64_t>(format::kBlockData, verified.size() - offset);
  if (!used || block.compare(format::kBlockTextOffset, size, verified.read(offset, size)) != 0)
    format::damaged(read::changed_block(number));
}

}  // namespace

TrustedCopier::TrustedCopier(const Committed& source, const Keys& keys) : source_(source) {
  std::shared_ptr<const io::ByteSource> bytes = source.file.source();
  if (source.sealed) {
    unlocked_ = read::Unlocked::of(*source.sealed, keys);
    bytes = std::make_shared<const read::SealedSource>(*unlocked_, read::SealedEnd{source.blocks});
  }
  const read::ArchiveFile file(bytes);
  const format::Trailer last = source.sealed ? read::find_end(file).trailer : source.trailer;
  signed_ = read::verify_newest(file, last, keys);
  const std::uint64_t size = source.sealed ? file.size() : source.size;
  if (signed_->size() != size) {
    read::distrust(file.path(),
                   fmt::format("its last {} bytes are not signed by a trusted key", size - signed_->size()));
  }
}

void TrustedCopier::copy(const read::ArchiveFile& added, const Committed* before, Output& output,
                         const CopyProgress& progress) const {
  std::uint64_t begin = before != nullptr ? before->size : 0;
  std::shared_ptr<const io::ByteSource> whole =
      std::make_shared<const SeamedSource>(output.written(), begin, added.source());
  if (unlocked_) {
    read::Unlocked archive{{whole, unlocked_->file.area(), 0}, unlocked_->access};
    begin = archive.inner_size(before != nullptr ? before->blocks : 0);
    whole = std::make_shared<const read::SealedSource>(std::move(archive), read::SealedEnd{source_.blocks});
  }
  const read::ArchiveFile verified(signed_->over(whole, read::UnsignedParity::as_it_is));
  read::verify_signed_parity(verified, signed_->end().trailer, begin, io::thread_count(0));
  if (!unlocked_) return copy_commits(verified, source_, before, output, progress);
  copy_commits(added, source_, before, output, progress, [&](std::uint64_t number, std::string_view block) {
    require_signed(*unlocked_, verified, number, std::string(block));
  });
}

}  // namespace vfarch::packing
