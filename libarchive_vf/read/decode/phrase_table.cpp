// A phrase table is the text of every symbol of a segment, end to end, and a span for each that says where it lies.
// Imports are copied from the dictionary, and each rule from its two children, which come before it.
//
// Copies move a fixed *block* of 16, 32 or 64 bytes whatever the phrase's length, since a branch on the length would be
// mispredicted. The next phrase overwrites the excess. The block's size, or *step*, is chosen for each segment by the
// mean length of its phrases.

#include "read/decode/phrase_table.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace vfarch::read {
namespace {

using format::LocalSymbol;
using format::PhraseSpan;
using format::span_length;
using format::span_offset;

// The kernels are one loop compiled three times: a block is as many moves as the instruction set needs for it.

using Block16 [[gnu::vector_size(16), gnu::aligned(1), gnu::may_alias]] = char;
using Block32 [[gnu::vector_size(32), gnu::aligned(1), gnu::may_alias]] = char;
using Block64 [[gnu::vector_size(64), gnu::aligned(1), gnu::may_alias]] = char;

/// The most symbols that one call of a kernel takes.
constexpr std::size_t kGroup = 256;

/// Copies kStep bytes in moves of at most kWidth, the size of a register. g++ takes a wider move through the stack.
template <std::size_t kStep, std::size_t kWidth>
[[gnu::always_inline]] inline void copy_block(char* to, const char* from) {
  if constexpr (kStep > kWidth) {
    copy_block<kStep / 2, kWidth>(to, from);
    copy_block<kStep / 2, kWidth>(to + kStep / 2, from + kStep / 2);
  } else if constexpr (kStep == 16) {
    *reinterpret_cast<Block16*>(to) = *reinterpret_cast<const Block16*>(from);
  } else if constexpr (kStep == 32) {
    *reinterpret_cast<Block32*>(to) = *reinterpret_cast<const Block32*>(from);
  } else {
    *reinterpret_cast<Block64*>(to) = *reinterpret_cast<const Block64*>(from);
  }
}

/// Moves `out` past the phrase, or returns false if that would be past `end`.
template <std::size_t kStep, std::size_t kWidth>
[[gnu::always_inline]] inline bool copy_phrase(PhraseSpan span, const char* text, char*& out, const char* end) {
  const std::uint32_t length = span_length(span);
  const char* const from = text + span_offset(span);
  if (length > end - out) return false;
  copy_block<kStep, kWidth>(out, from);
  if (length > kStep) [[unlikely]] {
    for (std::size_t done = kStep; done < length; done += kStep) copy_block<kStep, kWidth>(out + done, from + done);
  }
  out += length;
  return true;
}

/// For phrases that nearly all fit in one block. Several spans are loaded before any is used, so that their cache
/// misses overlap, also across a mispredicted long phrase.
template <std::size_t kStep, std::size_t kWidth>
[[gnu::always_inline]] inline char* copy_short(const PhraseSpan* spans, const char* text,
                                               std::span<const LocalSymbol> symbols, char* out, const char* end) {
  constexpr std::size_t kBatch = 8;
  for (; symbols.size() >= kBatch; symbols = symbols.subspan(kBatch)) {
    std::array<PhraseSpan, kBatch> batch;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kBatch; ++i) batch[i] = spans[symbols[i]];
#pragma GCC unroll 8
    for (const PhraseSpan span : batch) {
      if (!copy_phrase<kStep, kWidth>(span, text, out, end)) return nullptr;
    }
  }
  for (const LocalSymbol symbol : symbols) {
    if (!copy_phrase<kStep, kWidth>(spans[symbol], text, out, end)) return nullptr;
  }
  return out;
}

