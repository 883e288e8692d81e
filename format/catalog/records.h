#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "format/catalog/content_mark.h"
#include "format/catalog/page.h"
#include "format/container/container.h"

namespace vfarch::format {

// The records of the six tables. Each add_to() throws for what its from() would reject. Texts point into the page.

inline constexpr std::uint64_t kRootInodeNumber = 1;

/// What the FUSE protocol can carry in every kernel. Linux's own filesystems stop at 255.
inline constexpr std::size_t kMaxNameSize = 1024;
inline constexpr std::size_t kMaxLinkTargetSize = 4095;
inline constexpr std::size_t kMaxOwnerNameSize = 1024;
inline constexpr std::size_t kMaxAttributeNameSize = 255;
inline constexpr std::size_t kMaxAttributesSize = 4U << 20;

/// Not empty, "." or "..", not too long, and without a slash or a NUL.
bool is_valid_name(std::string_view name);

bool is_valid_attribute_name(std::string_view name);

using AttributeViews = std::vector<std::pair<std::string_view, std::string_view>>;

/// Names must rise.
std::string encode_attributes(const AttributeViews& attributes);
AttributeViews decode_attributes(std::string_view bytes);

struct InodeRecord {
  static constexpr Schema kSchema{.id = 1, .numbers = 9, .texts = 4, .key_numbers = 1, .key_text = false};

  std::uint64_t number = 0;
  std::uint32_t mode = 0;
  std::uint32_t links = 0;
  std::uint32_t uid = 0;
  std::uint32_t gid = 0;
  std::int64_t seconds = 0;
  std::uint32_t nanoseconds = 0;
  bool time_is_unreliable = false;  ///< It does not show when the content last changed.
  bool is_made_up = false;          ///< A directory whose metadata no input gave.
  /// For a regular file, its content's number (0 if it is empty). For a directory, its parent. For a device, its major
  /// number in the high 32 bits and its minor in the low.
  std::uint64_t detail = 0;
  std::string_view text;  ///< A directory's own name, or a symbolic link's target.
  std::string_view user;
  std::string_view group;
  std::string_view attributes;
  ContentMark mark = ContentMark::unknown;  ///< Of a regular file's content.
  std::uint32_t compressed_size = 0;  ///< The low bits of the size that a file had before the packer decompressed it.

  /// What is wrong with it, if anything.
  std::optional<std::string_view> fault() const;

  void add_to(Page& page) const;
  static InodeRecord from(const Page& page, std::size_t row);
};

struct EntryRecord {
  static constexpr Schema kSchema{.id = 2, .numbers = 2, .texts = 1, .key_numbers = 1, .key_text = true};

  std::uint64_t directory = 0;
  std::string_view name;
  std::uint64_t inode = 0;

  void add_to(Page& page) const;
  static EntryRecord from(const Page& page, std::size_t row);
};

/// Throws unless the entry agrees with its inode. A directory's inode records its own name and parent, so this check of
/// single entries is enough to keep a walk out of cycles.
void check_entry(const EntryRecord& entry, const InodeRecord& inode);

struct ContentRecord {
  static constexpr Schema kSchema{.id = 3, .numbers = 4, .texts = 0, .key_numbers = 1, .key_text = false};

  std::uint64_t number = 0;
  std::uint64_t size = 0;
  std::uint64_t hole_size = 0;
  std::uint64_t digest = 0;

  void add_to(Page& page) const;
  static ContentRecord from(const Page& page, std::size_t row);
};

enum class ExtentKind : std::uint8_t { range = 0, hole = 1, periodic = 2 };

/// `length` bytes of a file, from `offset` on.
struct Extent {
  std::uint64_t offset = 0;
  std::uint64_t length = 0;
  std::uint64_t source = 0;  ///< In the content stream: a range's bytes, or a periodic extent's pattern.
  std::uint32_t period = 0;  ///< The length of a periodic extent's pattern.
  ExtentKind kind = ExtentKind::range;

  std::uint64_t end() const { return offset + length; }
  bool operator==(const Extent&) const = default;
};

struct ExtentRecord {
  static constexpr Schema kSchema{.id = 4, .numbers = 5, .texts = 0, .key_numbers = 2, .key_text = false};

  static void add_to(Page& page, std::uint64_t content, const Extent& extent);

  /// An extent ends at `end`, where the next begins or the file ends. `stream_size` is the content stream's.
  static Extent from(const Page& page, std::size_t row, std::uint64_t end, std::uint64_t stream_size);
};

struct SegmentRecord {
  static constexpr Schema kSchema{.id = 5, .numbers = 7, .texts = 0, .key_numbers = 1, .key_text = false};

  std::uint64_t content_offset = 0;
  std::uint32_t length = 0;
  SectionRef ref;
  std::uint32_t head_size = 0;
  std::uint32_t newlines = 0;
  bool has_nul = false;

  std::uint64_t content_end() const { return content_offset + length; }

  void add_to(Page& page) const;
  static SegmentRecord from(const Page& page, std::size_t row);
};

/// Lists dictionaries, the trailers of earlier generations, and optional sections.
struct SectionRecord {
  static constexpr Schema kSchema{.id = 6, .numbers = 4, .texts = 0, .key_numbers = 2, .key_text = false};

  SectionType type{};
  std::uint64_t identity = 0;
  SectionRef ref;

  static Key key(SectionType type, std::uint64_t identity) { return {static_cast<std::uint32_t>(type), identity}; }

  void add_to(Page& page) const;
  static SectionRecord from(const Page& page, std::size_t row);
};

}  // namespace vfarch::format
