// The order of an extraction. One thread walks the selection, makes the directories, and lists all else. Whenever the
// list is full, all threads make its entries: small ones in batches, and then each large file together. A further name
// of a file waits until the first is made. The directories get their metadata last.

#include "vfarch/tooling/extract.h"

#include <sys/stat.h>

#include <algorithm>
#include <unordered_map>
#include <vector>

#include <fmt/format.h>

#include "io/parallel.h"
#include "tree/restore/entry_maker.h"
#include "tree/restore/removal.h"

namespace vfarch {
namespace tree {
namespace {

/// A thread takes this many neighbours at a time, or fewer if they reach the size of a part. Two threads that create
/// files in one directory wait for each other, and with long batches they are seldom in the same one.
constexpr std::size_t kBatchSize = 256;

/// The entries that are listed at a time, so that their number does not decide the memory.
constexpr std::size_t kMaxEntries = 64U << 10;

class Extractor {
 public:
  explicit Extractor(Extraction& extraction)
      : extraction_(extraction),
        survey_(extraction.archive),
        directories_(extraction, survey_),
        maker_(extraction, directories_, survey_) {}

  void run() {
    const Destinations& destinations = extraction_.destinations;
    destinations.walk([&](const std::string& source, const Stat& stat) { return plan(source, stat); });
    if (const std::uint64_t count = destinations.stripped_away(); count != 0) {
      extraction_.warn(fmt::format("{} {} left out, with no name left after stripping", count,
                                   count == 1 ? "file is" : "files are"));
    }
    make_entries();
    directories_.finish();
  }

 private:
  /// Returns whether to go below `source`.
  bool plan(const std::string& source, const Stat& stat) {
    const std::optional<std::string> destination = extraction_.destinations.of(source);
    if (!destination) {
      const bool stands_for_root = extraction_.destinations.is_stripped_to_root(source);
      if (!stands_for_root || !extraction_.options.delete_extra || extraction_.root_is_new) return true;
      return extraction_.attempt("", [&] {
        directories_.prepare("", stat, Site::in_place, false);
        remove_extra(extraction_, "", stat.inode);
      });
    }
    const std::string& path = *destination;
    extraction_.count_path();
    Site parent = Site::in_place;
    if (!extraction_.attempt(path, [&] { parent = directories_.prepare_parents(source); })) return false;
    if (S_ISDIR(stat.mode)) {
      // Listing it here keeps a damaged directory from ending the walk.
      return extraction_.attempt(path, [&] {
        directories_.prepare(path, stat, parent, true);
        extraction_.archive.list(stat.inode, [](std::string_view, const Stat&) { return true; });
      });
    }
    if (const std::optional<std::string> rival = extraction_.destinations.rival_of(source)) {
      const Error clash(ErrorKind::refused,
                        {.file = extraction_.root.shown(path),
                         .cause = fmt::format("{} is left out, because {} gets the same name", source, *rival)});
      extraction_.options.overwrite ? extraction_.warn(clash.what())
                                    : void(extraction_.attempt(path, [&] { throw Error(clash); }));
    } else if (stat.links > 1 && !first_names_.try_emplace(stat.inode).second) {
      further_names_.push_back({path, stat, parent});
    } else {
      entries_.push_back({path, stat, parent});
      if (!has_total_) extraction_.bytes_total += stat.data_size;
    }
    if (entries_.size() + further_names_.size() >= kMaxEntries) {
      if (!has_total_) count_all_bytes();
      make_entries();
    }
    return true;
  }

  /// For progress, when the first entries are made before the last are listed. A hard link counts as its share.
  void count_all_bytes() {
    extraction_.bytes_total = 0;
    try {
      extraction_.destinations.walk([&](const std::string&, const Stat& stat) {
        extraction_.bytes_total += stat.data_size / stat.links;
        return true;
      });
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::damaged) throw;  // Damage is reported where the extraction meets it.
    }
    has_total_ = true;
  }

  static bool is_large(const Entry& entry) { return entry.stat.data_size > EntryMaker::kPartSize; }

  /// Where each batch starts, and last where all end.
  std::vector<std::size_t> batch_starts() const {
    const std::size_t most = std::clamp<std::size_t>(entries_.size() / extraction_.options.threads / 8, 1, kBatchSize);
    std::vector<std::size_t> starts{0};
    std::uint64_t bytes = 0;
    for (std::size_t end = 1; end <= entries_.size(); ++end) {
      if (!is_large(entries_[end - 1])) bytes += entries_[end - 1].stat.data_size;
      if (end < entries_.size() && end - starts.back() < most && bytes < EntryMaker::kPartSize) continue;
      starts.push_back(end);
      bytes = 0;
    }
    return starts;
  }

  void make_entries() {
    const std::vector<std::size_t> starts = batch_starts();
    io::parallel_for(starts.size() - 1, extraction_.options.threads, [&](std::size_t batch) {
      extraction_.advance(0);
      DirectoryCursor cursor(extraction_.root);
      for (std::size_t i = starts[batch]; i < starts[batch + 1]; ++i) {
        if (!is_large(entries_[i])) maker_.make(entries_[i], cursor);
      }
    });
    DirectoryCursor cursor(extraction_.root);
    for (Entry& entry : entries_) {
      if (is_large(entry)) maker_.make(entry, cursor);
      account(entry);
      if (entry.stat.links > 1) first_names_[entry.stat.inode] = std::move(entry);
    }
    for (Entry& entry : further_names_) {
      Entry& first = first_names_.at(entry.stat.inode);
      first.is_done ? maker_.link(entry, first, cursor) : maker_.make(entry, cursor);
      account(entry);
      if (!first.is_done) first = std::move(entry);
    }
    entries_.clear();
    further_names_.clear();
  }

  void account(const Entry& entry) {
    if (entry.is_done) entry.action ? extraction_.note(*entry.action, entry.path) : extraction_.count_unchanged();
  }

  Extraction& extraction_;
  Survey survey_;
  Directories directories_;
  EntryMaker maker_;
  std::vector<Entry> entries_;
  std::vector<Entry> further_names_;
  /// For each inode with several names, the one that the others are linked to once it is done.
  std::unordered_map<InodeNumber, Entry> first_names_;
  bool has_total_ = false;
};

}  // namespace
}  // namespace tree

ExtractSummary extract(const Archive& archive, const std::string& directory, const ExtractOptions& options) {
  tree::Extraction extraction(archive, directory, options);
  tree::Extractor(extraction).run();
  return extraction.summary();
}

}  // namespace vfarch
