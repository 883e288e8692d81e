#include "grammar/substrings.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <queue>
#include <span>

namespace vfarch::grammar {

std::vector<std::string_view> frequent_substrings(std::string_view text, std::size_t count, std::size_t max_length) {
  if (text.size() <= max_length) return {};
  // A substring is a range of the places where it starts. The most frequent one is split by its next byte, and so on.
  struct Substring {
    std::uint32_t occurrences;
    std::uint32_t first;
    std::uint32_t length;

    // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the generated body.
    auto operator<=>(const Substring&) const = default;
  };
  std::vector<std::uint32_t> places(text.size() - max_length);
  std::vector<std::uint32_t> sorted(places.size());
  std::iota(places.begin(), places.end(), 0);
  std::priority_queue<Substring> waiting;
  waiting.push({static_cast<std::uint32_t>(places.size()), 0, 0});
  std::vector<std::string_view> found;
  while (!waiting.empty() && found.size() < count) {
    const auto [occurrences, first, length] = waiting.top();
    waiting.pop();
    if (length >= 2) found.push_back(text.substr(places[first], length));
    if (length == max_length) continue;
    const std::span range(&places[first], occurrences);
    const auto* const next_bytes = reinterpret_cast<const std::uint8_t*>(text.data()) + length;
    std::array<std::uint32_t, 256> starts{};
    for (const std::uint32_t place : range) ++starts[next_bytes[place]];
    std::uint32_t total = 0;
    for (std::uint32_t& start : starts) {
      if (start >= 2) waiting.push({start, first + total, length + 1});
      total += start;
      start = total - start;
    }
    for (const std::uint32_t place : range) sorted[starts[next_bytes[place]]++] = place;
    std::copy_n(sorted.begin(), range.size(), range.begin());
  }
  return found;
}

ByteShares byte_shares(std::string_view text) {
  ByteShares shares{};
  for (const char byte : text) ++shares[static_cast<std::uint8_t>(byte)];
  for (double& share : shares) share /= static_cast<double>(std::max<std::size_t>(text.size(), 1));
  return shares;
}

double byte_entropy(std::string_view text) {
  double bits = 0;
  for (const double share : byte_shares(text)) bits -= share > 0 ? share * std::log2(share) : 0;
  return bits;
}

}  // namespace vfarch::grammar
