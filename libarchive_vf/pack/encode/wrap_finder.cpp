#include "pack/encode/wrap_finder.h"

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

namespace vfarch::packing {
namespace {

/// Narrower lines of one length are a list.
constexpr std::size_t kMinWrapWidth = 40;

/// Calls `visit(offset, width)` for each line that has the width of the one after it.
template <class Visit>
void for_each_twin_line(std::string_view block, const Visit& visit) {
  std::size_t last_width = 0;
  for (std::size_t at = 0, end = 0; (end = block.find('\n', at)) != std::string_view::npos; at = end + 1) {
    const std::size_t width = end - at;
    if (width == last_width && width >= kMinWrapWidth && width <= UINT8_MAX) visit(at - width - 1, width);
    last_width = width;
  }
}

/// The rows of a table have one width too, but there a byte is likelier to equal the one below it than that one's
/// neighbour. Wrapped text knows no columns.
bool has_columns(std::string_view block, std::size_t width) {
  std::size_t unlike_below = 0;
  std::size_t unlike_beside = 0;
  for_each_twin_line(block, [&](std::size_t at, std::size_t own_width) {
    if (own_width != width) return;
    for (std::size_t i = at; i + 1 < at + width; ++i) {
      unlike_below += block[i] != block[i + width + 1] ? 1 : 0;
      unlike_beside += block[i] != block[i + width + 2] ? 1 : 0;
    }
  });
  return 8 * unlike_below <= 7 * unlike_beside;
}

}  // namespace

std::optional<format::LineWrap> find_wrap(std::string_view block) {
  std::array<std::size_t, UINT8_MAX + 1> bytes_by_width{};
  for_each_twin_line(block, [&](std::size_t, std::size_t width) { bytes_by_width[width] += width; });
  const auto most = std::ranges::max_element(bytes_by_width);
  const format::LineWrap wrap{static_cast<std::uint8_t>(most - bytes_by_width.begin())};
  if (*most <= block.size() / 4 || has_columns(block, wrap.width) || !format::wrap_filter_fits(wrap, block)) return {};
  return wrap;
}

}  // namespace vfarch::packing
