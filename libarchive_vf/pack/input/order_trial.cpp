// In the compact coding a segment copies from itself, so files gain from sharing one. Grouping by kind usually brings
// the right ones together, but it parts a table from the report that holds the same facts, and each group starts a new
// segment. So the highest levels weigh the groups against the plain order of paths, which is what concatenating the
// files would give.
//
// Packing both ways would double the time, so the trial has two quicker steps. A fast setting of zstd, with a window as
// long as a segment, shows whether the plain order has more to copy, which it seldom has. zstd changes its codes as it
// goes, so it does not see what mixing kinds costs a segment, which has one code. Our own greedy parse then decides.

#include "pack/input/order_trial.h"

#include <algorithm>
#include <atomic>
#include <bit>
#include <memory>
#include <new>
#include <tuple>

#include <zstd.h>

#include "format/base/bytes.h"
#include "io/parallel.h"
#include "pack/encode/chunk_encoder.h"

namespace vfarch::packing {
namespace {

/// The groups stay unless the other order takes less than this share, since the trial cannot see what a dictionary for
/// each kind saves.
constexpr double kClearShare = 0.99;

/// About what a segment takes beside its codewords, however short it is.
constexpr std::uint64_t kBytesPerSegment = 200;

/// A chunk of the content stream, less what is noise or a likely duplicate.
struct TrialChunk {
  std::span<const FileGroup::Member> members;  ///< From its first on.
  std::uint64_t offset = 0;                    ///< In that one.
  std::size_t size = 0;
};

std::uint64_t tried_bytes(const FileGroup::Member& member) { return member.is_noise ? 0 : member.new_bytes; }

std::vector<TrialChunk> cut_into_chunks(std::span<const FileGroup> groups, std::size_t chunk_size) {
  std::vector<TrialChunk> chunks;
  for (const FileGroup& group : groups) {
    std::size_t room = 0;
    for (std::span members(group.members); !members.empty(); members = members.subspan(1)) {
      for (std::uint64_t offset = 0, size = 0; offset < tried_bytes(members[0]); offset += size, room -= size) {
        if (room == 0) chunks.push_back({members, offset});
        if (room == 0) room = chunk_size;
        size = std::min<std::uint64_t>(room, tried_bytes(members[0]) - offset);
        chunks.back().size += size;
      }
    }
  }
  return chunks;
}

std::string read_chunk(TrialChunk chunk, const FileOpener& open) {
  std::string bytes(chunk.size, '\0');
  std::size_t filled = 0;
  for (; chunk.size != 0; chunk.members = chunk.members.subspan(1), chunk.offset = 0) {
    const std::size_t size = std::min<std::uint64_t>(chunk.size, tried_bytes(chunk.members[0]) - chunk.offset);
    if (size != 0) filled += open(*chunk.members[0].file)->peek(chunk.offset, {&bytes[filled], size}).size();
    chunk.size -= size;
  }
  bytes.resize(filled);
  return bytes;
}

std::uint64_t size_by_zstd(std::string_view bytes) {
  const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(), ZSTD_freeCCtx);
  if (!context) throw std::bad_alloc();
  const int window_log = std::max(static_cast<int>(std::bit_width(bytes.size())), 12);
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, 1);
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_windowLog, window_log);
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_hashLog, window_log - 3);
  const std::size_t room = ZSTD_compressBound(bytes.size());
  const std::size_t size =
      ZSTD_compress2(context.get(), format::make_array<char>(room).get(), room, bytes.data(), bytes.size());
  if (ZSTD_isError(size) != 0) throw std::bad_alloc();
  return kBytesPerSegment + size;
}

std::uint64_t size_by_greedy_parse(std::string_view bytes, PackPlan plan) {
  plan.effort = grammar::CompactEffort::greedy;
  std::uint64_t size = 0;
  for (const PackedSegment& segment : encode_chunk(bytes, 0, SharedDictionary(), plan))
    size += format::kFrameSize + segment.encoded.payload.size();
  return size;
}

/// Noise comes last, so that it is stored as it is.
FileGroup in_order_of_paths(std::span<const FileGroup> groups) {
  FileGroup all;
  for (const FileGroup& group : groups) {
    all.members.insert(all.members.end(), group.members.begin(), group.members.end());
    all.new_bytes += group.new_bytes;
  }
  std::ranges::stable_sort(all.members, {},
                           [](const FileGroup::Member& one) { return std::tie(one.is_noise, one.file->path); });
  return all;
}

}  // namespace

std::vector<FileGroup> arrange_files(std::span<const PendingFile> files, const FileOpener& open, const PackPlan& plan,
                                     unsigned threads) {
  std::vector<FileGroup> groups = group_files(files, open, threads);
  if (!plan.tries_orders || groups.empty()) return groups;
  std::vector<FileGroup> plain{in_order_of_paths(groups)};
  if (std::ranges::equal(plain[0].members, groups[0].members, {}, &FileGroup::Member::file, &FileGroup::Member::file))
    return groups;

  const std::vector<TrialChunk> of_groups = cut_into_chunks(groups, plan.chunk_size);
  const std::vector<TrialChunk> of_plain = cut_into_chunks(plain, plan.chunk_size);
  const auto plain_wins = [&](const auto& size_of) {
    std::atomic<std::uint64_t> groups_size = 0;
    std::atomic<std::uint64_t> plain_size = 0;
    io::parallel_for(of_groups.size() + of_plain.size(), threads, [&](std::size_t i) {
      const bool is_plain = i >= of_groups.size();
      (is_plain ? plain_size : groups_size) +=
          size_of(read_chunk(is_plain ? of_plain[i - of_groups.size()] : of_groups[i], open));
    });
    return static_cast<double>(plain_size) < kClearShare * static_cast<double>(groups_size);
  };
  const auto by_greedy_parse = [&](std::string_view bytes) { return size_by_greedy_parse(bytes, plan); };
  return plain_wins(size_by_zstd) && plain_wins(by_greedy_parse) ? plain : groups;
}

}  // namespace vfarch::packing
