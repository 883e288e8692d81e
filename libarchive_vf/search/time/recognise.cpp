// Each line of a sample votes for the form that its first stamp has. A stamp at a line's start is nearly always the
// line's time, and one is enough. One further on may be any date that a message mentions, so it needs many votes.

#include "search/time/recognise.h"

#include <algorithm>
#include <array>
#include <map>
#include <string>
#include <utility>

#include "format/index/time_index.h"

namespace vfarch::search {
namespace {

using format::StampForm;

/// Most logs show their form within so many bytes and votes.
constexpr std::size_t kFirstSample = 4096;
constexpr std::size_t kSureVotes = 8;

/// A form inside the lines needs the vote of one line in so many, not counting the indented ones.
constexpr std::size_t kLinesPerVote = 8;

/// What loggers call the time of the record itself, the most telling first.
constexpr std::array<std::string_view, 14> kTimeKeys = {
    "@timestamp", "timestamp",    "time",       "ts",        "@t",       "t",    "__REALTIME_TIMESTAMP",
    "asctime",    "time_iso8601", "time_local", "eventTime", "datetime", "date", "Timestamp"};

/// Lower is better. Nothing for a number whose name does not say that it is a time.
std::optional<std::size_t> rank_of_key(std::string_view key, std::string_view value) {
  const auto* const known = std::ranges::find(kTimeKeys, key);
  if (known != kTimeKeys.end()) return known - kTimeKeys.begin();
  std::string lower(key);
  for (char& letter : lower) letter = static_cast<char>(letter >= 'A' && letter <= 'Z' ? letter | 0x20 : letter);
  const auto has = [&](std::string_view word) { return lower.find(word) != std::string::npos; };
  if (has("time") || has("date") || has("epoch") || has("created") || has("msec") || lower.ends_with("_ts") ||
      lower.ends_with("_at")) {
    return kTimeKeys.size();
  }
  const bool is_number = value.find_first_not_of("\"0123456789") >= 10;
  return is_number ? std::nullopt : std::optional(kTimeKeys.size() + 1);
}

std::optional<StampForm> vote_of(std::string_view line) {
  if (format::stamp_at_start(line)) return StampForm{};
  std::optional<StampForm> vote;
  std::size_t best = SIZE_MAX;
  bool has_members = false;
  format::for_each_member(line, [&](std::string_view key, std::string_view value) {
    has_members = true;
    if (key.size() > format::kMaxStampKeySize || !format::stamp_of_value(value)) return true;
    if (const std::optional<std::size_t> rank = rank_of_key(key, value); rank && *rank < best) {
      best = *rank;
      vote = {StampForm::Kind::json, std::string(key)};
    }
    return true;
  });
  if (vote || line.substr(0, format::kStampStartReach).find_first_of("012") == std::string_view::npos) return vote;
  using enum StampForm::Kind;
  for (const StampForm::Kind kind : {year_first, month_first, day_first, epoch}) {
    const auto placed = kind == epoch && has_members ? std::nullopt : format::stamp_inside(line, kind);
    if (!placed || placed->offset >= best) continue;
    // A number after other fields is an identifier sooner than a time, if the line also has a date.
    if (kind == epoch && vote && placed->offset > 2) continue;
    best = placed->offset;
    vote = {kind};
  }
  return vote;
}

/// The form, and its votes.
std::pair<std::optional<StampForm>, std::size_t> elect_form(std::string_view sample) {
  std::map<std::pair<StampForm::Kind, std::string>, std::size_t> inside;
  std::size_t at_start = 0;
  std::size_t lines = 0;
  bool start_came_first = false;
  for_each_sample_line(sample, [&](std::string_view line) {
    if (line[0] == ' ' || line[0] == '\t') return;
    ++lines;
    std::optional<StampForm> vote = vote_of(line);
    if (!vote) return;
    if (vote->kind != StampForm::Kind::start) {
      ++inside[{vote->kind, std::move(vote->key)}];
    } else if (at_start++ == 0) {
      start_came_first = inside.empty();
    }
  });
  const auto best = std::ranges::max_element(inside, {}, [](const auto& entry) { return entry.second; });
  if (best != inside.end() && best->second * kLinesPerVote >= lines &&
      best->second > at_start * (start_came_first ? kLinesPerVote : 1)) {
    return {StampForm{best->first.first, best->first.second}, best->second};
  }
  return {at_start != 0 ? std::optional(StampForm{}) : std::nullopt, at_start};
}

}  // namespace

void for_each_sample_line(std::string_view sample, const std::function<void(std::string_view line)>& visit) {
  const auto split = [](std::string_view text, char end, const auto& take) {
    for (std::size_t begin = 0, stop = 0; begin < text.size(); begin = stop + 1) {
      stop = std::min(text.find(end, begin), text.size());
      if (stop != begin) take(text.substr(begin, stop - begin));
    }
  };
  split(sample, '\0', [&](std::string_view part) { split(part, '\n', visit); });
}

std::optional<StampForm> recognise_form(const SampleReader& read) {
  const std::string_view first = read(kFirstSample);
  const bool is_all = first.size() < kFirstSample;
  const auto [form, votes] = elect_form(first);
  return is_all || votes >= kSureVotes ? form : elect_form(read(kFormSample)).first;
}

}  // namespace vfarch::search
