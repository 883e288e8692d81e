#pragma once

#include <functional>

#include "pack/dedup/content_store.h"
#include "pack/dedup/repeat_finder.h"
#include "tree/content_source.h"

namespace vfarch::packing {

/// What is known of a file before it is read. Both only make duplicates cheaper to find.
struct ContentHints {
  std::uint64_t size = 0;  ///< 0 if unknown.
  ContentId previous = 0;  ///< What its path held in the last generation.
};

/// Reads files, and stores those of their bytes that the archive does not hold yet. For one thread.
class ContentWriter {
 public:
  /// `advance` is told the size of each piece of a file when it has been taken.
  ContentWriter(StreamWriter& stream, ContentStore& store, const PackPlan& plan,
                std::function<void(std::uint64_t)> advance);

  /// If `source` throws, what it gave until then stays in the stream, unused.
  ContentId add(tree::ContentSource& source, const ContentHints& hints);

  /// Makes the last `size` bytes of what earlier packs stored findable as passages.
  void learn_recent(std::uint64_t size);

 private:
  /// A stored content that the file has equalled so far, and the extent that has been reached.
  struct Match {
    ContentId id = 0;
    std::size_t extent = 0;
  };

  /// How many of `bytes`, which follow `extents`, equal the match's. Adds the match's extents for them.
  std::size_t follow(Match& match, std::string_view bytes, ExtentList& extents);

  /// The candidate that the file's first block equals furthest, if that is far enough.
  ContentId best_match(std::initializer_list<ContentId> candidates, std::string_view block, ExtentList& extents);

  void learn(ContentId id);
  bool has_extents(ContentId id, const ExtentList& extents) const;

  ContentStore& store_;
  RepeatFinder finder_;
  std::function<void(std::uint64_t)> advance_;
  const std::uint32_t min_repeat_;
  std::uint64_t unlearnt_;  ///< The stream before this offset has no anchors in the finder.
  std::size_t block_size_;
  format::Array<char> block_;
};

}  // namespace vfarch::packing
