// Uses the search index to find the segments that a search can skip.
//
// A *gram* is five consecutive bytes, and the index's *filters* say which segments may hold each gram. A segment that
// lacks any gram of a literal cannot hold that literal. But an occurrence may also lie across a *seam*, a place where a
// file goes from one segment or extent to the next. The index records the bytes around each seam, and wherever a
// literal could fit over them, the segments on both sides are searched too. So they are at a seam that the index
// has no record of.

#include "search/index/index_query.h"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "search/index/index_sections.h"

namespace vfarch::search {
namespace {

using format::GramKey;
using format::kGramSize;
using format::kSeamReach;

/// A segment that holds the literal has one key of each list.
using Conditions = std::vector<std::vector<GramKey>>;

/// A list of more grams than this would rule out next to nothing.
constexpr std::size_t kMaxAlternatives = 4;

/// So many fit in a remote source's window, even if all their pages are probed.
constexpr std::size_t kFiltersPerFetch = 32;

/// The strings that `places` allow, apart from case, or none if they are too many.
std::vector<std::string> spellings_of(std::span<const ByteSet> places) {
  std::vector<std::string> all{""};
  for (const ByteSet& place : places) {
    std::vector<std::string> longer;
    for (unsigned byte = 0; byte < place.size(); ++byte) {
      if (!place[byte] || (byte >= 'A' && byte <= 'Z' && place[byte | 0x20])) continue;
      for (const std::string& start : all) longer.push_back(start + static_cast<char>(byte));
      if (longer.size() > kMaxAlternatives) return {};
    }
    all = std::move(longer);
  }
  return all;
}

Conditions conditions_of(const Literal& literal) {
  Conditions conditions;
  for (std::span rest(literal.places); !rest.empty(); rest = rest.subspan(1)) {
    if ((rest[0] >> format::kFirstLeadByte).count() == rest[0].count()) {
      conditions.emplace_back();
      for (unsigned byte = format::kFirstLeadByte; byte < rest[0].size(); ++byte) {
        if (rest[0][byte]) conditions.back().push_back(format::lead_byte_key(byte));
      }
    }
    if (rest.size() < kGramSize) continue;
    if (const std::vector<std::string> grams = spellings_of(rest.first(kGramSize)); !grams.empty()) {
      std::ranges::transform(grams, std::back_inserter(conditions.emplace_back()), format::gram_key);
    }
  }
  return conditions;
}

/// Where in the archive the key's page is.
std::uint64_t page_of(const GramFilter& filter, GramKey key) {
  return filter.ref.offset + format::kFrameSize + filter.shape.page_offset(key);
}

/// A bit for each of the filter's segments.
std::uint64_t segments_meeting(const read::Reader& reader, const GramFilter& filter,
                               std::span<const std::vector<GramKey>> conditions) {
  std::uint64_t meeting = UINT64_MAX;
  std::array<char, format::kFilterPageSize> page;
  for (const std::vector<GramKey>& keys : conditions) {
    std::uint64_t with_any = 0;
    for (const GramKey key : keys) {
      reader.file().read_verified(page_of(filter, key), page, "the page of the search index",
                                  [&](std::size_t, std::string_view bytes) {
                                    return filter.shape.page_is_intact(key, bytes) ? bytes.size() : 0;
                                  });
      with_any |= filter.shape.segments_with(key, {page.data(), page.size()});
    }
    meeting &= with_any;
    if (meeting == 0) break;
  }
  return meeting;
}

/// Announces the pages that probing these filters will read, in two steps: those of the first few
/// conditions, which rule out most filters, and then the rest for the filters that are left.
void announce_probes(const read::Reader& reader, std::span<const GramFilter> filters, std::span<const Conditions> all) {
  constexpr std::size_t kFirstConditions = 4;
  for (const bool is_first : {true, false}) {
    reader.file().will_need(io::Need::planned, [&](io::Needs& needs) {
      for (const GramFilter& filter : filters) {
        for (const std::span<const std::vector<GramKey>> conditions : all) {
          const std::span first = conditions.first(std::min(kFirstConditions, conditions.size()));
          if (!is_first && segments_meeting(reader, filter, first) == 0) continue;
          for (const std::vector<GramKey>& keys : is_first ? first : conditions.subspan(first.size())) {
            for (const GramKey key : keys) needs.ranges.push_back({page_of(filter, key), format::kFilterPageSize});
          }
        }
      }
    });
  }
}

/// Tells whether an occurrence of a literal could cross a seam.
class SeamTest {
 public:
  explicit SeamTest(const Literal& literal) {
    const std::size_t size = literal.places.size();
    const std::uint64_t inside = UINT64_MAX >> (64 - size);
    splits_ = inside & ~std::uint64_t{1};
    allowed_.fill(~inside);
    for (std::size_t i = 0; i < size; ++i) {
      for (unsigned byte = 0; byte < allowed_.size(); ++byte) {
        if (literal.places[i][byte]) allowed_[byte] |= std::uint64_t{1} << i;
      }
    }
  }

  bool may_cross(std::string_view bytes) const {
    std::uint64_t splits = splits_;
    for (std::size_t i = 0; i < kSeamReach && splits != 0; ++i) {
      splits &= ~(~allowed_[static_cast<unsigned char>(bytes[kSeamReach + i])] >> i);
      splits &= ~(~allowed_[static_cast<unsigned char>(bytes[kSeamReach - 1 - i])] << (i + 1));
    }
    return splits != 0;
  }

