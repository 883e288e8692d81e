#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

namespace vfarch::packing {

/// What some bytes look like, at a glance. A wrong guess costs size or time, never correctness.
enum class ContentKind { plain, x86_code, noise };

struct Stretch {
  std::size_t length;
  ContentKind kind;
};

/// Whether all byte values are about equally frequent, as in compressed data. It needs a few hundred bytes to say so.
bool looks_like_noise(std::string_view bytes);

/// Whether they have as many calls as x86 code has.
bool looks_like_code(std::string_view bytes);

/// Cuts `bytes` into long stretches of one kind.
/// Without `finds_code`, code counts as plain.
std::vector<Stretch> split_by_kind(std::string_view bytes, bool finds_code = true);

}  // namespace vfarch::packing