/// For phrases of any length, on which a branch would be mispredicted. The rest of each long one is copied afterwards,
/// in three blocks that may overlap, and of which none runs past its end.
template <std::size_t kWidth>
[[gnu::always_inline]] inline char* copy_mixed(const PhraseSpan* spans, const char* text,
                                               std::span<const LocalSymbol> symbols, char* start, const char* end) {
  constexpr std::uint32_t kStep = 64;
  static_assert(format::kMaxPhrase <= 4 * kStep);
  // The offset from `start` in the high half, and the span in the low.
  std::array<std::uint64_t, kGroup> long_ones;
  std::size_t long_count = 0;
  const auto room = static_cast<std::uint64_t>(end - start);
  std::uint64_t at = 0;
#pragma GCC unroll 4
  for (const LocalSymbol symbol : symbols) {
    const PhraseSpan span = spans[symbol];
    if (at + span_length(span) > room) return nullptr;
    copy_block<kStep, kWidth>(start + at, text + span_offset(span));
    long_ones[long_count] = at << 32 | span;
    long_count += span_length(span) > kStep ? 1 : 0;
    at += span_length(span);
  }
  for (const std::uint64_t entry : std::span(long_ones.data(), long_count)) {
    const auto span = static_cast<PhraseSpan>(entry);
    const std::uint32_t last = span_length(span) - kStep;
    for (const std::uint32_t done : {std::min(last, kStep), std::min(last, 2 * kStep), last}) {
      copy_block<kStep, kWidth>(start + (entry >> 32) + done, text + span_offset(span) + done);
    }
  }
  return start + at;
}

using Copy = PhraseTable::Copy;

/// The step that stands for copy_mixed().
constexpr std::size_t kMixed = 0;

template <std::size_t kStep, std::size_t kWidth>
[[gnu::always_inline]] inline char* copy_group(const PhraseSpan* spans, const char* text,
                                               std::span<const LocalSymbol> symbols, char* out, const char* end) {
  if constexpr (kStep == kMixed) {
    return copy_mixed<kWidth>(spans, text, symbols, out, end);
  } else {
    return copy_short<kStep, kWidth>(spans, text, symbols, out, end);
  }
}

/// Returns the size of their text.
template <std::size_t kWidth>
[[gnu::always_inline]] inline std::uint32_t copy_imports(std::span<const PhraseSpan> imports, const char* dictionary,
                                                         PhraseSpan* spans, char* text) {
  std::uint32_t at = 0;
#pragma GCC unroll 4
  for (const PhraseSpan span : imports) {
    *spans++ = format::phrase_span(at, span_length(span));
    copy_block<format::kMaxDictionaryPhrase, kWidth>(text + at, dictionary + span_offset(span));
    at += span_length(span);
  }
  return at;
}

struct Scalar {
  static std::uint32_t start(std::span<const PhraseSpan> imports, const char* dictionary, PhraseSpan* spans,
                             char* text) {
    return copy_imports<16>(imports, dictionary, spans, text);
  }
  template <std::size_t kStep>
  static char* copy(const PhraseSpan* spans, const char* text, std::span<const LocalSymbol> symbols, char* out,
                    const char* end) {
    return copy_group<kStep, 16>(spans, text, symbols, out, end);
  }
};

#ifdef __x86_64__

struct Avx2 {
  VFARCH_AVX2 static std::uint32_t start(std::span<const PhraseSpan> imports, const char* dictionary, PhraseSpan* spans,
                                         char* text) {
    return copy_imports<32>(imports, dictionary, spans, text);
  }
  template <std::size_t kStep>
  VFARCH_AVX2 static char* copy(const PhraseSpan* spans, const char* text, std::span<const LocalSymbol> symbols,
                                char* out, const char* end) {
    return copy_group<kStep, 32>(spans, text, symbols, out, end);
  }
};

struct Avx512 : Avx2 {
  template <std::size_t kStep>
  VFARCH_AVX512 static char* copy(const PhraseSpan* spans, const char* text, std::span<const LocalSymbol> symbols,
                                  char* out, const char* end) {
    return copy_group<kStep, 64>(spans, text, symbols, out, end);
  }
};

#endif

