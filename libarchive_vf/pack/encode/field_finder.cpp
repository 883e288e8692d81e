// A search has three steps, each dearer than the one before and for fewer candidates.
//
// 1. For each of a few rules, an estimate picks the fields whose differences cost less than their numbers.
// 2. A *trial* filters a sample and compresses it with zstd, which finds repeats much as the packer does, and in a
//    fraction of its time. Trials choose the rule and the size of blocks.
// 3. The estimate cannot see that a number follows from the rest of its line, and costs nothing as it is. So each of
//    the commonest fields gets a trial of its own.

#include "pack/encode/field_finder.h"

#include <algorithm>
#include <numeric>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "format/base/zstd_frame.h"
#include "format/filter/filter.h"
#include "pack/encode/template_finder.h"

namespace vfarch::packing {
namespace {

using format::FieldFilter;
using format::FieldKey;
using format::FieldRule;

/// A quick search looks at this much of a piece's middle.
constexpr std::size_t kQuickSample = 64U << 10;

/// Of zstd. The higher one parses more as the packer does.
constexpr int kQuickTrialLevel = 1;
constexpr int kThoroughTrialLevel = 6;

/// Text with fewer digits than one in this many bytes is not searched.
constexpr std::size_t kMostBytesPerDigit = 40;

/// A field is listed only if it has this many numbers, and its differences cost less than this share of them.
constexpr std::size_t kMinNumbers = 8;
constexpr double kMaxFieldCostShare = 0.9;
constexpr double kNewValueBits = 8;
constexpr double kNewStepBits = 6;

/// The estimate must promise this many bits for each byte before any trial is made.
constexpr double kMinEstimate = 0.004;

/// Fields cost a reader more time than templates, so they must leave less than a share of what those leave. The levels
/// without large blocks promise faster reads.
constexpr double kMaxShareOfRival = 0.99;
constexpr double kMaxShareForFastReads = 0.9;

/// The filter of the piece before stays without a search if its share of the packed size has risen by less than this.
constexpr double kToleratedRise = 0.02;

/// After a search, it stays unless the new one leaves less than this share of its size.
constexpr double kMaxShareOfEarlier = 0.99;

/// Larger blocks slow short reads, so each size must leave less than a share of what the one before leaves.
constexpr std::uint32_t kMiddleBlock = 16U << 10;
constexpr double kMaxShareOfSmallBlocks = 0.995;
constexpr double kMaxShareOfMiddleBlocks = 0.9;

/// Fields get their own trials unless the estimate's choice leaves more than this share of what templates leave.
constexpr std::size_t kFieldsWithOwnTrial = 12;
constexpr double kHopelessShare = 1.02;

/// After searches that found nothing, up to so many pieces are passed over, as long as they are of the same kind: they
/// pack to within this factor of the size of the last that was searched.
constexpr unsigned kMostPassed = 15;
constexpr double kAlikeFactor = 1.25;

struct Field {
  FieldKey key = 0;
  std::size_t count = 0;
  double saving = 0;  ///< In bits. Negative if it would lose.
};

/// The fields that have enough numbers, those that save most first.
std::vector<Field> estimate_fields(FieldRule rule, std::string_view text, std::size_t block_size) {
  std::vector<format::FieldNumber> numbers;
  std::vector<std::uint32_t> blocks;  // That of each number.
  for (std::size_t at = 0; at < text.size(); at += block_size) {
    format::read_fields(rule, text.substr(at, block_size), numbers);
    blocks.resize(numbers.size(), static_cast<std::uint32_t>(at));
  }
  std::vector<std::uint32_t> places(std::size_t{UINT16_MAX} + 2);
  for (const format::FieldNumber& number : numbers) ++places[number.key + 1U];
  std::partial_sum(places.begin(), places.end(), places.begin());
  std::vector<std::uint32_t> order(numbers.size());  // By key, and then as in the text.
  for (std::uint32_t i = 0; i < numbers.size(); ++i) order[places[numbers[i].key]++] = i;

  std::vector<Field> fields;
  std::vector<std::int64_t> values;
  std::vector<std::int64_t> steps;
  for (std::size_t first = 0, i = 0; first < order.size(); first = i) {
    values.clear();
    steps.clear();
    const FieldKey key = numbers[order[first]].key;
    for (; i < places[key]; ++i) {
      const format::FieldNumber& number = numbers[order[i]];
      const bool follows = i != first && blocks[order[i]] == blocks[order[i - 1]];
      const std::uint64_t before = follows ? static_cast<std::uint64_t>(values.back()) % number.modulus : 0;
      steps.push_back(static_cast<std::int64_t>(number.value - before + (number.value < before ? number.modulus : 0)));
      values.push_back(static_cast<std::int64_t>(number.value));
    }
    if (values.size() < kMinNumbers) continue;
    const double saving = kMaxFieldCostShare * cost_of_numbers(values, kNewValueBits) -
                          cost_of_numbers(steps, kNewStepBits) - 8 * sizeof(FieldKey);
    fields.push_back({key, values.size(), saving});
  }
  std::ranges::stable_sort(fields, std::greater{}, &Field::saving);
  return fields;
}

bool is_below(std::size_t size, double share, std::size_t other) {
  return static_cast<double>(size) < share * static_cast<double>(other);
}

struct Candidate {
  FieldFilter filter;
  std::uint32_t block_size = 0;
  std::size_t size = 0;  ///< In the trial, with the list of keys.
  std::vector<Field> fields;
};

/// Free text needs no columns. Otherwise the commonest of the bytes that part them is taken for the separator.
std::vector<FieldRule> rules_for(std::string_view sample, bool is_thorough) {
  char separator = '\n';
  std::ptrdiff_t most = std::ranges::count(sample, '\n');
  for (const char byte : {',', '\t', ';', '|'}) {
    if (const auto count = std::ranges::count(sample, byte); count > most)
      std::tie(separator, most) = std::pair(byte, count);
  }
  std::vector<FieldRule> rules{{8}};
  if (separator != '\n') rules.push_back({4, separator});
  if (is_thorough || separator == '\n') rules.push_back({1, separator});
  if (is_thorough && separator != '\n') rules.push_back({1});
  if (is_thorough) rules.insert(rules.end(), {{3}, {1, ' '}});
  return rules;
}

/// The trials and the search on one sample.
class FieldTrials {
 public:
  FieldTrials(std::string_view sample, const FieldEffort& effort)
      : sample_(sample), effort_(effort), plain_size_(trial(sample.size(), [](std::span<char>) {})) {}

