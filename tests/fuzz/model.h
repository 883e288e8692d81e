#pragma once

#include <string>
#include <vector>

#include "format/catalog/records.h"
#include "format/segment/segment.h"
#include "fuzz/draft.h"

namespace vfarch::fuzz {

/// What an archive is to hold. It works out the tables, so a target need supply only the part that it is about.
struct Model {
  struct Segment {
    std::string draft;
    std::string bytes;  ///< What it decodes to.
  };

  std::string dictionary;  ///< The draft of dictionary 1, if there is one.
  std::vector<Segment> segments;
  std::vector<std::vector<format::Extent>> files;  ///< Named "a", "b" and so on. Offsets are filled in.
  std::vector<std::string> optional_sections;      ///< As drafts.
  bool has_other_inodes = false;                   ///< One of each type, a hard link, owners' names and attributes.
  std::size_t rows_per_page = 100;
  std::uint32_t generations = 1;

  std::string bytes_of(std::size_t file) const;

  /// The dictionary and the segments are its first sections.
  Draft draft() const;
};

const format::Dictionary& sample_dictionary();
std::string draft_dictionary(const format::Dictionary& dictionary);

/// Encodes a grammar over dictionary 1, and expands it in the plainest way.
Model::Segment make_segment(const format::SegmentGrammar& grammar, const format::Dictionary& dictionary,
                            std::uint32_t stride = 4, const format::Filter& filter = {});

/// A little text in segments of each kind, and files with extents of each kind.
Model sample_model();

}  // namespace vfarch::fuzz
