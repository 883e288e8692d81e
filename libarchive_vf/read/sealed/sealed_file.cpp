#include "read/sealed/sealed_file.h"

#include <algorithm>

#include <fmt/format.h>

#include "io/remote_module.h"
#include "io/stop_flag.h"

namespace vfarch::read {
namespace {

using format::KeysArea;
using format::kSealedBlockSize;

/// About a mebibyte.
constexpr std::uint64_t kBlocksAtOnce = 256;

std::string read_if_there(const io::ByteSource& source, io::Range range) {
  io::stop_if_asked();
  std::string bytes(std::min(range.size, source.size() - std::min(source.size(), range.offset)), '\0');
  try {
    if (!bytes.empty()) bytes.resize(source.read_at(range.offset, bytes));
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::io) throw;
    bytes.clear();
  }
  return bytes;
}

/// Only the bytes that count are read. At a URL, those of the first copy then mostly came with the opening.
std::optional<KeysArea> read_keys_area(const io::ByteSource& source, std::uint64_t offset) {
  return KeysArea::decode(
      read_if_there(source, {offset, KeysArea::size_in(read_if_there(source, {offset, KeysArea::kStartSize}))}));
}

/// A file that merely holds a sealed archive, such as a tar, may have its keys area, but not its blocks in their
/// places.
bool has_a_block_of(const SealedFile& file) {
  bool found = false;
  const std::uint64_t first = file.area_offset() > format::kKeysAreaSize ? format::kBlockAfterKeys : 0;
  file.for_each_block(
      first, std::min(first + kBlocksAtOnce, file.block_count()),
      [&](std::uint64_t number, std::string_view block) { found = found || file.is_sound(number, block); });
  return found;
}

}  // namespace

std::optional<SealedFile> SealedFile::open(const std::shared_ptr<const io::ByteSource>& source) {
  const std::string header = read_if_there(*source, {0, format::kSealedHeaderSize});
  const bool is_sealed = header == format::encode_sealed_header();
  if (header.starts_with(format::encode_header())) return std::nullopt;
  for (const std::uint64_t offset : format::kKeysAreaOffsets) {
    std::optional<KeysArea> area = read_keys_area(*source, offset);
    if (!area) continue;
    SealedFile file(source, *std::move(area), offset);
    if (is_sealed || has_a_block_of(file)) return file;
  }
  if (!is_sealed) return std::nullopt;
  throw Error(ErrorKind::damaged,
              {.file = source->name(),
               .cause = source->size() < format::end_of_blocks(1)
                            ? "truncated before its first block"
                            : "every copy of its keys is lost; 'vfarch key import' puts back exported ones",
               .is_archive_damage = true});
}

std::string SealedFile::read(io::Range range) const { return read_if_there(*source_, range); }

std::uint64_t SealedFile::block_count() const {
  const std::uint64_t whole = format::blocks_in(source_->size());
  return whole + (source_->size() > format::block_offset(whole) ? 1 : 0);
}

void SealedFile::for_each_block(std::uint64_t first, std::uint64_t end,
                                const std::function<void(std::uint64_t, std::string_view)>& visit) const {
  const std::uint64_t window = source_->window(io::Need::planned);
  for (; first < end; first += kBlocksAtOnce) {
    source_->will_need(io::Need::planned, [&](io::Needs& needs) {
      needs.ranges = {{format::block_offset(first), std::min(window, range_of_blocks(first, end).size)}};
    });
    const std::uint64_t stop = std::min(first + kBlocksAtOnce, end);
    const std::string bytes = read(range_of_blocks(first, stop));
    for (std::uint64_t number = first; number < stop; ++number) {
      const std::uint64_t start = format::block_offset(number) - format::block_offset(first);
      if (start < bytes.size()) {
        visit(number, std::string_view(bytes).substr(start, kSealedBlockSize));
      } else {
        visit(number, read(range_of_blocks(number, number + 1)));
      }
    }
  }
}

SealedEnd SealedFile::find_end() const {
  const std::uint64_t count = block_count();
  SealedEnd end;
  std::uint64_t last_doubtful = 0;  // Counted from 1: the last block that may have ended a commit.
  for (std::uint64_t stop = count, step = 1; stop != 0 && end.blocks == 0; step = kBlocksAtOnce) {
    const std::uint64_t first = stop - std::min(stop, step);
    for_each_block(first, stop, [&](std::uint64_t number, std::string_view block) {
      const bool is_cut_short = number + 1 == count && !block.empty() && block.size() < kSealedBlockSize;
      if (is_cut_short ? block[0] != format::kInnerBlock : !is_sound(number, block)) {
        last_doubtful = std::max(last_doubtful, number + 1);
      } else if (block[0] == format::kCommitBlock) {
        end.blocks = number + 1;
      }
    });
    stop = first;
  }
  if (end.size() != source_->size()) end.tail = last_doubtful > end.blocks ? Tail::damaged : Tail::unfinished;
  return end;
}

std::string SealedFile::describe_tail(const SealedEnd& end) const {
  const bool is_damaged = end.tail == Tail::damaged;
  if (end.blocks == 0)
    return is_damaged ? "it has no whole commit"
                      : fmt::format("truncated: it ends at byte {}, before its first commit", source_->size());
  return fmt::format("the {} bytes after the last commit are {}", source_->size() - end.size(),
                     is_damaged ? "damaged" : "incomplete: a truncated copy or an unfinished append");
}

void SealedFile::announce_marks(std::uint64_t blocks) const {
  source_->will_need(io::Need::marks, [&](io::Needs& needs) {
    // The keys change in place, and of those only the file's first piece is always fetched anew.
    if (const std::uint64_t end = area_offset_ + area_.encode().size(); end > io::kBlockSize)
      needs.ranges.push_back({end - 4, 4});
    if (blocks != 0 && (needs.ranges.empty() || needs.ranges[0].end() < mark_of_blocks(blocks).offset))
      needs.ranges.push_back(mark_of_blocks(blocks));
  });
}

}  // namespace vfarch::read