template <class Use>
auto with_loops([[maybe_unused]] format::Kernel kernel, const Use& use) {
#ifdef __x86_64__
  if (kernel == format::Kernel::avx512) return use(Avx512{});
  if (kernel == format::Kernel::avx2) return use(Avx2{});
#endif
  return use(Scalar{});
}

/// The narrowest step that nearly all phrases fit in, by their mean length: wider ones cross more cache lines.
Copy choose_copy(format::Kernel kernel, std::size_t bytes, std::size_t phrases) {
  return with_loops(kernel, [&]<class Loops>(Loops) -> Copy {
    if (bytes < 5 * phrases) return Loops::template copy<16>;
    if (bytes < 10 * phrases) return Loops::template copy<32>;
    if (bytes < 20 * phrases) return Loops::template copy<64>;
    return Loops::template copy<kMixed>;
  });
}

}  // namespace

PhraseTable::PhraseTable(format::Kernel kernel, const format::SegmentHead& head, const format::Dictionary& dictionary,
                         format::Pool& pool) {
  const format::SegmentFields& fields = head.fields();
  const std::uint8_t* const lengths = head.lengths();
  const std::uint32_t* const nodes = head.nodes();
  const std::uint32_t first_rule = fields.import_count;
  const std::uint32_t count = fields.symbol_count();
  const std::uint32_t text_size = std::accumulate(lengths, lengths + count, 0U);
  spans_ = format::make_array<PhraseSpan>(count, pool);
  text_ = format::make_array<char>(text_size + kSlack, pool);
  memory_size_ = text_size + kSlack + count * sizeof(PhraseSpan);
  copy_ = choose_copy(kernel, fields.length, fields.codeword_count);

  PhraseSpan* const spans = spans_.get();
  char* const text = text_.get();
  std::uint32_t at = with_loops(kernel, [&](auto loops) {
    return loops.start({nodes, first_rule}, dictionary.text(), spans, text);
  });
  char* out = text + at;
  const Copy copy_children = choose_copy(kernel, text_size - at, 2 * std::size_t{fields.rule_count});
  for (std::uint32_t symbol = first_rule; symbol < count; at += lengths[symbol++]) {
    spans[symbol] = format::phrase_span(at, lengths[symbol]);
  }

  // A rule's text is its two children's, so the loop that copies codewords builds the rules too, a group at a time. A
  // group must end before the first rule that needs another of the same group. Rules are sorted by their larger child,
  // so a binary search finds that one.
  std::array<LocalSymbol, kGroup> children;
  for (std::uint32_t first = first_rule; first < count;) {
    const auto is_ready = [&](format::RulePair rule) {
      return std::max(format::left_child(rule), format::right_child(rule)) < first;
    };
    std::span<const format::RulePair> rules(nodes + first, std::min<std::size_t>(count - first, kGroup / 2));
    if (!is_ready(rules.back())) rules = {rules.begin(), std::ranges::partition_point(rules, is_ready)};
    std::memcpy(children.data(), rules.data(), rules.size_bytes());
    out = copy_children(spans, text, {children.data(), 2 * rules.size()}, out, text + text_size);
    first += static_cast<std::uint32_t>(rules.size());
  }
}

void PhraseTable::prefetch() const {
  const auto sweep = [](const auto& array) {
    const auto* const bytes = reinterpret_cast<const volatile char*>(array.get());
    for (std::size_t at = 0; at < array.get_deleter().size; at += format::kCacheLine) (void)bytes[at];
  };
  sweep(spans_);
  sweep(text_);
}

char* PhraseTable::copy(std::span<const LocalSymbol> codewords, char* out, const char* end) const {
  for (std::size_t done = 0; done < codewords.size() && out != nullptr; done += kGroup) {
    out =
        copy_(spans_.get(), text_.get(), codewords.subspan(done, std::min(kGroup, codewords.size() - done)), out, end);
  }
  return out;
}

}  // namespace vfarch::read