  std::size_t plain_size() const { return plain_size_; }

  std::size_t size_with(const FieldFilter& filter, std::size_t block_size) const {
    return trial(block_size, [&](std::span<char> block) { filter.apply(block); });
  }

  std::size_t size_with_templates() const {
    const format::Kernel kernel = format::default_kernel();
    const format::NumberFilters filters =
        find_templates(kernel, sample_.substr(0, kQuickSample), effort_.block_size, {}).filters;
    if (filters.empty()) return plain_size_;
    return std::min(plain_size_, trial(effort_.block_size, [&](std::span<char> block) {
                      for (const format::NumberFilter& filter : filters) filter.apply(kernel, block);
                    }));
  }

  /// The rule is chosen with the largest blocks, since a field of long lines has too few numbers in a small one.
  std::optional<Candidate> search() const {
    std::optional<Candidate> best;
    for (const FieldRule rule : rules_for(sample_, effort_.is_thorough)) {
      auto candidate = try_rule(rule, effort_.has_large_blocks ? format::kMaxFilterBlock : effort_.block_size);
      if (candidate && (!best || candidate->size < best->size)) best = std::move(candidate);
    }
    if (!best || !effort_.has_large_blocks) return best;
    for (const auto& [block_size, share] :
         {std::pair(kMiddleBlock, kMaxShareOfMiddleBlocks), std::pair(effort_.block_size, kMaxShareOfSmallBlocks)}) {
      std::optional<Candidate> smaller = try_rule(best->filter.rule(), block_size);
      if (is_below(best->size, share, smaller ? smaller->size : plain_size_)) break;
      if (!smaller) return std::nullopt;
      best = std::move(smaller);
    }
    return best;
  }

