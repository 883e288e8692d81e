#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

namespace vfarch::packing {

/// What some bytes look like, at a glance. A wrong guess costs size or time, never correctness.
enum class Texture { plain, x86_code, noise };

struct Stretch {
  std::size_t length;
  Texture texture;
};

/// Whether all byte values are about equally frequent, as in compressed data. It needs a few hundred bytes to say so.
bool looks_like_noise(std::string_view bytes);

/// Cuts `bytes` into long stretches of one texture.
std::vector<Stretch> split_by_texture(std::string_view bytes);

}  // namespace vfarch::packing
