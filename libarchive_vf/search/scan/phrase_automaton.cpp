// Works out the steps of bytes, of a dictionary's phrases and of a segment's rules, each from the ones before by
// join(), and then takes one step for each codeword. phrase_automaton.h explains the bits. The two loops are where a
// search spends its time, so they are compiled for each instruction set.

#include "search/scan/phrase_automaton.h"

#include <algorithm>
#include <bit>

#include "io/parallel.h"

namespace vfarch::search {
namespace {

using format::LocalSymbol;
using Hit = CodewordMatcher::Hit;

/// The bit for the first literal's empty prefix. It is 0 in every state, so in Step::ends it means that a window ends
/// in the phrase whatever came before.
constexpr std::uint32_t kAlways = 1U << 31;

/// Room for the steps of 32 dictionaries of the largest size.
constexpr std::uint64_t kCacheSize = 64U << 20;

/// Codewords between looks at the number of hits.
constexpr std::size_t kBatch = 2048;

/// The step for the phrase of `left` followed by that of `right`.
[[gnu::always_inline]] inline Step join(Step left, Step right) {
  const std::uint32_t left_shift = left.misses & Step::kShift;
  const std::uint32_t right_shift = right.misses & Step::kShift;
  // The windows that end in the right part, as the state before the left part sees them. Those that the shift pushes
  // out lie wholly in the two.
  const std::uint64_t ends = std::uint64_t{~left.misses & right.ends} << left_shift;
  return {((left.misses >> right_shift | right.misses) & Step::kState) |
              ((left.misses | right.misses) & Step::kHasNewline) | std::min(left_shift + right_shift, Step::kShift),
          left.ends | static_cast<std::uint32_t>(ends) | (ends >> 32 != 0 ? kAlways : 0)};
}

[[gnu::always_inline]] inline void join_rules(std::span<const format::RulePair> rules, const Step* steps, Step* out) {
  for (const format::RulePair rule : rules) {
    *out++ = join(steps[format::left_child(rule)], steps[format::right_child(rule)]);
  }
}

/// Steps through codewords [first, last), and returns the end of the hits that it wrote.
[[gnu::always_inline]] inline Hit* step_through(const LocalSymbol* codewords, std::size_t first, std::size_t last,
                                                const Step* steps, std::uint32_t& carried, Hit* out) {
  std::uint32_t state = carried;
#pragma GCC unroll 8
  for (std::size_t i = first; i < last; ++i) {
    const Step& step = steps[codewords[i]];
    if (step.ends_window(state)) [[unlikely]] {
      *out++ = {static_cast<std::uint32_t>(i), state};
    }
    state = step.after(state);
  }
  carried = state;
  return out;
}

/// The size of the longest start that two phrases of a dictionary share. It compares eight bytes at a time.
std::size_t shared_size(std::string_view a, std::string_view b) {
  const std::size_t most = std::min(a.size(), b.size());
  for (std::size_t at = 0; at < most; at += sizeof(std::uint64_t)) {
    const std::uint64_t differences =
        format::load<std::uint64_t>(a.data() + at) ^ format::load<std::uint64_t>(b.data() + at);
    if (differences != 0) return std::min(most, at + std::countr_zero(differences) / 8);
  }
  return most;
}

/// No segment can be scanned before these are known, so the threads that would wait for them share the work.
struct DictionarySteps {
  static constexpr std::uint32_t kPhrasesPerTask = 16384;

  DictionarySteps(const PhraseAutomaton& automaton, const format::Dictionary& dictionary, unsigned threads)
      : count(dictionary.size()), steps(format::make_array<Step>(count)) {
    io::parallel_for(format::divide_up(count, kPhrasesPerTask), io::thread_count(threads), [&](std::size_t task) {
      const auto first = static_cast<std::uint32_t>(task * kPhrasesPerTask);
      fill(automaton, dictionary, first, std::min(count, first + kPhrasesPerTask));
    });
  }

  void fill(const PhraseAutomaton& automaton, const format::Dictionary& dictionary, std::uint32_t first,
            std::uint32_t last) const {
    // Phrases are sorted, so each starts much like the one before.
    std::array<Step, format::kMaxDictionaryPhrase + 1> of_prefix{};
    std::string_view previous;
    for (std::uint32_t number = first; number < last; ++number) {
      const std::string_view phrase = dictionary.phrase(number);
      std::size_t size = shared_size(phrase, previous);
      Step step = of_prefix[size];
      for (; size < phrase.size(); ++size) of_prefix[size + 1] = step = join(step, automaton.step(phrase[size]));
      steps[number] = step;
      previous = phrase;
    }
  }

  std::size_t memory_size() const { return count * sizeof(Step); }

