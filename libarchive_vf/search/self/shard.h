#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "format/index/paged_arrays.h"
#include "format/index/self_index.h"
#include "read/reader.h"
#include "search/self/shard_search.h"

namespace vfarch::search {

/// The size of the text that these spans make, separators included.
std::uint64_t text_size(std::span<const format::Span> spans);

/// The most memory, in bytes, that building or verifying a shard with so much text takes.
std::uint64_t shard_memory(format::ShardMethod method, std::uint64_t text_size);

/// How many of `threads` can each work on such a shard within `memory` bytes, or for 0 within half of the machine's.
/// At least one.
unsigned shard_threads(format::ShardMethod method, std::uint64_t text_size, unsigned threads, std::uint64_t memory);

/// The payload of a shard. `advance` is told of each part of its text that is done, from any of the threads.
std::string build_shard(const read::Reader& reader, format::ShardMethod method, std::span<const format::Span> spans,
                        std::uint64_t identity, unsigned threads, const std::function<void(std::size_t)>& advance);

/// Throws a damaged Error unless the shard is, byte for byte, an index of what its spans hold.
void verify_shard(const read::Reader& reader, format::ShardMethod method, const format::ShardEntry& entry);

/// One shard, open for one thread. It reads through `pages`, which serves no other shard meanwhile.
class Shard {
 public:
  /// Told of an occurrence, and of its offset in the span.
  using Visitor = std::function<void(const format::Span& span, std::uint32_t offset)>;

  Shard(const read::ArchiveFile& file, format::ShardMethod method, const format::ShardEntry& entry,
        format::PageCache& pages);

  /// Both throw format::OverBudget where they would take longer than a scan.
  std::uint64_t count(std::string_view sought);
  void locate(std::string_view sought, std::uint64_t count, const Visitor& visit);

  std::vector<format::Span> spans() const;

  /// It stands at the method's own arrays.
  format::Directory method_directory() const { return directory_; }

 private:
  format::Span span(std::uint64_t index) const;
  std::uint64_t budget_for(std::string_view sought) const;

  std::uint32_t text_size_;
  format::Directory directory_;
  format::PackedArray starts_;
  format::PackedArray contents_;
  format::PackedArray offsets_;
  std::unique_ptr<ShardSearch> search_;
};

}  // namespace vfarch::search
