// The search for repeats and runs, which the header explains. A Block is the scan of one piece of a file; the
// RepeatFinder holds what lasts from one to the next, which is the table of anchors.

#include "pack/dedup/repeat_finder.h"

#include <algorithm>
#include <array>

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace vfarch::packing {
namespace {

using format::Extent;
using format::ExtentKind;

/// Runs of a longer pattern are found through their anchors.
constexpr std::size_t kMaxProbedPeriod = 256;

/// A slot of the table has this many bits of the window's hash, the *check*, above an offset in the stream.
constexpr unsigned kCheckBits = 16;
constexpr std::uint64_t kOffsetMask = UINT64_MAX >> kCheckBits;

/// Comparisons start small, because most fail at once.
constexpr std::size_t kFirstStep = 256;
constexpr std::size_t kMaxStep = 256U << 10;

/// In a growing file, the least length of a repeat doubles with each this many extents, up to a limit. That holds the
/// extents to about a kilobyte at each checkpoint, unless each of them saves hundreds.
constexpr std::size_t kExtentsPerDoubling = 32;
constexpr std::size_t kMaxLeastLength = 512U << 10;

/// For Xia and others' Gear hash, whose top bits depend on the last 64 bytes.
constexpr std::array<std::uint64_t, 256> kGear = [] {
  std::array<std::uint64_t, 256> table{};
  std::uint64_t state = 1;
  for (std::uint64_t& value : table) {
    state = state * 6364136223846793005 + 1442695040888963407;
    value = (state ^ state >> 29) * 0x9e3779b97f4a7c15;
  }
  return table;
}();

/// Rolls `hash` on from `at`, and returns the place just after the next anchor, or `end` + 1 if there is none.
std::size_t next_anchor(const char* bytes, std::size_t at, std::size_t end, std::uint64_t& hash, std::uint64_t limit) {
  std::uint64_t rolling = hash;
#pragma GCC unroll 4
  for (; at < end; ++at) {
    rolling = 2 * rolling + kGear[static_cast<std::uint8_t>(bytes[at])];
    if (rolling < limit) break;
  }
  hash = rolling;
  return at + 1;
}

std::size_t equal_prefix(std::string_view a, const char* b) {
  std::size_t done = 0;
  while (done + 64 <= a.size() && std::memcmp(&a[done], b + done, 64) == 0) done += 64;
  while (done < a.size() && a[done] == b[done]) ++done;
  return done;
}

}  // namespace

void ExtentList::add(Extent extent) {
  if (extent.length == 0) return;
  extent.offset = size();
  if (!extents_.empty() && extents_.back().kind == extent.kind) {
    Extent& last = extents_.back();
    const bool continues = extent.kind == ExtentKind::hole ||
                           (extent.kind == ExtentKind::range && last.source + last.length == extent.source) ||
                           (extent.kind == ExtentKind::periodic && last.source == extent.source &&
                            last.period == extent.period && last.length % last.period == 0);
    if (continues) {
      last.length += extent.length;
      return;
    }
  }
  extents_.push_back(extent);
}

/// One call of add(). The bytes from `literal_` on are bound for the stream unless a repeat claims them first.
class RepeatFinder::Block {
 public:
  Block(RepeatFinder& finder, std::string_view bytes, ExtentList& extents, bool is_growing)
      : finder_(finder), stream_(finder.stream_), bytes_(bytes), extents_(extents), is_growing_(is_growing) {}

  void run() {
    std::uint64_t hash = 0;
    std::size_t last_anchor = 0;
    for (std::size_t at = 0; at < bytes_.size();) {
      // Probe for a run every min_length / 2 bytes. Any run that is long enough then covers one such place and the
      // bytes that its probe looks at.
      const std::size_t end = std::min(bytes_.size(), at + finder_.min_length_ / 2);
      bool found = at >= declined_ && try_run(at);
      while (!found && (at = next_anchor(bytes_.data(), at, end, hash, finder_.anchor_limit_)) <= end) {
        if (at < literal_ + finder_.window_ || at < last_anchor + kMinAnchorGap || at < declined_) continue;
        last_anchor = at;
        found = try_anchor(at);
      }
      at = found ? literal_ : end;
    }
    store_until(bytes_.size());
  }

 private:
  /// Short patterns can make every byte an anchor.
  static constexpr std::size_t kMinAnchorGap = 16;

  /// Whether a repeat of this length, which ends at `end`, is to become an extent.
  bool accepts(std::size_t length, std::size_t end) {
    if (length < finder_.min_length_) return false;
    const std::size_t doublings = std::min<std::size_t>(extents_.extents().size() / kExtentsPerDoubling, 16);
    if (!is_growing_ || length >= std::min(std::size_t{finder_.min_length_} << doublings, kMaxLeastLength)) return true;
    declined_ = end;
    return false;
  }

  void store_until(std::size_t end) {
    extents_.add({.length = end - literal_, .source = stream_.size()});
    stream_.append(bytes_.substr(literal_, end - literal_));
    literal_ = end;
  }

  bool try_run(std::size_t at) {
    constexpr std::size_t kProbe = 16;
    if (bytes_.size() - at < kMaxProbedPeriod + kProbe) return false;
    // The probe ends where a run of the least length must still be going on.
    const std::size_t reach = finder_.min_length_ / 2 - kProbe;
    const std::size_t max_period = std::min(kMaxProbedPeriod, reach / 2);
    const std::size_t probe = std::min(at + reach, bytes_.size() - kProbe);
    const std::string_view before = bytes_.substr(probe - max_period, max_period + kProbe - 1);
    if (::memmem(before.data(), before.size(), &bytes_[probe], kProbe) == nullptr) return false;
    for (std::size_t period = 1; period <= max_period; ++period) {
      if (std::memcmp(&bytes_[probe], &bytes_[probe - period], kProbe) == 0 &&
          std::memcmp(&bytes_[at], &bytes_[at + period], probe - at - period) == 0) {
        return try_period(probe, period);
      }
    }
    return false;
  }

  /// Tries the bytes around `at` as a copy of those `period` before them, which are still literal.
  bool try_period(std::size_t at, std::size_t period) {
    std::size_t begin = at;
    while (begin > literal_ + period && bytes_[begin - 1] == bytes_[begin - 1 - period]) --begin;
    const std::size_t length = at - begin + equal_prefix(bytes_.substr(at), &bytes_[at - period]);
    const bool is_run = length >= period;
    if (!accepts(length + (is_run ? period : 0), begin + length)) return false;
    const std::uint64_t source = stream_.size() + (begin - period - literal_);
    if (is_run) {
      store_until(begin - period);
      stream_.append(bytes_.substr(literal_, period));
      extents_.add({.length = period + length,
                    .source = source,
                    .period = static_cast<std::uint32_t>(period),
                    .kind = ExtentKind::periodic});
    } else {
      store_until(begin);
      extents_.add({.length = length, .source = source});
    }
    literal_ = begin + length;
    return true;
  }

  bool try_anchor(std::size_t at) {
    // The anchor is recorded at the offset that it will have if its bytes stay literal. If they do not, the entry is
    // wrong, which is harmless: every hit is compared.
    const std::uint64_t here = stream_.size() + (at - literal_);
    const std::uint64_t before = finder_.exchange_anchor(bytes_.substr(at - finder_.window_, finder_.window_), here);
    if (before == 0 || before >= here) return false;
    if (before > stream_.size()) return try_period(at, here - before);
    const std::size_t back = finder_.common_suffix(before, bytes_.substr(literal_, at - literal_));
    if (back < finder_.window_) return false;
    const std::size_t length = back + finder_.common_prefix({.source = before}, 0, bytes_.substr(at));
    if (!accepts(length, at - back + length)) return false;
    store_until(at - back);
    extents_.add({.length = length, .source = before - back});
    literal_ += length;
    return true;
  }

  RepeatFinder& finder_;
  StreamWriter& stream_;
  std::string_view bytes_;
  ExtentList& extents_;
  const bool is_growing_;
  std::size_t literal_ = 0;
  std::size_t declined_ = 0;  ///< The end of a repeat that was too short, whose other anchors would find it again.
};

RepeatFinder::RepeatFinder(StreamWriter& stream, const PackPlan& plan)
    : stream_(stream),
      min_length_(plan.min_repeat),
      window_(plan.min_repeat / 4),
      // On average six anchors in a repeat of the least length, so that few such repeats have none.
      anchor_limit_(UINT64_MAX / plan.min_repeat * 6),
      table_bits_(plan.anchor_bits),
      // calloc leaves the pages untouched, which a small input never needs.
      table_(static_cast<std::uint64_t*>(std::calloc(std::size_t{1} << table_bits_, sizeof(std::uint64_t))), std::free),
      scratch_(kMaxStep, '\0') {
  if (!table_) throw std::bad_alloc();
}

void RepeatFinder::add(std::string_view block, ExtentList& extents, bool is_growing) {
  // A repeat that the last block ended in may go on. Literal bytes cannot: they end where the stream does.
  if (!extents.extents().empty() && extents.extents().back().kind != ExtentKind::hole) {
    const std::size_t length = common_prefix(extents.extents().back(), extents.extents().back().length, block);
    extents.lengthen(length);
    block.remove_prefix(length);
  }
  Block(*this, block, extents, is_growing).run();
}

void RepeatFinder::learn(std::uint64_t offset, std::uint64_t length) {
  for (const std::uint64_t end = offset + std::min(length, stream_.readable_from(offset)); end - offset > window_;) {
    const std::size_t size = std::min<std::uint64_t>(scratch_.size(), end - offset);
    if (!read_back({.source = offset}, 0, size)) return;
    std::uint64_t hash = 0;
    for (std::size_t at = 0; (at = next_anchor(scratch_.data(), at, size, hash, anchor_limit_)) <= size;) {
      if (at >= window_) exchange_anchor({&scratch_[at - window_], window_}, offset + at);
    }
    offset += size;
  }
}

std::uint64_t RepeatFinder::exchange_anchor(std::string_view window, std::uint64_t offset) {
  const std::uint64_t hash = XXH3_64bits(window.data(), window.size());
  std::uint64_t& slot = table_[hash & ((std::uint64_t{1} << table_bits_) - 1)];
  const std::uint64_t check = hash & ~kOffsetMask;
  const std::uint64_t old = slot;
  // Of two anchors for one slot, the one with the larger check stays, and not the newer. A full table thus holds an
  // even sample of all anchors so far, and still finds long repeats of old content.
  if (check >= (old & ~kOffsetMask) && offset <= kOffsetMask) slot = check | offset;
  return check == (old & ~kOffsetMask) ? old & kOffsetMask : 0;
}

bool RepeatFinder::read_back(const Extent& extent, std::uint64_t offset, std::size_t size) {
  try {
    read::read_extent(extent, offset, {scratch_.data(), size},
                      [&](std::uint64_t from, std::span<char> out) { stream_.read(from, out); });
    return true;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    has_met_damage_ = true;
    return false;
  }
}

std::size_t RepeatFinder::common_prefix(const Extent& extent, std::uint64_t offset, std::string_view bytes) {
  if (extent.kind == ExtentKind::range) {
    bytes = bytes.substr(0, stream_.readable_from(extent.source + offset));
  } else if (stream_.readable_from(extent.source) < extent.period) {
    return 0;
  }
  std::size_t done = 0;
  for (std::size_t step = kFirstStep; done < bytes.size(); step = std::min(4 * step, kMaxStep)) {
    const std::string_view part = bytes.substr(done, step);
    if (!read_back(extent, offset + done, part.size())) break;
    const std::size_t equal = equal_prefix(part, scratch_.data());
    done += equal;
    if (equal < part.size()) break;
  }
  return done;
}

std::size_t RepeatFinder::common_suffix(std::uint64_t offset, std::string_view bytes) {
  const std::size_t most = std::min<std::uint64_t>(bytes.size(), offset);
  std::size_t done = 0;
  for (std::size_t step = kFirstStep; done < most; step = std::min(4 * step, kMaxStep)) {
    const std::size_t size = std::min(step, most - done);
    if (stream_.readable_from(offset - done - size) < size) break;
    if (!read_back({.source = offset - done - size}, 0, size)) break;
    for (std::size_t i = size; i-- > 0; ++done) {
      if (scratch_[i] != bytes[bytes.size() - 1 - done]) return done;
    }
  }
  return done;
}

}  // namespace vfarch::packing
