#include "read/sealed/sealed_source.h"

#include <algorithm>

#include <fmt/format.h>

#include "io/commit_lock.h"
#include "keys/key_ring.h"

namespace vfarch::read {
namespace {

using format::kBlockData;
using format::kSealedBlockSize;

/// So many blocks of a file are read at a time, so that they are still in the processor's cache when they are opened.
constexpr std::uint64_t kBlocksInCache = 16;

[[noreturn]] void fail_in_sealed(const SealedFile& file, std::string cause) {
  throw Error(ErrorKind::damaged, {.file = file.name(), .cause = std::move(cause), .is_archive_damage = true});
}

}  // namespace

Unlocked Unlocked::of(SealedFile file, const Keys& keys) {
  try {
    keys::Access access = KeyRing::of(keys)->unlock(file.area(), file.name());
    return {std::move(file), std::move(access)};
  } catch (const Error& error) {
    rethrow_naming(file.name(), error);
  }
}

std::uint64_t Unlocked::inner_size(std::uint64_t blocks) const {
  std::uint64_t size = 0;
  if (blocks != 0)
    open_blocks(*this, blocks - 1, blocks,
                [&](std::uint64_t number, std::string_view, std::size_t used) { size = number * kBlockData + used; });
  return size;
}

void open_blocks(const Unlocked& archive, std::uint64_t first, std::uint64_t end,
                 const std::function<void(std::uint64_t, std::string_view, std::size_t)>& take) {
  const io::ByteSource& source = *archive.file.source();
  // At a URL, each part of a read that was not announced would wait by itself.
  const std::uint64_t step = source.traits().wait == 0 ? kBlocksInCache : end - first;
  for (; first < end; first += step) {
    const std::uint64_t stop = std::min(first + step, end);
    const io::Range range = range_of_blocks(first, stop);
    const auto bytes = format::make_array<char>(range.size);
    if (source.read_at(range.offset, {bytes.get(), range.size}) != range.size)
      fail_in_sealed(archive.file, fmt::format("truncated: the file ends before byte {}", range.end()));
    for (std::uint64_t number = first; number < stop; ++number) {
      const std::span<char> block(&bytes[format::block_offset(number) - range.offset], kSealedBlockSize);
      if (archive.on_flaw && !archive.file.is_sound(number, keys::view_of(block))) archive.on_flaw(number);
      const std::optional<std::size_t> used =
          archive.access.key->open_block(block, number, archive.file.area().file_id);
      if (!used) fail_in_sealed(archive.file, changed_block(number));
      take(number, {&block[format::kBlockTextOffset], kBlockData}, *used);
    }
  }
}

std::string changed_block(std::uint64_t number) {
  return fmt::format("the encrypted block at byte {} has been changed", format::block_offset(number));
}

void copy_from_block(std::uint64_t number, std::string_view data, std::uint64_t offset, std::span<char> buffer) {
  const std::uint64_t begin = std::max(offset, number * kBlockData);
  const std::uint64_t end = std::min(offset + buffer.size(), number * kBlockData + data.size());
  if (begin < end) data.copy(&buffer[begin - offset], end - begin, begin - number * kBlockData);
}

void prepare_blocks(const io::ByteSource& source, const io::Needs& needs, std::uint64_t blocks) {
  const auto sealed = [&](const std::vector<io::Range>& ranges) {
    std::vector<io::Range> all;
    for (const auto [offset, size] : ranges) {
      if (size == 0 || offset >= blocks * kBlockData) continue;
      all.push_back(range_of_blocks(
          offset / kBlockData, format::divide_up(offset + std::min(size, blocks * kBlockData - offset), kBlockData)));
    }
    return all;
  };
  source.prepare({needs.need, sealed(needs.ranges), sealed(needs.guesses)});
}

bool SealedSource::copy_kept(std::uint64_t number, std::uint64_t offset, std::span<char> buffer) const {
  Kept& kept = kept_[number % kept_.size()];
  const std::lock_guard lock(kept.mutex);
  if (kept.number == number) copy_from_block(number, kept.data, offset, buffer);
  return kept.number == number;
}

std::size_t SealedSource::read_at(std::uint64_t offset, std::span<char> buffer) const {
  if (offset >= size_ || buffer.empty()) return 0;
  buffer = buffer.first(std::min<std::uint64_t>(buffer.size(), size_ - offset));
  const std::uint64_t end = offset + buffer.size();
  // The header is always the same. To fetch it would cost a trip, and its block may be lost while others are not.
  if (end <= format::kHeaderSize && !archive_.on_flaw)
    return format::encode_header().copy(buffer.data(), buffer.size(), offset);

  std::uint64_t first = offset / kBlockData;
  std::uint64_t stop = format::divide_up(end, kBlockData);
  while (first < stop && copy_kept(first, offset, buffer)) ++first;
  if (first + 1 < stop && copy_kept(stop - 1, offset, buffer)) --stop;
  open_blocks(archive_, first, stop, [&](std::uint64_t number, std::string_view data, std::size_t) {
    copy_from_block(number, data, offset, buffer);
    if (number * kBlockData >= offset && (number + 1) * kBlockData <= end) return;
    Kept& kept = kept_[number % kept_.size()];
    const std::lock_guard lock(kept.mutex);
    kept.data = data;
    kept.number = number;
  });
  return buffer.size();
}

void SealedSource::prepare(const io::Needs& needs) const {
  if (needs.need == io::Need::marks) return archive_.file.announce_marks(end_.blocks);
  prepare_blocks(*archive_.file.source(), needs, end_.blocks);
}

io::SourceTraits SealedSource::traits() const {
  const io::ByteSource& file = *archive_.file.source();
  io::SourceTraits traits = file.traits();
  traits.memory += kept_.size() * kBlockData;
  traits.envelope = {this, file.size(), end_.tail == Tail::none ? 0 : file.size() - end_.size(),
                     end_.tail == Tail::damaged};
  return traits;
}

std::shared_ptr<const io::ByteSource> unsealed(std::shared_ptr<const io::ByteSource> source, const Keys& keys,
                                               const WarningHandler& warn) {
  const std::optional<SealedFile> file = SealedFile::open(source);
  if (!file) return source;
  Unlocked archive = Unlocked::of(*file, keys);
  const SealedEnd end = file->find_end();
  if (end.blocks == 0) fail_in_sealed(*file, file->describe_tail(end) + "; try 'vfarch repair'");
  if (warn && file->area_offset() != 0 && !io::has_writer(file->name()))
    warn(file->name() + ": the first copy of its keys is damaged; try 'vfarch repair'");
  return std::make_shared<const SealedSource>(std::move(archive), end);
}

}  // namespace vfarch::read
