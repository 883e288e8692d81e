#pragma once

#include <array>
#include <string_view>
#include <vector>

namespace vfarch::grammar {

/// The `count` substrings of `text` that occur most often, of 2 to `max_length` bytes each, or as many as occur twice.
/// They point into `text`, which is shorter than 4 GiB.
std::vector<std::string_view> frequent_substrings(std::string_view text, std::size_t count, std::size_t max_length);

/// What share of the text each byte value has. All are 0 for an empty one.
using ByteShares = std::array<double, 256>;
ByteShares byte_shares(std::string_view text);

/// The text's order-0 entropy, in bits per byte.
double byte_entropy(std::string_view text);

}  // namespace vfarch::grammar
