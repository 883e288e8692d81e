// A page is decoded in two passes. The first finds where each codeword's bytes come from and where they go, which
// checks the page against the boundary index before a byte is written. The second moves the bytes, and knows their
// sources early enough to fetch them ahead.

#include "read/decode/compact_text.h"

#include <algorithm>
#include <array>

namespace vfarch::read {
namespace {

using format::EntryRun;
using format::Kernel;
using format::kPageCodewords;

/// Bytes move in blocks, whatever a phrase's length, and the next phrase overwrites the excess.
constexpr std::uint32_t kMaxStep = 64;

/// How many codewords ahead a source is fetched.
constexpr std::size_t kLookAhead = 24;

template <std::size_t kSize>
[[gnu::always_inline]] inline void copy_text_block(char* to, const char* from) {
  using Block [[gnu::vector_size(kSize), gnu::aligned(1), gnu::may_alias]] = char;
  const Block block = *reinterpret_cast<const Block*>(from);
  *reinterpret_cast<Block*>(to) = block;
}

/// Phrase i goes from sources[i] to text + starts[i], and ends where the next starts.
struct Moves {
  const char* const* sources;
  const std::uint32_t* starts;
  std::size_t count;
  char* text;
};

/// A step is `kBlocks` vectors of `kSize` bytes.
template <std::size_t kSize, std::size_t kBlocks>
[[gnu::always_inline]] inline void move_in_steps(Moves moves) {
  char* to = moves.text + moves.starts[0];
#pragma GCC unroll 2
  for (std::size_t i = 0; i < moves.count; ++i) {
    __builtin_prefetch(moves.sources[i + kLookAhead]);
    const char* from = moves.sources[i];
    char* const end = moves.text + moves.starts[i + 1];
    do {
#pragma GCC unroll 4
      for (std::size_t block = 0; block < kBlocks; ++block)
        copy_text_block<kSize>(to + block * kSize, from + block * kSize);
      to += kSize * kBlocks;
      from += kSize * kBlocks;
    } while (__builtin_expect(to < end, 0));
    to = end;
  }
}

void move_scalar(Moves moves, bool are_long) { are_long ? move_in_steps<16, 4>(moves) : move_in_steps<16, 2>(moves); }

#ifdef __x86_64__

VFARCH_AVX2 void move_avx2(Moves moves, bool are_long) {
  are_long ? move_in_steps<32, 2>(moves) : move_in_steps<32, 1>(moves);
}

VFARCH_AVX512 void move_avx512(Moves moves, bool are_long) {
  are_long ? move_in_steps<64, 1>(moves) : move_in_steps<32, 1>(moves);
}

#endif

/// Writes up to kMaxStep bytes past the last phrase.
void move_phrases([[maybe_unused]] Kernel kernel, Moves moves) {
  constexpr std::size_t kLongMean = 12;
  const bool are_long = moves.starts[moves.count] - moves.starts[0] > kLongMean * moves.count;
#ifdef __x86_64__
  if (kernel == Kernel::avx512) return move_avx512(moves, are_long);
  if (kernel == Kernel::avx2) return move_avx2(moves, are_long);
#endif
  move_scalar(moves, are_long);
}

std::size_t start_count(const format::SegmentHead& head) {
  return head.compact()->first_codeword_entry() + head.fields().codeword_count + 1;
}

}  // namespace

InOrderDecoder::InOrderDecoder(const CompactBody& body, char* text, format::Pool& pool)
    : body_(body),
      text_(text),
      symbol_text_(format::make_array<char>(body.code().symbol_text_size() + kMaxStep, pool)),
      starts_(format::make_array<std::uint32_t>(start_count(body.head()), pool)),
      stride_(body.head().index().find(0)) {
  constexpr std::uint32_t kBlock = format::kMaxDictionaryPhrase;
  if (stride_.number != 0) format::index_disagrees();
  const format::SymbolPhrases phrases = body.code().phrases();
  const std::uint32_t origin = body.code().first_codeword_entry();
  char* const symbol_text = symbol_text_.get();
  std::uint32_t* const starts = starts_.get();
  std::uint32_t size = 0;
  for (std::uint32_t symbol = 0; symbol < origin; ++symbol) {
    const std::string_view phrase = phrases[symbol];
    starts[symbol] = size;
    std::uint32_t done = 0;
    do {
      std::memcpy(symbol_text + size + done, phrase.data() + done, kBlock);
    } while ((done += kBlock) < phrase.size());
    size += static_cast<std::uint32_t>(phrase.size());
  }
  starts[origin] = 0;
}

std::uint64_t InOrderDecoder::decode_to(std::uint32_t end) {
  if (end <= size_) return 0;
  const format::SegmentFields& fields = body_.head().fields();
  const std::uint32_t last_page = end == fields.length
                                      ? body_.code().page_count() - 1
                                      : body_.head().index().find(end - 1).number * fields.stride / kPageCodewords;
  std::uint64_t codewords = 0;
  body_.for_each_page(page_, last_page + 1, [&](std::span<const EntryRun> runs) {
    decode_page(runs);
    codewords += runs.size();
  });
  if (size_ < end) format::index_disagrees();
  return codewords;
}

void InOrderDecoder::decode_page(std::span<const EntryRun> runs) {
  const std::uint32_t origin = body_.code().first_codeword_entry();
  const std::uint32_t* const starts = starts_.get();
  std::uint32_t* const own = &starts_[origin + page_ * kPageCodewords];
  const std::array<const char*, 2> texts{symbol_text_.get(), text_};
  std::array<const char*, kPageCodewords + kLookAhead> sources;
  std::uint32_t end = size_;
  std::uint32_t all_lengths = 0;
#pragma GCC unroll 4
  for (std::size_t i = 0; i < runs.size(); ++i) {
    const std::uint32_t first = format::run_first(runs[i]);
    const std::uint32_t start = starts[first];
    const std::uint32_t length = starts[first + format::run_count(runs[i])] - start;
    sources[i] = texts[first >= origin ? 1 : 0] + start;
    all_lengths |= length - 1;
    own[i + 1] = end += length;
  }
  static_assert(std::has_single_bit(format::kMaxCopyLength));
  format::require(all_lengths < format::kMaxCopyLength, "a segment has a copy that is too long");
  check_boundaries(page_ * kPageCodewords + static_cast<std::uint32_t>(runs.size()));

  // The last few phrases of a segment have no room after them for a whole step.
  std::fill_n(&sources[runs.size()], kLookAhead, text_);
  std::size_t roomy = runs.size();
  while (roomy > 0 && own[roomy] + kMaxStep > body_.head().fields().length) --roomy;
  move_phrases(body_.kernel(), {sources.data(), own, roomy, text_});
  for (std::size_t i = roomy; i < runs.size(); ++i) std::memcpy(text_ + own[i], sources[i], own[i + 1] - own[i]);
  size_ = end;
  ++page_;
}

void InOrderDecoder::check_boundaries(std::uint32_t last_codeword) {
  const format::SegmentFields& fields = body_.head().fields();
  const std::uint32_t* const starts = &starts_[body_.code().first_codeword_entry()];
  for (;; stride_ = body_.head().index().next(stride_)) {
    const std::uint32_t end = std::min((stride_.number + 1) * fields.stride, fields.codeword_count);
    if (end > last_codeword) break;
    if (starts[end] != stride_.end || stride_.end > fields.length) format::index_disagrees();
    if (end == fields.codeword_count) break;
  }
}

std::size_t InOrderDecoder::memory_size(const format::SegmentHead& head) {
  return head.compact()->symbol_text_size() + start_count(head) * sizeof(std::uint32_t);
}

CompactText::CompactText(std::shared_ptr<const CompactBody> body, format::Pool& pool)
    : body_(std::move(body)),
      bytes_(format::make_array<char>(body_->head().fields().length, pool)),
      decoder_(*body_, bytes_.get(), pool) {}

std::uint64_t CompactText::extend(std::uint32_t end) const {
  const std::lock_guard lock(decoding_);
  std::uint64_t codewords = 0;
  try {
    if (!has_met_fault_) codewords = decoder_.decode_to(end);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    has_met_fault_ = true;
  }
  size_.store(decoder_.size(), std::memory_order_release);
  return codewords;
}

}  // namespace vfarch::read
