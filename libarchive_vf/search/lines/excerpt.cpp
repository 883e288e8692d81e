// The phrase automaton finds the codewords in which a literal may end. Those, and the codewords at which a file enters
// or leaves the segment in mid-file, are the *marks*. Each mark is widened on both sides to a codeword that holds a
// newline, which gives a *stretch* of codewords that covers whole lines. Only the stretches are decoded. Where hits are
// dense this saves nothing, and the whole segment is decoded instead.

#include "search/lines/excerpt.h"

#include <algorithm>

namespace vfarch::search {
namespace {

/// With more than one hit for this many lines, decoding and scanning is faster than stepping and excerpting.
constexpr std::uint32_t kDenseLines = 6;

/// After a segment with such dense hits, this many more are decoded whole without running the automaton.
constexpr unsigned kPlainTurns = 3;

/// The same for a filtered log, where a hit costs half a block, and dense hits are left to the sieve.
constexpr std::uint32_t kDenseFilteredLines = 10;
constexpr unsigned kSieveTurns = 5;

/// Ranges that are this far apart stay apart when each grows by the filter's reach and to whole phrases.
constexpr std::uint32_t kMinGap = format::kMaxTemplates * format::kMaxTemplateSize + 2 * format::kMaxPhrase;

}  // namespace

Excerpter::Excerpter(const read::SegmentStore& store, const PhraseAutomaton* automaton, const LiteralScanner* scanner)
    : segment_(store) {
  if (automaton == nullptr) return;
  matcher_.emplace(*automaton);
  line_end_ = automaton->line_end();
  sieve_.emplace(*scanner, line_end_);
}

Excerpt Excerpter::excerpt(const PlannedSegment& planned) {
  segment_.open(planned.record);
  if (plain_turns_ > 0) {
    --plain_turns_;
  } else if (matcher_ && segment_.has_grammar_but_for_digits()) {
    const bool is_filtered = !segment_.has_plain_grammar();
    if (is_filtered && sieve_turns_ > 0) {
      --sieve_turns_;
      return sift(planned.slices);
    }
    if (find_stretches(planned.slices, is_filtered ? kDenseFilteredLines : kDenseLines)) return expand_stretches();
    if (is_filtered) {
      sieve_turns_ = kSieveTurns;
      return sift(planned.slices);
    }
    plain_turns_ = kPlainTurns;
  } else if (sieve_ && segment_.segment().compact() != nullptr &&
             segment_.fields().filter != format::SegmentFilter::none &&
             segment_.head().filter().changes_only_digits()) {
    return sift(planned.slices);
  }
  return Excerpt::whole(segment_.decode());
}

Excerpt Excerpter::sift(std::span<const Slice> slices) {
  Excerpt excerpt =
      segment_.fields().has_fixed_width() ? sieve_->sift(segment_, slices) : sieve_->sift_compact(segment_, slices);
  if (excerpt.text.size() > segment_.fields().length / 2) plain_turns_ = kPlainTurns;
  return excerpt;
}

bool Excerpter::find_stretches(std::span<const Slice> slices, std::uint32_t dense_lines) {
  // The few that are always allowed keep small segments on this path.
  constexpr std::size_t kFewHits = 16;
  if (!matcher_->run(segment_, kFewHits + segment_.segment().record().newlines / dense_lines)) return false;
  marks_.clear();
  for (const Slice& slice : slices) {
    if (slice.joined_before) marks_.push_back(segment_.place_of_byte(slice.begin).codeword);
    if (slice.joined_after) marks_.push_back(segment_.place_of_byte(slice.end - 1).codeword);
  }
  std::ranges::sort(marks_);
  const auto joins = static_cast<std::ptrdiff_t>(marks_.size());
  for (const CodewordMatcher::Hit& hit : matcher_->hits()) marks_.push_back(hit.codeword);
  std::inplace_merge(marks_.begin(), marks_.begin() + joins, marks_.end());

  // Each mark grows to the nearest other codeword with a newline, on both sides.
  const std::span codewords = segment_.codewords();
  const auto has_newline = [&](std::uint32_t codeword) { return matcher_->step(codewords[codeword]).has_newline(); };
  stretches_.clear();
  std::uint32_t last = 0;
  for (const std::uint32_t mark : marks_) {
    if (mark + 1 < last) continue;
    std::uint32_t first = mark;
    while (first > last && !has_newline(--first)) continue;
    if (stretches_.empty() || first > last) stretches_.push_back({first, 0});
    for (last = mark + 1; last < codewords.size() && !has_newline(last++);) continue;
    stretches_.back().last = last;
  }
  return true;
}

void Excerpter::widen_to_blocks() {
  const format::Filter& filter = segment_.head().filter();
  const std::uint32_t length = segment_.fields().length;
  undone_.clear();
  for (const auto [first, last] : stretches_) {
    const std::uint32_t begin = filter.block_of(segment_.offset_of(first)).first;
    const std::uint32_t end = last == segment_.codewords().size() ? length : segment_.offset_of(last);
    if (!undone_.empty() && begin <= undone_.back().end + kMinGap) {
      undone_.back().end = end;
    } else {
      undone_.push_back({begin, end});
    }
  }
  stretches_.clear();
  for (const auto [begin, end] : undone_) {
    stretches_.push_back(
        {segment_.place_of_byte(begin).codeword, segment_.place_of_byte(filter.reach(end) - 1).codeword + 1});
  }
}

void Excerpter::undo_filter(Excerpt& excerpt) const {
  for (std::size_t i = 0; i < undone_.size(); ++i) {
    Excerpt::Run& run = excerpt.runs[i];
    const auto [begin, end] = undone_[i];
    if (begin < run.offset || end > run.offset + run.size) format::index_disagrees();
    const std::uint32_t skipped = begin - run.offset;
    segment_.head().filter().undo(segment_.kernel(), excerpt.text.subspan(run.at + skipped, run.size - skipped), begin);
    run = {begin, run.at + skipped, end - begin};
  }
}

Excerpt Excerpter::expand_stretches() {
  const bool is_filtered = !segment_.has_plain_grammar();
  if (is_filtered) widen_to_blocks();
  const std::span codewords = segment_.codewords();
  const std::uint8_t* const lengths = segment_.head().lengths();
  Excerpt excerpt{.segment = &segment_};
  excerpt.runs.reserve(stretches_.size());
  std::uint32_t total = 0;
  std::uint32_t end = 0;
  for (const auto [first, last] : stretches_) {
    std::uint32_t size = 0;
    for (std::uint32_t i = first; i < last; ++i) size += lengths[codewords[i]];
    const std::uint32_t offset = last == codewords.size() ? segment_.fields().length - size : segment_.offset_of(first);
    if (offset < end || size > segment_.fields().length || size > segment_.fields().length - offset)
      format::index_disagrees();
    excerpt.runs.push_back({offset, total, size});
    total += size;
    end = offset + size;
  }
  excerpt.text = text_.resize(total + read::PhraseTable::kSlack).first(total);
  if (total < read::kMaxWindow) {
    expand_few(excerpt.text);
  } else {
    expand_many(excerpt.text, excerpt.runs);
  }
  if (is_filtered) undo_filter(excerpt);

  for (Excerpt::Run& run : excerpt.runs) {
    const std::string_view text(&excerpt.text[run.at], run.size);
    const auto front = static_cast<std::uint32_t>(run.offset == 0 ? 0 : text.find(line_end_) + 1);
    const auto back = static_cast<std::uint32_t>(
        run.offset + run.size == segment_.fields().length ? run.size : text.rfind(line_end_) + 1);
    run = {run.offset + front, run.at + front, back - front};
  }
  return excerpt;
}

void Excerpter::expand_few(std::span<char> text) {
  if (text.empty()) return;
  if (!expand_scratch_) expand_scratch_ = std::make_unique_for_overwrite<read::ExpandScratch>();
  const std::span codewords = segment_.codewords();
  read::Item* end = expand_scratch_->codewords;
  std::uint32_t at = 0;
  for (const auto [first, last] : stretches_) {
    for (const format::LocalSymbol symbol : codewords.subspan(first, last - first)) {
      *end++ = read::make_item(symbol, at);
      at += segment_.head().lengths()[symbol];
    }
  }
  read::expand(segment_.kernel(), segment_.head(), segment_.segment().dictionary(), {expand_scratch_->codewords, end},
               *expand_scratch_);
  std::copy_n(expand_scratch_->window, text.size(), text.begin());
}

void Excerpter::expand_many(std::span<char> text, std::span<const Excerpt::Run> runs) {
  const read::PhraseTable table(segment_.kernel(), segment_.head(), segment_.segment().dictionary());
  for (std::size_t i = 0; i < runs.size(); ++i) {
    char* const out = &text[runs[i].at];
    table.copy(segment_.codewords().subspan(stretches_[i].first, stretches_[i].last - stretches_[i].first), out,
               out + runs[i].size);
  }
}

}  // namespace vfarch::search
