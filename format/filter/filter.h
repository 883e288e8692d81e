#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "format/base/bytes.h"
#include "format/container/features.h"
#include "format/filter/code_filter.h"
#include "format/filter/field_filter.h"
#include "format/filter/number_filter.h"
#include "format/filter/table_filter.h"
#include "format/filter/wrap_filter.h"

namespace vfarch::format {

// A filter rewrites a segment's bytes so that more of them repeat, and keeps their number. The segment is cut into
// zones, each with its own transform, and those into blocks. A transform starts afresh in each block, so a read needs
// no other block than its own.

/// The byte in a segment's head. `zones` needs a required feature.
enum class SegmentFilter : std::uint8_t { none = 0, x86_calls = 1, zones = 2 };

inline constexpr std::uint32_t kCallFilterBlock = 4096;

inline constexpr std::uint32_t kMinFilterBlock = 1U << 8;
inline constexpr std::uint32_t kMaxFilterBlock = 1U << 16;
inline constexpr std::size_t kMaxZones = 4096;
inline constexpr std::size_t kMaxTemplates = 8;

/// Applied in this order. There is at least one.
using NumberFilters = std::vector<NumberFilter>;

/// Its index is its number in the head.
using Transform = std::variant<std::monostate, CodeOperands, TableShape, NumberFilters, LineWrap, FieldFilter>;

/// The filter of one segment, or of a text that is yet to be cut into segments.
class Filter {
 public:
  /// None.
  Filter() = default;

  /// No zones yet. `base` is the address that the first byte has as code.
  explicit Filter(std::uint32_t base) : base_(base) {}

  /// The first release's filter, whose base is the place in the content stream.
  static Filter of_calls(std::uint64_t content_offset, std::uint32_t length);

  /// `block_size` is a power of two.
  void add_zone(std::uint32_t length, std::uint32_t block_size, Transform transform);

  /// That of some of the bytes, which start and end with blocks. None if it would change none of them.
  Filter part(std::size_t offset, std::size_t length) const;

  /// Writes and reads what a head holds after its fixed fields. Only SegmentFilter::zones has any bytes there.
  void put(std::string& head) const;
  static Filter take(Fields& head, SegmentFilter kind, std::uint64_t content_offset, std::uint32_t length);

  SegmentFilter kind() const { return kind_; }

  /// What its transforms need besides kFilterFeature.
  Features features() const;

  /// The largest of its blocks: parts may start at any multiple of it, if all zones do.
  std::uint32_t alignment() const;

  /// Whether it leaves every byte that is no digit as it is, and turns digits into digits.
  bool changes_only_digits() const;

  /// The block that holds a byte, as [first, second). Outside all transforms, each byte is a block.
  std::pair<std::uint32_t, std::uint32_t> block_of(std::uint32_t offset) const;

  /// How far the filtered bytes must go, to undo those before `end`, which is not 0.
  std::uint32_t reach(std::uint32_t end) const;

  /// Whether a byte is filtered as code, where last_code_restart() finds places to start inside a block.
  bool is_code(std::uint32_t offset) const { return std::holds_alternative<CodeOperands>(zone_of(offset)->transform); }

  /// Of all the bytes.
  void apply(Kernel kernel, std::span<char> bytes) const;

  /// `bytes` start at `offset`, where a block starts or code restarts. Those whose reach() they lack may come out
  /// wrong.
  void undo(Kernel kernel, std::span<char> bytes, std::uint32_t offset) const;

  std::size_t memory_size() const;

 private:
  struct Zone {
    std::uint32_t begin = 0;       ///< The end of the zone before, or 0.
    std::uint32_t end = 0;         ///< Above `begin`.
    std::uint32_t block_size = 0;  ///< A power of two. Blocks are counted from `begin`.
    Transform transform;
  };

  std::vector<Zone>::const_iterator zone_of(std::uint32_t offset) const;

  template <class Visit>
  void for_each_block(std::span<char> bytes, std::uint32_t offset, const Visit& visit) const;

  SegmentFilter kind_ = SegmentFilter::none;  ///< None exactly if no zone has a transform.
  std::uint32_t base_ = 0;
  std::vector<Zone> zones_;
};

}  // namespace vfarch::format
