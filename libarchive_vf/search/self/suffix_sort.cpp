#include "search/self/suffix_sort.h"

// Debian builds most of libsdsl.a in a way that a shared library cannot link, and libsdsl.so takes milliseconds to
// start. The sorter is all in its header, so this file keeps it from needing either. That header defines an object
// which sets up files in memory at every start, and this macro makes it an unused pointer.
#define init_ram_fs *init_ram_fs [[maybe_unused]]  // NOLINT(bugprone-macro-parentheses)
#include <sdsl/qsufsort.hpp>
#undef init_ram_fs

namespace vfarch::search {
namespace {

/// A plain vector with what the sorter asks of sdsl-lite's own, which would need the library's memory manager.
struct SortedWords : std::vector<std::uint32_t> {
  using vector::vector;

  static std::uint8_t width() { return 32; }
};

}  // namespace
}  // namespace vfarch::search

/// The sorter asks for two bits more than its values have, and sort_suffixes() requires that they fit.
template <>
void sdsl::util::expand_width(vfarch::search::SortedWords& /*words*/, std::uint8_t /*width*/) {}

namespace vfarch::search {

std::vector<std::uint32_t> sort_suffixes(std::vector<std::uint32_t> text) {
  SortedWords ranks;
  SortedWords starts;
  ranks.swap(text);
  sdsl::qsufsort::sorter<SortedWords>().do_sort(starts, ranks);
  starts.swap(text);
  return text;
}

}  // namespace vfarch::search
