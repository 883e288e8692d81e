// Replaces copies by their sources, a level at a time and a window of strides at a time, as the header describes. The
// loops over a level have a vector form and a scalar twin.

#include "read/decode/compact_expand.h"

#include <algorithm>

#ifdef __x86_64__
#include "format/base/simd.h"
#endif

namespace vfarch::read {
namespace {

using format::EntryRun;
using format::Kernel;
using format::kPageCodewords;
using format::run_count;
using format::run_first;
using Stride = format::BoundaryIndex::Stride;

/// A *window* is the strides that are expanded together. At about this many bytes its lists stay in the first-level
/// cache.
constexpr std::uint32_t kCompactWindowGoal = 8192;

/// How far a vector may run past the end of a list, in runs.
constexpr std::uint32_t kListSlack = 16;

constexpr std::string_view kTooDeep = "a segment has a copy that is too deep";

// Each of these writes the places of the runs that are above `last_symbol`, and returns their end. The list is followed
// by kListSlack zeros.

std::uint32_t* find_copies_scalar(std::span<const EntryRun> list, EntryRun last_symbol, std::uint32_t* out) {
  for (std::uint32_t i = 0; i < list.size(); ++i) {
    *out = i;
    out += list[i] > last_symbol ? 1 : 0;
  }
  return out;
}

#ifdef __x86_64__

VFARCH_AVX2 std::uint32_t* find_copies_avx2(std::span<const EntryRun> list, EntryRun last_symbol, std::uint32_t* out) {
  const __m256i last = _mm256_set1_epi32(static_cast<int>(run_first(last_symbol)));
  __m256i place = _mm256_setzero_si256();
  for (std::size_t i = 0; i < list.size(); i += 8, place = _mm256_add_epi32(place, _mm256_set1_epi32(8))) {
    const __m256i firsts = _mm256_srli_epi32(format::load256(&list[i]), format::kCountBits);
    const auto copies =
        static_cast<unsigned>(_mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpgt_epi32(firsts, last))));
    const __m128i lanes = _mm_cvtsi64_si128(static_cast<long long>(format::kOnePositions[copies]));
    format::store256(out, _mm256_add_epi32(place, _mm256_cvtepu8_epi32(lanes)));
    out += std::popcount(copies);
  }
  return out;
}

VFARCH_AVX512 std::uint32_t* find_copies_avx512(std::span<const EntryRun> list, EntryRun last_symbol,
                                                std::uint32_t* out) {
  const __m512i last = _mm512_set1_epi32(static_cast<int>(last_symbol));
  __m512i places = format::lane_numbers();
  for (std::size_t i = 0; i < list.size(); i += 16, places = _mm512_add_epi32(places, _mm512_set1_epi32(16))) {
    const __mmask16 copies = _mm512_cmpgt_epu32_mask(_mm512_loadu_si512(&list[i]), last);
    _mm512_storeu_si512(out, _mm512_maskz_compress_epi32(copies, places));
    out += std::popcount(copies);
  }
  return out;
}

#endif

auto* copy_finder([[maybe_unused]] Kernel kernel) {
#ifdef __x86_64__
  if (kernel == Kernel::avx512) return find_copies_avx512;
  if (kernel == Kernel::avx2) return find_copies_avx2;
#endif
  return find_copies_scalar;
}

/// Moves whole blocks, and at least one, because a branch on the exact count would be mispredicted.
template <std::size_t kBlock, class T>
T* move_blocks(const T* from, std::size_t count, T* to) {
  std::size_t done = 0;
  do {
    std::memcpy(to + done, from + done, kBlock * sizeof(T));
  } while ((done += kBlock) < count);
  return to + count;
}

/// Working memory for one thread. It grows to the largest window.
struct Scratch {
  std::vector<EntryRun> list;
  std::vector<EntryRun> next_list;
  std::vector<std::uint32_t> copies;
  std::vector<std::uint32_t> missing_pages;
  std::vector<std::uint32_t> stride_ends;  ///< In the window.
  std::vector<char> window;
};

class Expander {
 public:
  Expander(const CompactBody& body, Scratch& scratch)
      : body_(body), code_(body.code()), scratch_(scratch), stride_end_(format::entry_run(code_.symbol_count(), 1)) {}

  std::uint64_t read(std::uint32_t offset, std::span<char> out) {
    const format::BoundaryIndex& index = body_.head().index();
    const auto end = static_cast<std::uint32_t>(offset + out.size());
    for (Stride stride = index.find(offset);; stride = index.next(stride)) {
      const Stride first = stride;
      scratch_.stride_ends.assign(1, stride.end - first.begin);
      while (stride.end < end && stride.end - first.begin < kCompactWindowGoal) {
        stride = index.next(stride);
        scratch_.stride_ends.push_back(stride.end - first.begin);
      }
      list_strides(first.number);
      for (std::uint32_t level = 0; replace_copies(); ++level) format::require(level < format::kMaxCopyDepth, kTooDeep);
      spell();
      const std::uint32_t from = std::max(offset, first.begin);
      std::memcpy(&out[from - offset], &scratch_.window[from - first.begin], std::min(end, stride.end) - from);
      if (stride.end >= end) return expanded_;
    }
  }

 private:
  void need(std::uint32_t codeword) {
    if (body_.kept(codeword / kPageCodewords) == nullptr) scratch_.missing_pages.push_back(codeword / kPageCodewords);
  }

  /// Appends the runs of at most a page's worth of codewords, whose pages are kept.
  EntryRun* append(std::uint32_t first, std::uint32_t count, EntryRun* out) const {
    const std::uint32_t page = first / kPageCodewords;
    const std::uint32_t here = std::min(count, kPageCodewords - first % kPageCodewords);
    out = move_blocks<CompactBody::kSlack>(body_.kept(page) + first % kPageCodewords, here, out);
    return here == count ? out : move_blocks<CompactBody::kSlack>(body_.kept(page + 1), count - here, out);
  }

