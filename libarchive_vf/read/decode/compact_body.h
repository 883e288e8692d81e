#pragma once

#include <atomic>
#include <functional>
#include <span>
#include <vector>

#include "format/segment/segment.h"
#include "read/container/archive_file.h"

namespace vfarch::read {

/// The pages of a compact segment, fetched, verified and unpacked into entry runs. Thread-safe.
class CompactBody {
 public:
  /// This many runs can be loaded past the end of a kept page.
  static constexpr std::uint32_t kSlack = 8;

  /// `head` is a compact one. It and `file` must outlive this. The body starts at byte `start` of the file.
  CompactBody(const ArchiveFile& file, std::uint64_t start, format::Kernel kernel, const format::SegmentHead& head);
  CompactBody(const CompactBody&) = delete;
  CompactBody& operator=(const CompactBody&) = delete;
  ~CompactBody();

  format::Kernel kernel() const { return kernel_; }
  const format::SegmentHead& head() const { return head_; }
  const format::CompactHead& code() const { return *head_.compact(); }

  /// Gives `visit` the runs of the pages [first, last) in turn, and keeps nothing.
  void for_each_page(std::uint32_t first, std::uint32_t last,
                     const std::function<void(std::span<const format::EntryRun>)>& visit) const;

  /// The runs of a page, or null unless keep() was given it.
  const format::EntryRun* kept(std::uint32_t page) const { return kept_[page].load(std::memory_order_acquire); }

  /// Keeps these pages for good. They may come in any order and more than once, and are left sorted.
  void keep(std::vector<std::uint32_t>& pages) const;

  /// When all pages are kept.
  std::size_t memory_size() const;

 private:
  std::uint32_t codewords_in(std::uint32_t page) const;

  /// Fetches neighbouring pages together, and gives `visit` each one's number and verified bytes.
  template <class Visit>
  void fetch(std::uint32_t first, std::uint32_t last, const Visit& visit) const;

  void unpack(std::uint32_t page, std::string_view bytes, format::EntryRun* out) const;
  void list(std::span<const std::uint32_t> pages, io::Needs& needs) const;

  const ArchiveFile& file_;
  std::uint64_t start_;
  format::Kernel kernel_;
  const format::SegmentHead& head_;
  mutable std::vector<std::atomic<format::EntryRun*>> kept_;  ///< Each owns its array.
};

}  // namespace vfarch::read
