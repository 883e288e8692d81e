// One NewlineTracer serves both codings. Each gives it the symbols first, and then the codewords, as repeats of what it
// has seen. A segment with no grammar, or whose filter moves newlines, is decoded and scanned.

#include "read/decode/newline_map.h"

#include <algorithm>
#include <array>
#include <type_traits>

namespace vfarch::read {
namespace {

void find_newlines(std::string_view text, std::uint32_t start, std::vector<std::uint32_t>& places) {
  for (std::size_t at = text.find('\n'); at != std::string_view::npos; at = text.find('\n', at + 1)) {
    places.push_back(start + static_cast<std::uint32_t>(at));
  }
}

/// Whether a phrase of a symbol has one. It looks at whole blocks, with no branch on the length within one.
bool has_newline(std::string_view phrase) {
  std::uint8_t found = 0;
  for (std::size_t done = 0; done < phrase.size(); done += format::kMaxDictionaryPhrase) {
    const char* const block = phrase.data() + done;
    const auto size = static_cast<std::uint8_t>(phrase.size() - done);
    for (std::uint8_t i = 0; i < format::kMaxDictionaryPhrase; ++i) {
      found = static_cast<std::uint8_t>(found | ((block[i] == '\n' ? 1 : 0) & (i < size ? 1 : 0)));
    }
  }
  return found != 0;
}

/// Follows the newlines of a text that is never written out: the phrases of all symbols, and after them the segment's
/// content. An *entry* is a stretch of that text which later parts may repeat.
class NewlineTracer {
 public:
  explicit NewlineTracer(std::size_t entries) : marks_(format::make_array<Mark>(entries + 1)) { marks_[0] = {}; }

  /// An entry with these bytes. All such come before the first repeat().
  void add(std::string_view phrase) {
    if (has_newline(phrase)) find_newlines(phrase, end_.offset, places_);
    end_ = {end_.offset + static_cast<std::uint32_t>(phrase.size()), static_cast<std::uint32_t>(places_.size())};
    end_entry();
  }

  /// Appends the text of each item, which is a symbol's entry or an EntryRun. A run also becomes an entry.
  template <class Item>
  void repeat(std::span<const Item> items) {
    constexpr bool kAreRuns = std::is_same_v<Item, format::EntryRun>;
    // These are copies, because a store to `places` could change a member for all that the compiler knows.
    Mark* const marks = marks_.get();
    Mark* entry = marks + entries_;
    Mark end = end_;
    const std::uint32_t limit = limit_;
    std::span places(places_);
    for (const Item item : items) {
      const std::uint32_t first = kAreRuns ? format::run_first(item) : item;
      const Mark from = marks[first];
      const Mark to = marks[first + (kAreRuns ? format::run_count(item) : 1)];
      if (to.offset - from.offset > limit - end.offset) format::index_disagrees();
      const std::uint32_t newlines = to.newlines - from.newlines;
      if (end.newlines + newlines >= places.size()) [[unlikely]] {
        places_.resize(2 * (end.newlines + newlines) + 1);
        places = places_;
      }
      // Most phrases have no newline or one, at random. One is always copied, so that no branch is mispredicted.
      places[end.newlines] = places[from.newlines] + (end.offset - from.offset);
      for (std::uint32_t done = 1; done < newlines; ++done) {
        places[end.newlines + done] = places[from.newlines + done] + (end.offset - from.offset);
      }
      end = {end.offset + (to.offset - from.offset), end.newlines + newlines};
      if constexpr (kAreRuns) *++entry = end;
    }
    entries_ = static_cast<std::size_t>(entry - marks);
    end_ = end;
  }

  /// Makes an entry of what was appended since the last.
  void end_entry() { marks_[++entries_] = end_; }

  void start_content(const format::SegmentRecord& record) {
    origin_ = end_;
    limit_ = end_.offset + record.length;
    places_.resize(end_.newlines + std::min(record.newlines, record.length) + 1);
  }

  std::vector<std::uint32_t> content_places() const {
    if (end_.offset != limit_) format::index_disagrees();
    std::vector<std::uint32_t> places(places_.begin() + origin_.newlines, places_.begin() + end_.newlines);
    for (std::uint32_t& place : places) place -= origin_.offset;
    return places;
  }

 private:
  /// A place in the text, and the newlines before it.
  struct Mark {
    std::uint32_t offset;
    std::uint32_t newlines;
  };

  format::Array<Mark> marks_;  ///< Where each entry starts, and last where the latest ends.
  std::size_t entries_ = 0;
  std::vector<std::uint32_t> places_;  ///< The first `end_.newlines` count.
  Mark origin_{};                      ///< Of the content.
  Mark end_{};
  std::uint32_t limit_ = UINT32_MAX;  ///< Where the content must end.
};

std::vector<std::uint32_t> trace_fixed_width(const Segment& segment) {
  const format::SegmentFields& fields = segment.fields();
  const std::uint32_t* const nodes = segment.head().nodes();
  NewlineTracer tracer(fields.symbol_count());
  for (const format::PhraseSpan span : std::span(nodes, fields.import_count)) {
    tracer.add({segment.dictionary().text() + format::span_offset(span), format::span_length(span)});
  }
  for (const format::RulePair rule : std::span(nodes + fields.import_count, fields.rule_count)) {
    tracer.repeat<format::LocalSymbol>(std::array{format::left_child(rule), format::right_child(rule)});
    tracer.end_entry();
  }
  tracer.start_content(segment.record());
  std::array<format::LocalSymbol, 1024> memory;
  for (std::uint32_t done = 0; done < fields.codeword_count;) {
    const std::span batch(memory.data(), std::min<std::size_t>(memory.size(), fields.codeword_count - done));
    segment.read_codewords(done, batch);
    tracer.repeat<format::LocalSymbol>(batch);
    done += static_cast<std::uint32_t>(batch.size());
  }
  return tracer.content_places();
}

/// The tracer's entries are those of compact_page.h.
std::vector<std::uint32_t> trace_compact(const Segment& segment) {
  const CompactBody& body = *segment.compact();
  const std::uint32_t codewords = segment.fields().codeword_count;
  NewlineTracer tracer(body.code().first_codeword_entry() + codewords);
  const format::SymbolPhrases phrases = body.code().phrases();
  for (std::uint32_t symbol = 0; symbol < body.code().first_codeword_entry(); ++symbol) tracer.add(phrases[symbol]);
  tracer.start_content(segment.record());
  for (std::uint32_t page = 0; page < body.code().page_count(); ++page) {
    const std::uint32_t count = std::min(format::kPageCodewords, codewords - page * format::kPageCodewords);
    tracer.repeat(std::span(body.kept(page), count));
  }
  return tracer.content_places();
}

}  // namespace

NewlineMap::NewlineMap(const Segment& segment) {
  segment.keep_body();
  if (!segment.fields().stored() && segment.head().filter().changes_only_digits()) {
    places_ = segment.compact() != nullptr ? trace_compact(segment) : trace_fixed_width(segment);
  } else {  // There is no grammar, or its newlines are not the content's.
    const auto text = format::make_array<char>(segment.fields().length);
    segment.read_whole(text.get());
    find_newlines({text.get(), segment.fields().length}, 0, places_);
  }
  format::require(places_.size() == segment.record().newlines, "a segment disagrees with the table of segments");
}

std::uint32_t NewlineMap::before(std::uint32_t offset) const {
  return static_cast<std::uint32_t>(std::ranges::lower_bound(places_, offset) - places_.begin());
}

}  // namespace vfarch::read
