#include "pack/encode/template_finder.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <span>
#include <string>

// Each number in the sample suggests a template: its digits, the marks between them, and the byte on each side.
// The commonest suggestions are then tried. Nothing here knows a format of logs, so a time in any notation, a sequence
// number and a process id are all found the same way.

namespace vfarch::packing {
namespace {

using format::is_digit;
using format::kMaxTemplateSize;
using format::NumberFilter;

/// One block in this many of a window is looked at.
constexpr std::size_t kTextSampleStep = 4;

/// Shorter numbers cost little as they are.
constexpr std::size_t kMinDigits = 3;

/// Suggestions are tried if they are among this many of the commonest, and were made this often.
constexpr std::size_t kMaxTried = 10;
constexpr std::ptrdiff_t kMinMatches = 6;

/// What a template must save to be taken up, and to be kept, in bits for each byte of the text. A packed log has about
/// 0.6, and each template costs a reader one more pass.
constexpr double kMinSaving = 0.007;
constexpr double kMinSavingToKeep = 0.002;

/// Differences lose what a number had in common with its line, so they must cost less than this share of it.
constexpr double kMaxCostShare = 0.85;

/// What each different value costs as a phrase of its own, in bits. Differences come again in the rest of the text, and
/// so bear only a part of that.
constexpr double kNewNumberBits = 14;
constexpr double kNewDifferenceBits = 8;

/// A template, padded with zero bytes.
using Suggestion = std::array<char, kMaxTemplateSize>;

bool joins_digits(char byte) { return byte == ':' || byte == '.' || byte == ','; }

/// The template for the number at [begin, end) of `text`, whose start and end it does not touch.
Suggestion suggest(std::string_view text, std::size_t begin, std::size_t end) {
  // The bytes on both sides keep out longer numbers. Of a long one only the last digits fit, which change most.
  const std::size_t last = end - begin + 1 == kMaxTemplateSize ? end : end + 1;
  const std::size_t first = last - std::min(last - begin + 1, kMaxTemplateSize);
  Suggestion suggestion{};
  std::ranges::transform(text.substr(first, last - first), suggestion.begin(),
                         [](char byte) { return is_digit(byte) ? '0' : byte; });
  return suggestion;
}

void add_suggestions(std::string_view text, std::vector<Suggestion>& suggestions) {
  for (std::size_t end = 0; end < text.size();) {
    const std::size_t begin = std::find_if(text.begin() + end, text.end(), is_digit) - text.begin();
    std::size_t digits = 0;
    for (end = begin; end < text.size(); ++end) {
      if (is_digit(text[end])) {
        ++digits;
      } else if (!joins_digits(text[end]) || end + 1 == text.size() || !is_digit(text[end + 1])) {
        break;
      }
    }
    if (digits >= kMinDigits && begin != 0 && end != text.size()) {
      suggestions.push_back(suggest(text, begin, end));
    }
  }
}

std::vector<NumberFilter> commonest_templates(std::span<const std::string> blocks) {
  std::vector<Suggestion> suggestions;
  for (const std::string& block : blocks) add_suggestions(block, suggestions);
  const auto key = [](const Suggestion& one) {
    return std::pair(format::load<std::uint64_t>(one.data()), format::load<std::uint64_t>(&one[8]));
  };
  std::ranges::sort(suggestions, {}, key);
  std::vector<std::pair<std::size_t, std::string_view>> counted;
  for (auto first = suggestions.begin(), last = first; first != suggestions.end(); first = last) {
    while (last != suggestions.end() && key(*last) == key(*first)) ++last;
    const std::string_view text(first->data(), ::strnlen(first->data(), first->size()));
    if (last - first >= kMinMatches && NumberFilter::is_template(text)) counted.emplace_back(last - first, text);
  }
  std::ranges::stable_sort(counted, std::greater{}, [](const auto& one) { return one.first; });
  std::vector<NumberFilter> filters;
  for (const auto& [count, text] : counted) {
    if (filters.size() < kMaxTried) filters.emplace_back(text);
  }
  return filters;
}

/// In bits. It is negative unless the differences clearly cost less than the numbers.
double saving(format::Kernel kernel, const NumberFilter& filter, std::span<const std::string> blocks) {
  std::vector<std::uint64_t> found;
  std::vector<std::int64_t> numbers;
  std::vector<std::int64_t> differences;
  for (const std::string& block : blocks) {
    found.clear();
    filter.read_numbers(kernel, block, found);
    // A block's first number stays as it is.
    for (std::size_t i = 1; i < found.size(); ++i) {
      numbers.push_back(static_cast<std::int64_t>(found[i]));
      differences.push_back(static_cast<std::int64_t>(found[i] - found[i - 1]));
    }
  }
  return kMaxCostShare * cost_of_numbers(numbers, kNewNumberBits) - cost_of_numbers(differences, kNewDifferenceBits);
}

}  // namespace

double cost_of_numbers(std::vector<std::int64_t>& numbers, double new_value_bits) {
  std::ranges::sort(numbers);
  const auto total = static_cast<double>(numbers.size());
  double bits = 0;
  for (auto first = numbers.begin(), last = first; first != numbers.end(); first = last) {
    while (last != numbers.end() && *last == *first) ++last;
    const auto count = static_cast<double>(last - first);
    bits += new_value_bits + count * std::log2(total / count);
    if (first != numbers.begin()) bits += std::log2(static_cast<double>(*first - first[-1]));
  }
  return bits;
}

FoundTemplates find_templates(format::Kernel kernel, std::string_view window, std::uint32_t block_size,
                              const format::NumberFilters& earlier) {
  std::vector<std::string> blocks;
  for (std::size_t at = 0; at < window.size(); at += kTextSampleStep * block_size)
    blocks.emplace_back(window.substr(at, block_size));
  double size = 0;
  for (const std::string& block : blocks) size += static_cast<double>(block.size());
  std::vector<NumberFilter> tried = earlier;
  for (const NumberFilter& filter : commonest_templates(blocks)) {
    if (std::ranges::find(earlier, filter) == earlier.end()) tried.push_back(filter);
  }
  FoundTemplates found;
  for (std::size_t i = 0; i < tried.size() && found.filters.size() < format::kMaxTemplates; ++i) {
    const double saved = saving(kernel, tried[i], blocks) / size;
    if (saved <= (i < earlier.size() ? kMinSavingToKeep : kMinSaving)) continue;
    // The next ones are judged on what this one leaves.
    for (std::string& block : blocks) tried[i].apply(kernel, block);
    found.filters.push_back(tried[i]);
    found.saving += saved;
  }
  return found;
}

}  // namespace vfarch::packing