  std::uint32_t count;
  format::Array<Step> steps;
};

struct Loops {
  decltype(&join_rules) join;
  decltype(&step_through) step;
};

#ifdef __x86_64__

// The same code, compiled with the shifts of BMI2.
VFARCH_AVX2 void join_rules_avx2(std::span<const format::RulePair> rules, const Step* steps, Step* out) {
  join_rules(rules, steps, out);
}

VFARCH_AVX2 Hit* step_through_avx2(const LocalSymbol* codewords, std::size_t first, std::size_t last, const Step* steps,
                                   std::uint32_t& carried, Hit* out) {
  return step_through(codewords, first, last, steps, carried, out);
}

#endif

Loops loops_for([[maybe_unused]] format::Kernel kernel) {
#ifdef __x86_64__
  if (kernel != format::Kernel::scalar) return {join_rules_avx2, step_through_avx2};
#endif
  return {join_rules, step_through};
}

}  // namespace

PhraseAutomaton::PhraseAutomaton(std::span<const Literal> literals, char line_end, unsigned threads)
    : line_end_(line_end), threads_(threads), cache_(kCacheSize) {
  const auto lanes = static_cast<std::uint32_t>(literals.size());
  start_ = Step::kState >> lanes & Step::kState;
  bytes_.fill({start_ | lanes, 0});
  bytes_[static_cast<unsigned char>(line_end)].misses |= Step::kHasNewline;
  for (std::uint32_t lane = lanes; lane-- > 0;) {
    const std::vector<ByteSet>& places = literals[lane].places;
    const std::size_t size = std::min<std::size_t>(places.size(), Step::kStateBits / lanes);
    window_begin_ = rarest_window(places, size);
    window_end_ = window_begin_ + size;
    for (std::size_t count = 0; count < size; ++count) {
      const std::uint32_t bit = kAlways >> (count * lanes + lane);
      for (unsigned byte = 0; byte < bytes_.size(); ++byte) {
        if (!places[window_begin_ + count][byte]) continue;
        if (count + 1 == size) {
          bytes_[byte].ends |= bit;
        } else {
          bytes_[byte].misses &= ~(bit >> lanes);
        }
      }
    }
  }
  std::vector<Literal> widened(literals.begin(), literals.end());
  if (allow_all_digits(widened)) blind_ = std::make_unique<const PhraseAutomaton>(widened, line_end, threads);
}

std::shared_ptr<const Step> PhraseAutomaton::dictionary_steps(std::uint32_t number,
                                                              const format::Dictionary& dictionary) const {
  const auto found = cache_.get<DictionarySteps>(
      number, [&] { return std::make_shared<const DictionarySteps>(*this, dictionary, threads_); });
  return {found, found->steps.get()};
}

bool CodewordMatcher::run(OpenSegment& segment, std::size_t most) {
  automaton_ = segment.has_plain_grammar() ? &exact_ : &exact_.blind_to_digits();
  const Loops loops = loops_for(segment.kernel());
  const std::span codewords = segment.codewords();
  const format::SegmentFields& fields = segment.fields();
  const auto shared = automaton_->dictionary_steps(fields.dictionary, segment.segment().dictionary());
  steps_ = step_memory_.resize(fields.symbol_count());
  std::ranges::transform(segment.imports(), steps_.begin(),
                         [of_phrase = shared.get()](std::uint32_t number) { return of_phrase[number]; });
  loops.join({segment.head().nodes() + fields.import_count, fields.rule_count}, steps_.data(),
             steps_.data() + fields.import_count);

  hits_.clear();
  std::uint32_t state = automaton_->start();
  std::array<Hit, kBatch> found;
  for (std::size_t first = 0; first < codewords.size() && hits_.size() <= most; first += kBatch) {
    const std::size_t last = std::min(first + kBatch, codewords.size());
    hits_.insert(hits_.end(), found.data(),
                 loops.step(codewords.data(), first, last, steps_.data(), state, found.data()));
  }
  return hits_.size() <= most;
}

void CodewordMatcher::find_ends(const OpenSegment& segment, LocalSymbol symbol, std::uint32_t state,
                                std::uint32_t offset, std::vector<std::uint32_t>& ends) const {
  if (!steps_[symbol].ends_window(state)) return;
  if (symbol >= segment.fields().import_count) {
    const format::RulePair rule = segment.head().nodes()[symbol];
    const LocalSymbol left = format::left_child(rule);
    find_ends(segment, left, state, offset, ends);
    find_ends(segment, format::right_child(rule), steps_[left].after(state), offset + segment.head().lengths()[left],
              ends);
    return;
  }
  for (const char byte : segment.import_phrase(symbol)) {
    ++offset;
    if (automaton_->step(byte).ends_window(state)) ends.push_back(offset);
    state = automaton_->step(byte).after(state);
  }
}

}  // namespace vfarch::search
