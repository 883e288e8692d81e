#include "write/spill/spill_lists.h"

#include <algorithm>
#include <array>

namespace vfarch::packing {
namespace {

constexpr std::size_t kPageSize = SpillPool::kPageSize;

/// A string's size, which stands before it.
using SizeField = std::array<char, sizeof(std::uint32_t)>;

}  // namespace

SpillTexts::Place SpillTexts::add(std::string_view text) {
  if (text.empty()) return 0;
  const Place place = end_;
  const auto size = std::bit_cast<SizeField>(static_cast<std::uint32_t>(text.size()));
  append({size.data(), size.size()});
  append(text);
  return place;
}

SpillTexts::Place SpillTexts::read(Place place, std::string& text) const {
  SizeField size{};
  if (place != 0) copy(place, size);
  text.resize(std::bit_cast<std::uint32_t>(size));
  copy(place + size.size(), text);
  return place + size.size() + text.size();
}

void SpillTexts::append(std::string_view bytes) {
  while (!bytes.empty()) {
    const std::size_t done =
        bytes.copy(pages_.write(end_ / kPageSize) + end_ % kPageSize, kPageSize - end_ % kPageSize);
    bytes.remove_prefix(done);
    end_ += done;
  }
}

void SpillTexts::copy(Place from, std::span<char> out) const {
  while (!out.empty()) {
    const std::size_t size = std::min<std::size_t>(out.size(), kPageSize - from % kPageSize);
    std::copy_n(pages_.read(from / kPageSize) + from % kPageSize, size, out.data());
    out = out.subspan(size);
    from += size;
  }
}

}  // namespace vfarch::packing
