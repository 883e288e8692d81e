#pragma once

// Memory for the lists that grow with the number of files. It comes in pages. Once there are more than a budget allows,
// those that have not been used lately *spill* to a temporary file, and are read back when they are next needed. The
// packer goes through its lists mostly in order, so that costs little, and its hash tables stay in memory because
// they are used all the time.

#include <cstdint>
#include <optional>
#include <vector>

#include "format/base/bytes.h"
#include "keys/scratch_file.h"

namespace vfarch::packing {

/// For one thread. Every method may throw an Error about the temporary file.
class SpillPool {
 public:
  using PageId = std::uint32_t;
  static constexpr std::size_t kPageSize = 4096;

  explicit SpillPool(std::uint64_t cap = 0) { set_cap(cap); }

  /// In bytes. With 0 the budget grows slowly with the lists, and is given up if there is no room on disk.
  void set_cap(std::uint64_t cap);

  /// A page of zeros.
  PageId add();
  void release(PageId id);

  /// The bytes stay where they are until the next call of any method.
  const char* read(PageId id) { return touch(id).bytes.get(); }
  char* write(PageId id) {
    Page& page = touch(id);
    page.is_changed = true;
    return page.bytes.get();
  }

  std::uint64_t bytes_in_memory() const { return resident_.size() * kPageSize; }

 private:
  struct Page {
    format::Array<char> bytes;  ///< Null while it is spilled, or free.
    std::uint32_t place = 0;    ///< In `resident_`.
    std::uint32_t version = 0;  ///< Of its bytes in the file.
    bool is_changed = false;    ///< Since it was last written to the file.
    bool was_used = false;      ///< Since the search for a page to spill last passed it.
  };

  Page& touch(PageId id) {
    Page& page = pages_[id];
    if (!page.bytes) [[unlikely]] {
      load(id);
    }
    page.was_used = true;
    return page;
  }

  std::size_t budget_in_pages() const;
  void load(PageId id);

  /// Memory for one more page, taken from another if the budget is spent.
  format::Array<char> make_room();
  format::Array<char> spill_one();
  void enter(PageId id, format::Array<char> bytes);
  format::Array<char> leave(PageId id);

  std::vector<Page> pages_;
  std::vector<PageId> free_;
  std::vector<PageId> resident_;
  std::size_t hand_ = 0;  ///< Where in `resident_` the search for a page to spill goes on.
  std::uint64_t cap_ = 0;
  bool can_spill_ = true;
  std::optional<keys::ScratchFile> file_;  ///< Page n is its nth page.
};

}  // namespace vfarch::packing
