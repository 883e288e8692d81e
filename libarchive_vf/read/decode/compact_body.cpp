#include "read/decode/compact_body.h"

#include <algorithm>
#include <array>

namespace vfarch::read {
namespace {

using format::EntryRun;
using format::kPageCodewords;

/// The most pages in one read of the archive: about 64 KiB, which stay in the processor's cache.
constexpr std::uint32_t kMaxPagesFetched = 16;

/// A read finds the pages that it needs one level of copies at a time. From a server, this much of the body before the
/// read costs less than those trips.
constexpr std::uint32_t kLookBack = 1U << 20;

char* thread_compact_pages() {
  thread_local const auto pages =
      format::make_array<char>(kMaxPagesFetched * format::kMaxCompactPageSize + format::kCompactPageReach);
  return pages.get();
}

}  // namespace

CompactBody::CompactBody(const ArchiveFile& file, std::uint64_t start, format::Kernel kernel,
                         const format::SegmentHead& head)
    : file_(file), start_(start), kernel_(kernel), head_(head), kept_(code().page_count()) {}

CompactBody::~CompactBody() {
  for (const std::atomic<EntryRun*>& runs : kept_) delete[] runs.load();
}

std::uint32_t CompactBody::codewords_in(std::uint32_t page) const {
  return std::min(kPageCodewords, head_.fields().codeword_count - page * kPageCodewords);
}

template <class Visit>
void CompactBody::fetch(std::uint32_t first, std::uint32_t last, const Visit& visit) const {
  char* const buffer = thread_compact_pages();
  for (std::uint32_t page = first; page < last;) {
    const std::uint32_t end = std::min(last, page + kMaxPagesFetched);
    const std::uint32_t origin = code().page_offset(page);
    const auto bytes_of = [&](std::uint32_t one) {
      return std::string_view(buffer + (code().page_offset(one) - origin),
                              code().page_offset(one + 1) - code().page_offset(one));
    };
    file_.read_verified(start_ + origin, {buffer, code().page_offset(end) - origin}, "the content",
                        [&](std::size_t number, std::string_view) {
                          const std::uint32_t one = page + static_cast<std::uint32_t>(number);
                          return head_.page_is_intact(one, bytes_of(one)) ? bytes_of(one).size() : 0;
                        });
    for (; page < end; ++page) visit(page, bytes_of(page));
  }
}

void CompactBody::unpack(std::uint32_t page, std::string_view bytes, EntryRun* out) const {
  format::unpack_page(kernel_, code().boxes(), code().symbol_count(), bytes, page * kPageCodewords,
                      {out, codewords_in(page)});
}

void CompactBody::for_each_page(std::uint32_t first, std::uint32_t last,
                                const std::function<void(std::span<const EntryRun>)>& visit) const {
  std::array<EntryRun, kPageCodewords> runs;
  fetch(first, last, [&](std::uint32_t page, std::string_view bytes) {
    unpack(page, bytes, runs.data());
    visit({runs.data(), codewords_in(page)});
  });
}

void CompactBody::list(std::span<const std::uint32_t> pages, io::Needs& needs) const {
  const std::uint32_t end = code().page_offset(pages.back() + 1);
  for (const std::uint32_t page : pages) {
    needs.ranges.push_back(
        {start_ + code().page_offset(page), code().page_offset(page + 1) - code().page_offset(page)});
  }
  if (end <= kLookBack) needs.guesses.push_back({start_, end});
}

void CompactBody::keep(std::vector<std::uint32_t>& pages) const {
  std::ranges::sort(pages);
  pages.erase(std::unique(pages.begin(), pages.end()), pages.end());
  if (!pages.empty()) file_.will_need(io::Need::planned, [&](io::Needs& needs) { list(pages, needs); });
  for (std::size_t first = 0, last = 0; first < pages.size(); first = last) {
    while (last < pages.size() && pages[last] - pages[first] == last - first) ++last;
    fetch(pages[first], pages[last - 1] + 1, [&](std::uint32_t page, std::string_view bytes) {
      auto runs = format::make_array<EntryRun>(codewords_in(page) + kSlack);
      unpack(page, bytes, runs.get());
      // Of two threads that unpack one page, the second throws its runs away.
      EntryRun* none = nullptr;
      if (kept_[page].compare_exchange_strong(none, runs.get())) std::ignore = runs.release();
    });
  }
}

std::size_t CompactBody::memory_size() const {
  return head_.fields().codeword_count * sizeof(EntryRun) +
         kept_.size() * (sizeof kept_[0] + kSlack * sizeof(EntryRun));
}

}  // namespace vfarch::read
