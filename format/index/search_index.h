#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "format/container/container.h"
#include "format/index/time_index.h"

namespace vfarch::format {

// The search index, as spec/search-index.md defines it. A filter says which of some segments may hold a gram, and the
// seams are the bytes around each place where a file goes from one segment or extent to the next. A join is a
// seam that is known by its places in the content stream, and so is recorded once for all versions of a file.

inline constexpr SectionType kFilterSection = section_type("gram");
inline constexpr SectionType kSeamSection = section_type("seam");
inline constexpr SectionType kJoinSection = section_type("join");

inline bool is_of_search_index(SectionType type) {
  return type == kFilterSection || type == kSeamSection || type == kJoinSection || type == kTimeSection;
}

inline constexpr std::size_t kGramSize = 5;
inline constexpr std::size_t kMaxFilterSegments = 64;
inline constexpr std::size_t kFilterHeaderSize = 13;
inline constexpr std::size_t kFilterPageSize = 512 + 4;

/// Bytes from this one up, which start the characters of UTF-8, have keys of their own.
inline constexpr unsigned kFirstLeadByte = 0xc0;

/// A byte from kFirstLeadByte up, or a gram's hash.
enum class GramKey : std::uint32_t {};

GramKey lead_byte_key(unsigned byte);

/// Of kGramSize bytes, whatever the case of their ASCII letters.
GramKey gram_key(std::string_view gram);

/// The keys in a segment's content: a bit for each.
std::vector<std::uint64_t> segment_keys(std::string_view content);

struct FilterShape {
  std::uint64_t content_end = 0;  ///< Of its last segment.
  std::uint32_t segment_count = 0;
  std::uint32_t page_count = 0;

  /// As many pages as fit in about `size` bytes.
  static FilterShape for_size(std::uint64_t content_end, std::size_t segment_count, std::uint64_t size);

  /// `header` is the first kFilterHeaderSize bytes of a payload.
  static FilterShape decode(std::string_view header, std::uint32_t payload_size);

  /// Where in the payload the page with the key's row is.
  std::uint32_t page_offset(GramKey key) const;

  /// Checks that page, and returns a bit for each segment that may hold the key.
  std::uint64_t segments_with(GramKey key, std::string_view page) const;

  /// Whether the key's page passes its checksum, which segments_with() takes for granted.
  bool page_is_intact(GramKey key, std::string_view page) const;
};

/// `keys` has segment_keys() for each segment.
std::string encode_filter(const FilterShape& shape, std::span<const std::vector<std::uint64_t>> keys);

/// Throws unless each page of the payload is intact, and each of the keys is there.
void check_filter(std::string_view payload, const FilterShape& shape, std::span<const std::vector<std::uint64_t>> keys);

/// The bytes on each side of a seam.
inline constexpr std::size_t kSeamReach = 8;

inline constexpr std::size_t kMaxSeamSectionSize = 1U << 20;

struct Seam {
  std::uint64_t content = 0;
  std::uint64_t offset = 0;
  std::string_view bytes;  ///< From kSeamReach before the offset to as many after it, with zeros outside the file.
};

/// Builds the payload of a seam section.
class SeamWriter {
 public:
  /// In the order of content and offset.
  void add(const Seam& seam);
  bool is_full() const;

  /// This section and those before it hold every seam of the contents up to `last_content`. The writer starts afresh.
  std::string finish(std::uint64_t last_content);

 private:
  std::string seams_;
  std::uint64_t content_ = 0;
  std::uint64_t offset_ = 0;
};

/// Visits the seams, and returns the section's `last_content`.
std::uint64_t decode_seams(std::string_view payload, const std::function<void(const Seam&)>& visit);

/// Where in the content stream one piece ends, and where the next starts.
using JoinKey = std::pair<std::uint64_t, std::uint64_t>;

struct Join {
  JoinKey key;
  std::string_view bytes;  ///< The stream's kSeamReach before the first place, and as many from the second on.
};

/// So many fit in a section of kMaxSeamSectionSize.
inline constexpr std::size_t kMaxJoins = 16384;

/// `joins` are sorted. The writer has looked at the contents up to `last_content`.
std::string encode_joins(std::span<const Join> joins, std::uint64_t last_content);

/// Visits the joins, and returns the section's `last_content`.
std::uint64_t decode_joins(std::string_view payload, const std::function<void(const Join&)>& visit);

}  // namespace vfarch::format
