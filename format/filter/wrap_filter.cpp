#include "format/filter/wrap_filter.h"

#include <algorithm>
#include <string>

#include "format/base/bytes.h"

namespace vfarch::format {
namespace {

/// The filtered block without its padding. The first byte is the width of the first line, which began earlier.
std::string unwrapped(LineWrap wrap, std::string_view rest) {
  std::size_t width = std::min<std::size_t>(rest.find('\n'), wrap.width);
  std::string out(1, static_cast<char>(width));
  out.reserve(rest.size());
  for (; !rest.empty(); width = wrap.width) {
    const std::size_t newline = rest.find('\n');
    const std::string_view line = rest.substr(0, newline == std::string_view::npos ? newline : newline + 1);
    rest.remove_prefix(line.size());
    out += line.substr(0, width);
    // An empty line after a full one would look like an escape.
    if (line.size() > width && (newline != width || rest.starts_with('\n'))) (out += '\n') += line.substr(width);
  }
  return out;
}

}  // namespace

bool wrap_filter_fits(LineWrap wrap, std::string_view block) { return unwrapped(wrap, block).size() <= block.size(); }

void apply_wrap_filter(LineWrap wrap, std::span<char> block) {
  const std::string text = unwrapped(wrap, {block.data(), block.size()});
  require(text.size() <= block.size(), "a block has too few full lines for its filter");
  std::fill(std::ranges::copy(text, block.begin()).out, block.end(), '\n');
}

void undo_wrap_filter(LineWrap wrap, std::span<char> bytes) {
  if (bytes.empty()) return;
  const std::string filtered(bytes.begin() + 1, bytes.end());
  std::string_view rest = filtered;
  // Copies up to a newline, or `most` bytes. Returns whether the line has ended.
  const auto copy_line = [&](std::size_t most) {
    const std::string_view part = rest.substr(0, std::min(most, bytes.size()));
    const std::size_t newline = part.find('\n');
    const std::size_t size = part.copy(bytes.data(), newline == std::string_view::npos ? newline : newline + 1);
    rest.remove_prefix(size);
    bytes = bytes.subspan(size);
    return newline != std::string_view::npos;
  };
  for (std::size_t width = static_cast<std::uint8_t>(bytes[0]); !bytes.empty(); width = wrap.width) {
    if (copy_line(width) || bytes.empty()) continue;
    if (rest.starts_with('\n')) {
      rest.remove_prefix(1);
      copy_line(rest.size());
    } else {
      bytes[0] = '\n';
      bytes = bytes.subspan(1);
    }
  }
}

}  // namespace vfarch::format
