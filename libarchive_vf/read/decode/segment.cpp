// Decodes a range of bytes from one segment.
//
// The boundary index gives the *stride*, a fixed number of codewords, that holds the first byte. The pages of the body
// that hold the needed strides are fetched and verified, and their codewords unpacked. decode_exactly() then expands
// the codewords that overlap the range into a scratch *window*, and copies the wanted bytes out. decode_in_bulk() is
// for long reads with a phrase table, and copies whole strides straight to the caller's buffer. Both check that each
// stride's phrases add up to the length that the index gives.

#include "read/decode/segment.h"

#include <algorithm>
#include <array>

#include "read/decode/compact_expand.h"
#include "read/decode/expand.h"
#include "read/decode/filtered_read.h"

namespace vfarch::read {
namespace {

using format::kBodyPageSize;
using format::LocalSymbol;

/// The short path works on about this many bytes at a time, so that its lists stay in the first-level cache.
constexpr std::uint32_t kWindowGoal = 6144;
constexpr std::uint32_t kMaxWindowStrides = 128;

/// A shorter read has few whole strides to copy straight to its buffer.
constexpr std::size_t kMinBulk = 2048;

/// The long path unpacks this many codewords at a time: a multiple of every stride.
constexpr std::uint32_t kBatch = 2048;

/// A segment starts to keep its pages only after this many fetches. Fresh memory for a body costs more than they do,
/// and most segments of a large archive are read no more often.
constexpr std::uint32_t kFetchesBeforeKeeping = 2;

ExpandScratch& thread_scratch() {
  thread_local const auto scratch = std::make_unique_for_overwrite<ExpandScratch>();
  return *scratch;
}

/// The most codewords that are fetched at once.
constexpr std::uint32_t kMaxFetch = 16 * kBatch;
static_assert(kMaxWindowStrides * format::kMaxStride <= kMaxFetch);

char* thread_pages() {
  thread_local const auto pages = format::make_array<char>(kMaxFetch * sizeof(LocalSymbol) + 2 * kBodyPageSize);
  return pages.get();
}

/// How many of the items start before `offset`. Counting has no branch to mispredict, as searching has.
std::uint32_t count_before(const Item* items, std::uint32_t count, std::uint32_t offset) {
  std::uint32_t before = 0;
  for (std::uint32_t i = 0; i < count; ++i) before += item_offset(items[i]) < offset ? 1 : 0;
  return before;
}

std::uint32_t size_of(std::span<char> bytes) { return static_cast<std::uint32_t>(bytes.size()); }

}  // namespace

Segment::Segment(const ArchiveFile& file, format::Kernel kernel, const format::SegmentRecord& record,
                 std::string_view head, const format::SegmentFields& fields,
                 std::shared_ptr<const format::Dictionary> dictionary, bool keep_pages, format::Pool& pool,
                 std::vector<std::uint32_t>* imports)
    : head_(kernel, head, fields, record.content_offset, *dictionary, pool, imports),
      kernel_(kernel),
      dictionary_(std::move(dictionary)),
      pool_(pool),
      file_(file),
      record_(record) {
  if (fields.compact()) compact_ = std::make_unique<const CompactBody>(file, body_start(), kernel, head_);
  // A stored segment keeps no pages, because the kernel's page cache holds the very same bytes.
  if (!keep_pages || !fields.has_fixed_width()) return;
  page_is_loaded_ = std::vector<std::atomic<bool>>(format::divide_up(fields.body_size(), kBodyPageSize));
}

template <class Decode>
std::uint64_t Segment::read_through_filter(std::uint32_t offset, std::span<char> out, const Decode& decode) const {
  if (fields().filter == format::SegmentFilter::none) return decode(offset, out);
  std::uint64_t codewords = 0;
  const auto source = [&](std::uint32_t from, std::span<char> bytes) { codewords += decode(from, bytes); };
  read_filtered(kernel_, head_.filter(), std::cref(source), offset, out);
  return codewords;
}

std::uint64_t Segment::read(std::uint32_t offset, std::span<char> out, const PhraseTable* table,
                            std::span<const char> body) const {
  if (fields().stored()) {
    read_stored(offset, out);
    return 0;
  }
  Fetched fetched{body.data(), 0, static_cast<std::uint32_t>(body.size())};
  return read_through_filter(offset, out, [&](std::uint32_t from, std::span<char> bytes) {
    return compact_ ? expand_compact(*compact_, from, bytes) : decode(from, bytes, table, fetched);
  });
}

std::uint64_t Segment::read(std::uint32_t offset, std::span<char> out, const CompactText& text) const {
  return read_through_filter(offset, out, [&](std::uint32_t from, std::span<char> bytes) {
    if (from + bytes.size() > text.size()) return expand_compact(*compact_, from, bytes);
    std::memcpy(bytes.data(), text.bytes() + from, bytes.size());
    return std::uint64_t{0};
  });
}

std::uint64_t Segment::read_whole(char* out) const {
  const std::span all(out, fields().length);
  if (fields().stored()) return read(0, all, nullptr);
  if (!compact_) {
    const PhraseTable table(kernel_, head_, *dictionary_);
    return read(0, all, &table);
  }
  const std::uint64_t codewords = InOrderDecoder(*compact_, out, format::plain_pool()).decode_to(fields().length);
  if (fields().filter != format::SegmentFilter::none) head_.filter().undo(kernel_, all, 0);
  return codewords;
}

void Segment::read_pages(std::uint32_t first_page, std::span<char> out) const {
  file_.read_verified(
      body_start() + first_page * kBodyPageSize, out, "the content", [&](std::size_t number, std::string_view rest) {
        const std::string_view page = rest.substr(0, kBodyPageSize);
        return head_.page_is_intact(first_page + static_cast<std::uint32_t>(number), page) ? page.size() : 0;
      });
}

void Segment::read_stored(std::uint32_t offset, std::span<char> out) const {
  while (!out.empty()) {
    const std::uint32_t skipped = offset % kBodyPageSize;
    std::uint32_t size = size_of(out) / kBodyPageSize * kBodyPageSize;
    if (skipped == 0 && size != 0) {
      read_pages(offset / kBodyPageSize, out.first(size));
    } else {
      std::array<char, kBodyPageSize> page;
      const std::uint32_t page_size = std::min(kBodyPageSize, fields().length - (offset - skipped));
      read_pages(offset / kBodyPageSize, {page.data(), page_size});
      size = std::min(size_of(out), page_size - skipped);
      std::memcpy(out.data(), &page[skipped], size);
    }
    offset += size;
    out = out.subspan(size);
  }
}

Segment::Fetched Segment::fetch(std::uint32_t first, std::uint32_t last) const {
  auto [begin, end] = head_.body_range(first, last);
  begin -= begin % kBodyPageSize;
  end =
      std::min(fields().body_size(), static_cast<std::uint32_t>(format::divide_up(end, kBodyPageSize) * kBodyPageSize));
  char* const buffer = thread_pages();
  read_pages(begin / kBodyPageSize, {buffer, end - begin});
  return {buffer, begin, end};
}

void Segment::keep(std::uint32_t first, std::uint32_t last) const {
  const auto [begin, end] = head_.body_range(first, last);
  const auto last_page = static_cast<std::uint32_t>(format::divide_up(end, kBodyPageSize));
  for (std::uint32_t page = begin / kBodyPageSize; page < last_page; ++page) {
    if (page_is_loaded_[page].load(std::memory_order_acquire)) continue;
    const std::lock_guard lock(loading_);
    std::uint32_t gap_end = page;
    while (gap_end < last_page && !page_is_loaded_[gap_end]) ++gap_end;
    if (gap_end == page) continue;
    if (!body_) body_ = format::make_array<char>(fields().body_size(), pool_);
    read_pages(page, {body_.get() + page * kBodyPageSize,
                      body_.get() + std::min(gap_end * kBodyPageSize, fields().body_size())});
    for (std::uint32_t i = page; i < gap_end; ++i) page_is_loaded_[i].store(true, std::memory_order_release);
  }
}

void Segment::keep_body() const {
  if (compact_) {
    std::vector<std::uint32_t> pages;
    for (std::uint32_t page = 0; page < compact_->code().page_count(); ++page) {
      if (compact_->kept(page) == nullptr) pages.push_back(page);
    }
    compact_->keep(pages);
  } else if (may_keep_pages()) {
    keep(0, fields().codeword_count);
    fetches_.store(kFetchesBeforeKeeping, std::memory_order_relaxed);
  }
}

void Segment::unpack(std::uint32_t first, std::span<LocalSymbol> out, Fetched& fetched) const {
  const std::uint32_t last = first + static_cast<std::uint32_t>(out.size());
  const auto [begin, end] = head_.body_range(first, last);
  if (begin < fetched.begin || end > fetched.end) {
    if (may_keep_pages() && fetches_.load(std::memory_order_relaxed) >= kFetchesBeforeKeeping) {
      keep(first, last);
      return head_.unpack_codewords(kernel_, &body_[begin], first, out);
    }
    fetched = fetch(first, last);
    fetches_.fetch_add(1, std::memory_order_relaxed);
  }
  head_.unpack_codewords(kernel_, fetched.bytes + (begin - fetched.begin), first, out);
}

void Segment::read_codewords(std::uint32_t first, std::span<LocalSymbol> out) const {
  for (std::uint32_t done = 0; done < out.size(); done += kMaxFetch) {
    const auto count = static_cast<std::uint32_t>(std::min<std::size_t>(kMaxFetch, out.size() - done));
    Fetched fetched = may_keep_pages() && count < kBatch ? Fetched{} : fetch(first + done, first + done + count);
    unpack(first + done, out.subspan(done, count), fetched);
  }
}

std::uint64_t Segment::decode(std::uint32_t offset, std::span<char> out, const PhraseTable* table,
                              Fetched& fetched) const {
  if (table != nullptr && out.size() >= kMinBulk) return decode_in_bulk(offset, out, *table, fetched);
  __builtin_prefetch(page_is_loaded_.data());
  return decode_exactly(head_.index().find(offset), offset, out, table, fetched);
}

std::uint64_t Segment::decode_exactly(Stride stride, std::uint32_t offset, std::span<char> out,
                                      const PhraseTable* table, Fetched& fetched) const {
  ExpandScratch& scratch = thread_scratch();
  const std::uint8_t* const lengths = head_.lengths();
  const std::uint32_t end = offset + size_of(out);
  std::uint64_t codewords = 0;
  for (std::uint32_t position = offset; position < end;) {
    // Take whole strides until the window is full, and check that their phrases fill them exactly.
    const std::uint32_t window_begin = stride.begin;
    const std::uint32_t first_number = first_codeword(stride.number);
    std::array<std::uint32_t, kMaxWindowStrides> stride_ends;
    std::uint32_t strides = 0;
    std::uint32_t count = 0;
    do {
      stride_ends[strides++] = stride.end - window_begin;
      count = first_codeword(stride.number + 1) - first_number;
      if (stride.end >= end) break;
      stride = head_.index().next(stride);
    } while (stride.end - window_begin <= kWindowGoal && strides < kMaxWindowStrides);
    unpack(first_number, {scratch.symbols, count}, fetched);
    std::uint32_t window_size = 0;
#pragma GCC unroll 4
    for (std::uint32_t i = 0; i < count; ++i) {
      scratch.codewords[i] = make_item(scratch.symbols[i], window_size);
      window_size += lengths[scratch.symbols[i]];
    }
    if (window_size != stride_ends[strides - 1]) format::index_disagrees();
    for (std::uint32_t i = 1; i < strides; ++i) {
      if (item_offset(scratch.codewords[i * fields().stride]) != stride_ends[i - 1]) format::index_disagrees();
    }

    // Expand only the codewords that overlap the range.
    const std::uint32_t from = position - window_begin;
    const std::uint32_t to = std::min(window_size, end - window_begin);
    const Item* const first =
        scratch.codewords + count_before(scratch.codewords, std::min(count, fields().stride), from + 1) - 1;
    const std::uint32_t last_stride = (strides - 1) * fields().stride;
    const Item* const last =
        scratch.codewords + last_stride + count_before(scratch.codewords + last_stride, count - last_stride, to);
    if (table != nullptr) {
      table->copy({&scratch.symbols[first - scratch.codewords], &scratch.symbols[last - scratch.codewords]},
                  scratch.window + item_offset(*first), scratch.window + window_size);
    } else {
      expand(kernel_, head_, *dictionary_, {first, last}, scratch, {from, to});
    }
    std::memcpy(&out[position - offset], scratch.window + from, to - from);
    position += to - from;
    codewords += last - first;
  }
  return codewords;
}

std::uint64_t Segment::decode_in_bulk(std::uint32_t offset, std::span<char> out, const PhraseTable& table,
                                      Fetched& fetched) const {
  const format::BoundaryIndex& index = head_.index();
  const std::uint32_t end = offset + size_of(out);
  Stride stride = index.find(offset);
  const std::uint32_t last = first_codeword(index.find(end - 1).number + 1);
  // Fetches much at a time, and never into `body_`: a reader who passes through has no use for kept pages.
  const auto fetch_batch = [&](std::uint32_t first) {
    if (first >= last) format::index_disagrees();
    const auto [from, to] = head_.body_range(first, std::min(last, first + kBatch));
    if (from < fetched.begin || to > fetched.end) fetched = fetch(first, std::min(last, first + kMaxFetch));
  };
  fetch_batch(first_codeword(stride.number));

  // Strides that the range holds in part, or with no room after them for a wide copy, go through the window.
  std::uint64_t codewords = 0;
  if (stride.begin != offset) {
    codewords = decode_exactly(stride, offset, out.first(std::min(stride.end, end) - offset), &table, fetched);
    if (stride.end >= end) return codewords;
    stride = index.next(stride);
  }
  std::array<LocalSymbol, kBatch> batch;
  for (std::span<LocalSymbol> ready; stride.end + PhraseTable::kSlack <= end; stride = index.next(stride)) {
    if (ready.empty()) {
      const std::uint32_t first = first_codeword(stride.number);
      fetch_batch(first);
      ready = {batch.data(), std::min(kBatch, last - first)};
      unpack(first, ready, fetched);
    }
    const std::size_t count = std::min<std::size_t>(fields().stride, ready.size());
    char* const stride_end = &out[stride.end - offset];
    if (table.copy(ready.first(count), &out[stride.begin - offset], stride_end) != stride_end)
      format::index_disagrees();
    ready = ready.subspan(count);
    codewords += count;
  }
  return codewords + decode_exactly(stride, stride.begin, out.subspan(stride.begin - offset), &table, fetched);
}

std::size_t Segment::memory_size() const {
  return sizeof(Segment) + head_.memory_size() + (may_keep_pages() ? fields().body_size() : 0) +
         page_is_loaded_.size() + (compact_ ? compact_->memory_size() : 0);
}

}  // namespace vfarch::read