  /// Starts the list with the window's strides. The empty entry marks the end of each.
  void list_strides(std::uint32_t first_stride) {
    const format::SegmentFields& fields = body_.head().fields();
    const auto strides = static_cast<std::uint32_t>(scratch_.stride_ends.size());
    const std::uint32_t first = first_stride * fields.stride;
    const std::uint32_t last = std::min(first + strides * fields.stride, fields.codeword_count);
    // No phrase is empty or longer than a copy, which bounds the window, and the list at every level.
    const std::uint32_t size = scratch_.stride_ends.back();
    if (last - first > size || format::divide_up(size, format::kMaxCopyLength) > last - first ||
        size > kCompactWindowGoal + format::kMaxStride * format::kMaxCopyLength) {
      format::index_disagrees();
    }
    limit_ = size + strides;
    for (auto* list : {&scratch_.list, &scratch_.next_list, &scratch_.copies}) {
      if (list->size() < limit_ + kListSlack) list->resize(limit_ + kListSlack);
    }

    scratch_.missing_pages.clear();
    for (std::uint32_t codeword = first; codeword < last; codeword += fields.stride) need(codeword);
    if (!scratch_.missing_pages.empty()) body_.keep(scratch_.missing_pages);
    EntryRun* out = scratch_.list.data();
    for (std::uint32_t codeword = first; codeword < last; codeword += fields.stride) {
      out = append(codeword, std::min(fields.stride, last - codeword), out);
      *out++ = stride_end_;
    }
    size_ = out - scratch_.list.data();
    expanded_ += last - first;
  }

  /// One level. Returns whether there were any.
  bool replace_copies() {
    EntryRun* const list = scratch_.list.data();
    std::fill_n(list + size_, kListSlack, 0);
    const std::span copies(scratch_.copies.data(),
                           copy_finder(body_.kernel())({list, size_}, stride_end_, scratch_.copies.data()));
    if (copies.empty()) return false;

    const std::uint32_t origin = code_.first_codeword_entry();
    std::size_t named = 0;
    scratch_.missing_pages.clear();
    for (const std::uint32_t place : copies) {
      const std::uint32_t first = run_first(list[place]) - origin;
      const std::uint32_t count = run_count(list[place]);
      named += count;
      const EntryRun* const runs = body_.kept(first / kPageCodewords);
      if (runs != nullptr && first % kPageCodewords + count <= kPageCodewords) [[likely]] {
        __builtin_prefetch(runs + first % kPageCodewords);
      } else {
        need(first);
        need(first + count - 1);
      }
    }
    if (size_ - copies.size() + named > limit_) format::index_disagrees();
    if (!scratch_.missing_pages.empty()) body_.keep(scratch_.missing_pages);

    EntryRun* out = scratch_.next_list.data();
    std::uint32_t done = 0;
    for (const std::uint32_t place : copies) {
      out = move_blocks<kListSlack>(list + done, place - done, out);
      out = append(run_first(list[place]) - origin, run_count(list[place]), out);
      done = place + 1;
    }
    size_ = move_blocks<kListSlack>(list + done, size_ - done, out) - scratch_.next_list.data();
    std::swap(scratch_.list, scratch_.next_list);
    expanded_ += named;
    return true;
  }

  /// Writes the list's symbols to the window, and checks that they fill each stride exactly.
  void spell() {
    constexpr std::size_t kBlock = format::kMaxDictionaryPhrase;
    const std::size_t room = scratch_.stride_ends.back() + format::kMaxPhrase + kBlock;
    if (scratch_.window.size() < room) scratch_.window.resize(room);
    char* const window = scratch_.window.data();
    const EntryRun* run = scratch_.list.data();
    const EntryRun stride_end = stride_end_;
    const format::SymbolPhrases phrases = code_.phrases();
    char* out = window;
    for (const std::uint32_t end : scratch_.stride_ends) {
      for (; *run != stride_end && out < window + end; ++run) {
        const std::string_view phrase = phrases[run_first(*run)];
        out = move_blocks<kBlock>(phrase.data(), phrase.size(), out);
      }
      if (*run++ != stride_end || out != window + end) format::index_disagrees();
    }
  }

  const CompactBody& body_;
  const format::CompactHead& code_;
  Scratch& scratch_;
  const EntryRun stride_end_;
  std::size_t size_ = 0;   ///< Of the list,
  std::size_t limit_ = 0;  ///< and the most that it can be if the index is right.
  std::uint64_t expanded_ = 0;
};

}  // namespace

std::uint64_t expand_compact(const CompactBody& body, std::uint32_t offset, std::span<char> out) {
  thread_local Scratch scratch;
  return Expander(body, scratch).read(offset, out);
}

void check_copy_depths(const CompactBody& body) {
  const std::uint32_t origin = body.code().first_codeword_entry();
  std::vector<std::uint8_t> depths(origin + body.head().fields().codeword_count);
  std::uint8_t* next = &depths[origin];
  body.for_each_page(0, body.code().page_count(), [&](std::span<const EntryRun> runs) {
    for (const EntryRun run : runs) {
      const std::uint8_t deepest = std::ranges::max(std::span(&depths[run_first(run)], run_count(run)));
      format::require(deepest < format::kMaxCopyDepth, kTooDeep);
      *next++ = static_cast<std::uint8_t>(deepest + (run_first(run) >= origin ? 1 : 0));
    }
  });
}

}  // namespace vfarch::read
