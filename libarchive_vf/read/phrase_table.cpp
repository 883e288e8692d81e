#include "read/phrase_table.h"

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

template <std::size_t kStep>
[[gnu::always_inline]] inline void copy_block(char* to, const char* from) {
  if constexpr (kStep == 16) *reinterpret_cast<Block16*>(to) = *reinterpret_cast<const Block16*>(from);
  if constexpr (kStep == 32) *reinterpret_cast<Block32*>(to) = *reinterpret_cast<const Block32*>(from);
  if constexpr (kStep == 64) *reinterpret_cast<Block64*>(to) = *reinterpret_cast<const Block64*>(from);
}

template <std::size_t kStep>
[[gnu::always_inline]] inline char* copy_phrase(char* to, const char* text, PhraseSpan span) {
  const char* const from = text + span_offset(span);
  copy_block<kStep>(to, from);
  if (span_length(span) > kStep) [[unlikely]] {
    for (std::size_t done = kStep; done < span_length(span); done += kStep) copy_block<kStep>(to + done, from + done);
  }
  return to + span_length(span);
}

template <std::size_t kStep>
[[gnu::always_inline]] inline void build(const format::SegmentHead& head, const char* dictionary, PhraseSpan* spans,
                                         char* text) {
  const std::uint32_t* const nodes = head.nodes();
  const std::uint32_t first_rule = head.fields().import_count;
  const std::uint32_t count = head.fields().symbol_count();
  char* out = text;
  for (std::uint32_t symbol = 0; symbol < first_rule; ++symbol) {
    const PhraseSpan span = nodes[symbol];
    spans[symbol] = format::phrase_span(out - text, span_length(span));
    copy_block<format::kMaxDictionaryPhrase>(out, dictionary + span_offset(span));
    out += span_length(span);
  }
  for (std::uint32_t symbol = first_rule; symbol < count; ++symbol) {
    const PhraseSpan left = spans[format::left_child(nodes[symbol])];
    const PhraseSpan right = spans[format::right_child(nodes[symbol])];
    spans[symbol] = format::phrase_span(out - text, span_length(left) + span_length(right));
    out = copy_phrase<kStep>(copy_phrase<kStep>(out, text, left), text, right);
  }
}

template <std::size_t kStep>
[[gnu::always_inline]] inline char* copy_all(const PhraseSpan* spans, const char* text,
                                             std::span<const LocalSymbol> codewords, char* out, const char* end) {
#pragma GCC unroll 4
  for (const LocalSymbol codeword : codewords) {
    const PhraseSpan span = spans[codeword];
    if (span_length(span) > end - out) return nullptr;
    out = copy_phrase<kStep>(out, text, span);
  }
  return out;
}

struct Scalar {
  static void build_table(const format::SegmentHead& head, const char* dictionary, PhraseSpan* spans, char* text) {
    build<32>(head, dictionary, spans, text);
  }
  template <std::size_t kStep>
  static char* copy(const PhraseSpan* spans, const char* text, std::span<const LocalSymbol> codewords, char* out,
                    const char* end) {
    return copy_all<kStep>(spans, text, codewords, out, end);
  }
};

#ifdef __x86_64__

struct Avx2 {
  VFARCH_AVX2 static void build_table(const format::SegmentHead& head, const char* dictionary, PhraseSpan* spans,
                                      char* text) {
    build<32>(head, dictionary, spans, text);
  }
  template <std::size_t kStep>
  VFARCH_AVX2 static char* copy(const PhraseSpan* spans, const char* text, std::span<const LocalSymbol> codewords,
                                char* out, const char* end) {
    return copy_all<kStep>(spans, text, codewords, out, end);
  }
};

struct Avx512 {
  VFARCH_AVX512 static void build_table(const format::SegmentHead& head, const char* dictionary, PhraseSpan* spans,
                                        char* text) {
    build<32>(head, dictionary, spans, text);
  }
  template <std::size_t kStep>
  VFARCH_AVX512 static char* copy(const PhraseSpan* spans, const char* text, std::span<const LocalSymbol> codewords,
                                  char* out, const char* end) {
    return copy_all<kStep>(spans, text, codewords, out, end);
  }
};

#endif

}  // namespace

PhraseTable::PhraseTable([[maybe_unused]] format::Kernel kernel, const format::SegmentHead& head,
                         const format::Dictionary& dictionary) {
  const format::SegmentFields& fields = head.fields();
  const std::size_t text_size = std::accumulate(head.lengths(), head.lengths() + fields.symbol_count(), 0U) + kSlack;
  spans_ = format::make_array<PhraseSpan>(fields.symbol_count());
  text_ = format::make_array<char>(text_size);
  memory_size_ = text_size + fields.symbol_count() * sizeof(PhraseSpan);

  const auto use = [&]<class Loops>(Loops) {
    Loops::build_table(head, dictionary.text(), spans_.get(), text_.get());
    // The narrowest step that nearly all phrases fit in: wider ones cross more cache lines.
    const std::uint32_t mean = fields.length / fields.codeword_count;
    copy_ = mean < 5 ? Loops::template copy<16> : mean < 10 ? Loops::template copy<32> : Loops::template copy<64>;
  };
#ifdef __x86_64__
  if (kernel == format::Kernel::avx512) use(Avx512{});
  if (kernel == format::Kernel::avx2) use(Avx2{});
#endif
  if (copy_ == nullptr) use(Scalar{});
}

}  // namespace vfarch::read