  void try_each_common_field(Candidate& best) const {
    std::ranges::stable_sort(best.fields, std::greater{}, &Field::count);
    for (const Field& field : std::span(best.fields).first(std::min(best.fields.size(), kFieldsWithOwnTrial))) {
      std::vector<FieldKey> keys = best.filter.keys();
      if (std::erase(keys, field.key) == 0) keys.insert(std::ranges::lower_bound(keys, field.key), field.key);
      if (keys.empty() || keys.size() > format::kMaxFields) continue;
      const FieldFilter filter(best.filter.rule(), keys);
      const std::size_t size = size_with(filter, best.block_size) + sizeof(FieldKey) * keys.size();
      if (size >= best.size) continue;
      best.filter = filter;
      best.size = size;
    }
  }

 private:
  /// `apply` filters one block.
  template <class Apply>
  std::size_t trial(std::size_t block_size, const Apply& apply) const {
    std::string text(sample_);
    for (std::size_t at = 0; at < text.size(); at += block_size)
      apply(std::span(&text[at], std::min(block_size, text.size() - at)));
    return format::compress_parts({&text, 1}, effort_.is_thorough ? kThoroughTrialLevel : kQuickTrialLevel).size();
  }

  std::optional<Candidate> try_rule(FieldRule rule, std::uint32_t block_size) const {
    std::vector<Field> fields = estimate_fields(rule, sample_, block_size);
    std::vector<FieldKey> keys;
    double saving = 0;
    for (const Field& field : fields) {
      if (field.saving <= 0 || keys.size() == format::kMaxFields) break;
      keys.push_back(field.key);
      saving += field.saving;
    }
    if (keys.empty() || saving < kMinEstimate * static_cast<double>(sample_.size())) return std::nullopt;
    std::ranges::sort(keys);
    const FieldFilter filter(rule, keys);
    return Candidate{filter, block_size, size_with(filter, block_size) + sizeof(FieldKey) * keys.size(),
                     std::move(fields)};
  }

  std::string_view sample_;
  FieldEffort effort_;
  std::size_t plain_size_;
};

}  // namespace

const std::optional<FoundFields>& FieldFinder::next(std::string_view piece) {
  const std::size_t size = std::min(piece.size(), effort_.is_thorough ? kPieceSize : kQuickSample);
  const std::string_view sample = piece.substr((piece.size() - size) / 2, size);
  std::optional<FoundFields> earlier = std::exchange(found_, std::nullopt);
  if (static_cast<std::size_t>(std::ranges::count_if(sample, format::is_digit)) * kMostBytesPerDigit < size)
    return found_;

  const FieldTrials trials(sample, effort_);
  const auto plain = static_cast<double>(trials.plain_size());
  const double share_of_text = plain / static_cast<double>(size);
  if (to_pass_ != 0 && std::max(share_of_text, failed_share_) < kAlikeFactor * std::min(share_of_text, failed_share_)) {
    --to_pass_;
    return found_;
  }
  const std::size_t earlier_size = earlier ? trials.size_with(earlier->filter, earlier->block_size) : 0;
  if (earlier && is_below(earlier_size, std::min(share_ + kToleratedRise, kMaxShareOfRival), trials.plain_size()))
    return found_ = std::move(earlier);

  std::optional<Candidate> best = trials.search();
  const std::size_t rival = best || earlier ? trials.size_with_templates() : 0;
  if (best && effort_.is_thorough && is_below(best->size, kHopelessShare, rival)) trials.try_each_common_field(*best);
  if (earlier && !(best && is_below(best->size, kMaxShareOfEarlier, earlier_size)))
    best = Candidate{earlier->filter, earlier->block_size, earlier_size, {}};
  if (!best || !is_below(best->size, effort_.has_large_blocks ? kMaxShareOfRival : kMaxShareForFastReads, rival)) {
    to_pass_ = std::min(2 * failures_++ + (effort_.is_thorough ? 0 : 1), kMostPassed);
    failed_share_ = share_of_text;
    return found_;
  }
  failures_ = to_pass_ = 0;
  share_ = static_cast<double>(best->size) / plain;
  return found_ = FoundFields{best->filter, best->block_size, 8 * (1 - share_) * share_of_text};
}

}  // namespace vfarch::packing
