#pragma once

// Turns a file into a *content*: a size, a digest, and the list of extents that say where its bytes are in the content
// stream. Equal files share one content.
//
// A file is read once, in blocks, and may come from a pipe, so a duplicate must be recognised before its end has been
// seen. The first block is compared with up to three stored *candidates*: one with the same digest (if the block is the
// whole file), the path's previous version, and one of the same size. The one that agrees furthest is the *match*. For
// as long as the file equals the match, it takes over the match's extents and stores nothing. From the first difference
// on, its bytes go to the RepeatFinder. If it ends with the same digest and extents as a stored content, it is that
// content. Bytes are always compared: a digest only suggests where to look.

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

  /// Reads the file to its end. If `source` throws, the bytes that it gave stay in the stream, where no file uses them.
  ContentId add(tree::ContentSource& source, const ContentHints& hints);

  /// Lets the RepeatFinder find repeats of the last `size` bytes that earlier packs stored.
  void learn_recent(std::uint64_t size);

 private:
  /// A stored content that the file has equalled so far, and the extent that has been reached.
  struct Match {
    std::vector<format::Extent> extents;  ///< None if there is no match.
    std::size_t extent = 0;
  };

  /// How many of `bytes`, which follow `extents`, equal the match's. Adds the match's extents for them.
  std::size_t follow(Match& match, std::string_view bytes, ExtentList& extents);

  /// The candidate that the file's first block equals furthest, if that is far enough.
  Match best_match(std::initializer_list<ContentId> candidates, std::string_view block, ExtentList& extents);

  void learn(ContentId id);

  ContentStore& store_;
  RepeatFinder finder_;
  std::function<void(std::uint64_t)> advance_;
  const std::uint32_t min_repeat_;
  std::uint64_t unlearnt_;  ///< The stream before this offset has no anchors in the finder.
  std::size_t block_size_;
  format::Array<char> block_;
};

}  // namespace vfarch::packing
