#pragma once

// Tells a reader who walks a tree from one who jumps about, and chooses the files to store ahead for the first.
//
// The kernel does not tell the daemon of opens, nor of reads that its cache can answer. So the daemon sees only
// listings, and the first read of each file that it has not stored. A walk shows as reads of neighbours in a listed
// directory: forwards, as grep and tar go, or backwards, as ripgrep does. Such reads raise a score, and jumps lower it.
// While the score is high, each read in order allows a *window* of the directory's further files to be stored.
//
// The file just before each window is left out: the *fence*. The reader must ask for it, which shows that the walk goes
// on, and earns the next window. When the walk ends, no fence is read, and storing stops. The fence also keeps the
// reader from running into the file that is being stored.

#include <chrono>
#include <cstdint>
#include <deque>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include "file_range.h"

namespace vfarch::fusefs {

/// For one thread at a time.
class WalkPlanner {
 public:
  using Clock = std::chrono::steady_clock;

  /// The most bytes in a window, where a small file counts as kMinWeight.
  static constexpr std::uint64_t kMaxWindow = 4U << 20;
  static constexpr std::uint64_t kMinWeight = 8U << 10;

  /// Listings are remembered up to this many files in all, and then the oldest are forgotten.
  static constexpr std::size_t kMaxListed = 100'000;

  /// Notes the next files of a directory's listing: the regular ones that are not empty, each whole.
  void note_listing(Node directory, bool is_start, std::span<const FileRange> files);

  /// Notes that the kernel has taken in the whole listing. Returns whether that is part of a walk.
  bool note_end_of_listing(Node directory, Clock::time_point now);

  /// Notes a read at the start of a file. Returns whether it is part of a walk.
  bool note_read(Node file, Clock::time_point now);

  bool goes_forwards() const { return step_ > 0; }

  /// Whether a reader of the first file may be at the second in a moment.
  bool are_close(Node first, Node second) const;

  bool has_work() const { return !active_.empty(); }

  /// The next file to store, or its start. No file comes twice, unless it is listed again.
  std::optional<FileRange> take();

  /// Stores no more in this file's directory, until a read earns another window.
  void give_up_near(Node file);

 private:
  using Index = std::ptrdiff_t;

  struct Directory {
    std::vector<FileRange> files;
    std::vector<bool> is_done;    ///< For each file: read, or given out to be stored.
    std::optional<Index> last;    ///< The file that was read last.
    Index origin = 0;             ///< The file at which the reads in order began.
    Index step = 1;               ///< Their direction.
    std::optional<Index> next;    ///< Where storing goes on. Every active directory has one.
    std::uint64_t allowance = 0;  ///< What is left of the window.

    bool has(Index index) const { return index >= 0 && index < std::ssize(files); }

    /// The first file from `index` on, in the direction of the reads, that is not done. It may lie outside.
    Index skip_done(Index index) const;
  };

  struct Place {
    Node directory = 0;
    Index index = 0;
  };

  enum class Order { next, near, jump };

  Order judge(Directory& directory, Index index) const;
  void open_window(Node number, Directory& directory, Index fence);
  void forget(Node directory);
  void end_walk();

  std::unordered_map<Node, Directory> directories_;
  std::unordered_map<Node, Place> places_;  ///< Of each file in `directories_`. A hard link has only its first.
  std::deque<Node> by_age_;                 ///< The keys of `directories_`, oldest first.
  std::size_t listed_ = 0;                  ///< The size of `places_`, at most kMaxListed.
  std::vector<Node> active_;  ///< Directories with a window. The last comes first, as walks go depth first.
  int score_ = 0;
  Index step_ = 1;  ///< The direction of the last reads in order.
  std::uint64_t window_ = 0;
  unsigned unread_listings_ = 0;
  Clock::time_point last_in_order_;
};

}  // namespace vfarch::fusefs