 private:
  std::uint64_t splits_;                    ///< A bit for each place that can be the first after a seam.
  std::array<std::uint64_t, 256> allowed_;  ///< For each byte, the places that allow it, and all past the end.
};

std::optional<IndexAnswer> read_answer(const read::Reader& reader, std::span<const PlannedSegment> segments,
                                       std::span<const Literal> literals) {
  const std::vector<GramFilter> filters = read_filters(reader, segments);
  if (filters.empty()) return std::nullopt;
  IndexAnswer answer{std::vector<bool>(segments.size(), true)};
  std::vector<Conditions> conditions;
  std::ranges::transform(literals, std::back_inserter(conditions), conditions_of);
  for (const GramFilter& filter : filters) {
    const std::span<const GramFilter> rest(&filter, filters.data() + filters.size());
    if ((filters.size() - rest.size()) % kFiltersPerFetch == 0) {
      announce_probes(reader, rest.first(std::min(kFiltersPerFetch, rest.size())), conditions);
    }
    std::uint64_t meeting = 0;
    for (const Conditions& one : conditions) meeting |= segments_meeting(reader, filter, one);
    for (std::size_t i = 0; i < filter.shape.segment_count; ++i) {
      answer.may_hold[filter.first_segment + i] = (meeting >> i & 1) != 0;
    }
  }
  if (std::ranges::count(answer.may_hold, false) == 0) return std::nullopt;

  const std::vector<SeamTest> tests(literals.begin(), literals.end());
  const auto may_cross = [&](std::string_view bytes) {
    return std::ranges::any_of(tests, [&](const SeamTest& test) { return test.may_cross(bytes); });
  };
  const auto note = [&](const format::Seam& seam) {
    if (answer.last_seams.empty() || answer.last_seams.back().content != seam.content) answer.last_seams.emplace_back();
    answer.last_seams.back() = {seam.content, seam.offset};
    if (may_cross(seam.bytes)) answer.places.push_back(answer.last_seams.back());
  };
  answer.last_content = read_seams(reader, note).last_content;
  read_joins(reader, [&](const format::Join& join) {
    if (!may_cross(join.bytes)) answer.clear_joins.push_back(join.key);
  });
  std::ranges::sort(answer.clear_joins);
  return answer;
}

/// For each segment, whether it must be searched.
std::vector<bool> needed_segments(const SearchPlan& plan, const IndexAnswer& answer, std::size_t size) {
  std::vector<bool> is_needed = answer.may_hold;
  const auto need = [&](std::span<const FilePiece> pieces, std::uint64_t end) {
    for (const FilePiece& piece : pieces) {
      if (piece.extent.offset >= end) break;
      if (piece.is_range()) is_needed[piece.segment] = true;
    }
  };
  const auto need_around = [&](std::span<const FilePiece> pieces, std::uint64_t offset) {
    need(pieces_from(pieces, offset - std::min<std::uint64_t>(offset, size)), offset + size);
  };
  for (const ContentPlace& place : answer.places) {
    const auto content = std::ranges::lower_bound(plan.contents, place.content, {}, &PlannedContent::number);
    if (content != plan.contents.end() && content->number == place.content)
      need_around(plan.pieces_of(*content), place.offset);
  }
  for (const PlannedContent& content : plan.contents) {
    const std::span pieces = plan.pieces_of(content);
    for (std::size_t i = 1; i < pieces.size() && content.number > answer.last_content; ++i) {
      const std::optional<format::JoinKey> key = join_between(pieces[i - 1], pieces[i]);
      if (!key || !std::ranges::binary_search(answer.clear_joins, *key)) need_around(pieces, pieces[i].extent.offset);
    }
  }
  if (size <= Literal::kMaxSize) return is_needed;

  // A longer string may go on past a seam that its literal does not reach.
  const std::vector<bool> may_start = is_needed;
  for (const PlannedContent& content : plan.contents) {
    for (std::span rest = plan.pieces_of(content); !rest.empty(); rest = rest.subspan(1)) {
      if (!rest[0].is_range() || may_start[rest[0].segment]) need(rest, rest[0].extent.end() + size);
    }
  }
  return is_needed;
}

}  // namespace

std::vector<Literal> literals_for_index(std::span<const std::string_view> strings) {
  constexpr std::size_t kMostStrings = 256;  // Each is tried at each seam.
  std::vector<Literal> literals;
  if (strings.size() <= kMostStrings) std::ranges::transform(strings, std::back_inserter(literals), Literal::of);
  return literals;
}

std::optional<IndexAnswer> ask_index(const read::Reader& reader, std::span<const PlannedSegment> segments,
                                     std::span<const Literal> literals, const WarningHandler& warn) {
  try {
    return read_answer(reader, segments, literals);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    if (warn) warn(fmt::format("{}: {}; searching without the index", reader.file().path(), error.what()));
    return std::nullopt;
  }
}

void rule_out_segments(SearchPlan& plan, const IndexAnswer& answer, std::size_t size) {
  const std::vector<bool> is_needed = needed_segments(plan, answer, size);
  for (std::size_t i = 0; i < is_needed.size(); ++i) plan.segments[i].is_ruled_out = !is_needed[i];
}

}  // namespace vfarch::search
