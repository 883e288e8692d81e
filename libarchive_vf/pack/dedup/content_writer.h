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
//
// A large file that is edited in place, as a database is, differs from its previous version in many spots. After some
// edits its bytes lie in pieces that are too short for the RepeatFinder. So each block is first compared with the
// previous version at the same offset, and only what differs goes on.

#include <functional>

#include "pack/dedup/content_store.h"
#include "pack/dedup/open_content.h"
#include "tree/content_source.h"

namespace vfarch::packing {

/// An append scans the archive's newest content, so that it can find repeats of it. Scanning is about this many times
/// faster than packing, so it scans this many times as much as it packs,
inline constexpr std::uint64_t kLearningRatio = 16;

/// or this much if the input's size is unknown.
inline constexpr std::uint64_t kLearningForStreams = 64U << 20;

/// What is known of a file before it is read. Both only make duplicates cheaper to find.
struct ContentHints {
  std::uint64_t size = 0;  ///< 0 if unknown.
  ContentId previous = 0;  ///< What its path held in the last generation.
};

/// Reads files, and stores those of their bytes that the archive does not hold yet. For one thread.
class ContentWriter {
  /// A stored content that the file has equalled so far, and the extent that has been reached.
  struct Match {
    std::vector<format::Extent> extents;  ///< None if there is no match.
    std::size_t extent = 0;
  };

 public:
  /// A file that has been taken in part.
  struct Intake {
    ContentHints hints;
    std::vector<format::Extent> old;  ///< The previous version's, if that is large enough to be edited in place.
    ContentId unlearnt = 0;           ///< The previous version, until its anchors are needed.
    OpenContent content;
    Match match;
  };

  /// `advance` is told the size of each piece of a file when it has been taken.
  ContentWriter(StreamWriter& stream, ContentStore& store, const PackPlan& plan,
                std::function<void(std::uint64_t)> advance);

  /// Reads the file to its end. If `source` throws, the bytes that it gave stay in the stream, where no file uses them.
  ContentId add(tree::ContentSource& source, const ContentHints& hints);

  /// The same in steps, between which other files may be added. No block is empty, unless it follows a hole.
  Intake begin(const ContentHints& hints);
  void add(Intake& file, std::uint64_t hole, std::string_view block);
  ContentId end(const Intake& file);

  /// A stored content, for extend(). It reads only the first few bytes and the last block.
  OpenContent reopen(ContentId id);

  /// Adds bytes to the end of a file whose versions are committed as it grows.
  void extend(OpenContent& content, std::string_view bytes);

  bool has_met_damage() const { return finder_.has_met_damage(); }

  /// Lets the RepeatFinder find repeats of the last `size` bytes that earlier packs stored.
  void learn_recent(std::uint64_t size);

 private:
  /// How many of `bytes`, which follow `extents`, equal the match's. Adds the match's extents for them.
  std::size_t follow(Match& match, std::string_view bytes, ExtentList& extents);

  /// The candidate that the file's first block equals furthest, if that is far enough.
  Match best_match(std::initializer_list<ContentId> candidates, std::string_view block, ExtentList& extents);

  /// The stretches of `bytes`, which are at `offset` in their file, that equal `old` at the same offsets.
  std::vector<format::Extent> unchanged_in(std::span<const format::Extent> old, std::uint64_t offset,
                                           std::string_view bytes);

  /// Adds bytes that do not go on with the match.
  void add_differing(Intake& file, std::string_view bytes);

  void learn(ContentId id);

  StreamWriter& stream_;
  ContentStore& store_;
  RepeatFinder finder_;
  std::function<void(std::uint64_t)> advance_;
  const std::uint32_t min_repeat_;
  std::uint64_t unlearnt_;  ///< The stream before this offset has no anchors in the finder.
  std::uint64_t learnt_for_growth_ = 0;
  std::size_t block_size_;
  format::Array<char> block_;
};

}  // namespace vfarch::packing
