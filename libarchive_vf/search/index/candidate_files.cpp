// Where the index leaves only a few segments to search, walking the whole tree would take longer than searching them.
// So the catalog is read backwards: from segments to the contents that use them, from contents to inodes, and from
// inodes to their names. No table has an index in that direction, so each is sifted whole, but on all cores, and with
// nothing kept of the other records. What remains is a small tree of *candidates*, which is walked as usual.

#include "search/index/candidate_files.h"

#include <sys/stat.h>

#include <algorithm>
#include <bitset>
#include <deque>
#include <functional>
#include <iterator>
#include <memory>

#include "decompress/decompress.h"
#include "io/parallel.h"

namespace vfarch::search {
namespace {

using format::ContentMark;
using format::Page;

/// With more than one segment in so many to search, most files are candidates.
constexpr std::size_t kMinSegmentsPerHit = 4;

/// A set in which most questions are answered by one bit.
class NumberSet {
 public:
  explicit NumberSet(std::vector<std::uint64_t> numbers) : numbers_(std::move(numbers)) {
    std::ranges::sort(numbers_);
    for (const std::uint64_t number : numbers_) low_bits_.set(number % low_bits_.size());
  }

  bool has(std::uint64_t number) const {
    return low_bits_[number % low_bits_.size()] && std::ranges::binary_search(numbers_, number);
  }

 private:
  std::vector<std::uint64_t> numbers_;
  std::bitset<1U << 17> low_bits_;
};

/// A page below the root, and what is needed to check it against its parent.
struct Branch {
  std::shared_ptr<const Page> parent;
  std::size_t row;
  std::optional<format::Key> bound;  ///< The table's first key after the page's.
};

/// Calls `sift(leaf, bound, found)` for each leaf, on any thread, and returns all that was found, in the table's order.
/// Unless `keeps_fruitful` and something was found in it, a leaf does not stay in the cache.
template <class Found, class Sift>
std::vector<Found> sift_table(const read::Reader& reader, const read::Table& table, unsigned threads,
                              bool keeps_fruitful, const Sift& sift) {
  std::vector<Found> all;
  if (table.root() == nullptr) return all;
  if (table.root()->level() == 0) {
    sift(*table.root(), std::nullopt, all);
    return all;
  }
  const auto load = [&](const Branch& branch) {
    std::shared_ptr<const Page> page = table.load(branch.parent->child(branch.row).ref);
    format::check_child(*branch.parent, branch.row, *page, branch.bound);
    return page;
  };
  std::vector<Branch> leaves;
  std::deque<std::shared_ptr<const Page>> inner;  // The bounds point into them.
  const std::function<void(const std::shared_ptr<const Page>&, const std::optional<format::Key>&)> descend =
      [&](const std::shared_ptr<const Page>& page, const std::optional<format::Key>& bound) {
        for (std::size_t row = 0; row < page->size(); ++row) {
          const Branch branch{page, row, row + 1 < page->size() ? page->key(row + 1) : bound};
          page->level() == 1 ? leaves.push_back(branch) : descend(inner.emplace_back(load(branch)), branch.bound);
        }
      };
  descend(inner.emplace_back(table.load(table.root_ref())), std::nullopt);

  std::vector<std::vector<Found>> found(leaves.size());
  io::parallel_for(leaves.size(), io::thread_count(threads), [&](std::size_t i) {
    sift(*load(leaves[i]), leaves[i].bound, found[i]);
    if (keeps_fruitful && !found[i].empty()) return;
    reader.cache().drop<format::Page>(leaves[i].parent->child(leaves[i].row).ref.offset);
  });
  for (std::vector<Found>& part : found) std::ranges::move(part, std::back_inserter(all));
  return all;
}

struct FoundContent {
  std::uint64_t number;
  bool may_match;  ///< If not, it may hold a NUL.
};

/// The table of contents, which has the files' sizes, is not read. A content's last extent reaches no other segment
/// after its last seam, so for this purpose it ends there.
std::vector<FoundContent> sift_extents(const read::Reader& reader, std::span<const PlannedSegment> segments,
                                       const IndexAnswer& answer, unsigned threads) {
  struct Notable {
    std::uint64_t begin;
    std::uint64_t end;
    bool may_match;
  };
  std::vector<Notable> notable;  // The segments that may hold a literal or a NUL.
  for (std::size_t i = 0; i < segments.size(); ++i) {
    const format::SegmentRecord& record = segments[i].record;
    if (answer.may_hold[i] || record.has_nul)
      notable.push_back({record.content_offset, record.content_end(), answer.may_hold[i]});
  }
  const auto sift = [&](const Page& page, const std::optional<format::Key>& bound, std::vector<FoundContent>& found) {
    auto seam = std::ranges::lower_bound(answer.last_seams, page.key(0).first, {}, &ContentPlace::content);
    auto near = notable.begin();  // The first that ends after the extent starts.
    for (std::size_t row = 0; row < page.size(); ++row) {
      const format::Key key = page.key(row);
      const std::optional<format::Key> next = row + 1 < page.size() ? page.key(row + 1) : bound;
      while (seam != answer.last_seams.end() && seam->content < key.first) ++seam;
      const std::uint64_t last_seam = seam != answer.last_seams.end() && seam->content == key.first ? seam->offset : 0;
      const std::uint64_t end = next && next->first == key.first ? next->second : std::max(key.second, last_seam) + 1;
      const format::Extent extent = format::ExtentRecord::from(page, row, end, reader.stream().size());
      if (extent.kind != format::ExtentKind::range || key.first > answer.last_content) {
        found.push_back({key.first, true});
        continue;
      }
      // Most extents start near the one before.
      if (near == notable.end() || near->end <= extent.source ||
          (near != notable.begin() && near[-1].end > extent.source)) {
        near = std::ranges::upper_bound(notable, extent.source, {}, &Notable::end);
      }
      for (auto each = near; each != notable.end() && each->begin < extent.source + extent.length; ++each) {
        found.push_back({key.first, each->may_match});
      }
    }
  };
  return sift_table<FoundContent>(reader, reader.catalog().extents, threads, true, sift);
}

/// The candidates, and all directories.
std::vector<InodeState> sift_inodes(const read::Reader& reader, std::span<const FoundContent> contents,
                                    const IndexAnswer& answer, GenerationRange open, unsigned threads) {
  std::vector<std::uint64_t> matching;
  std::vector<std::uint64_t> with_nuls;
  for (const FoundContent& content : contents) (content.may_match ? matching : with_nuls).push_back(content.number);
  for (const ContentPlace& seam : answer.places) matching.push_back(seam.content);
  const NumberSet may_match(std::move(matching));
  const NumberSet may_be_wide(std::move(with_nuls));
  const auto sift = [&](const Page& page, const std::optional<format::Key>&, std::vector<InodeState>& found) {
    for (std::size_t row = 0; row < page.size(); ++row) {
      const auto inode = format::InodeRecord::from(page, row);
      const bool is_special = inode.mark == ContentMark::unknown
                                  ? answer.is_exact || may_be_wide.has(inode.detail)
                                  : inode.mark != ContentMark::none && inode.mark != ContentMark::utf8;
      if (S_ISDIR(inode.mode) || (S_ISREG(inode.mode) && (is_special || may_match.has(inode.detail)))) {
        found.push_back(InodeState::of(inode, open));
      }
    }
  };
  return sift_table<InodeState>(reader, reader.catalog().inodes, threads, false, sift);
}

/// Those that name one of `inodes`, and those whose name has a compressor's suffix.
std::vector<EntryState> sift_entries(const read::Reader& reader, const NumberSet& inodes, GenerationRange open,
                                     unsigned threads) {
  const auto sift = [&](const Page& page, const std::optional<format::Key>&, std::vector<EntryState>& found) {
    for (std::size_t row = 0; row < page.size(); ++row) {
      const auto entry = format::EntryRecord::from(page, row);
      if (inodes.has(entry.inode) || decompress::is_named_as_compressed(entry.name)) {
        found.push_back({open, entry.directory, std::string(entry.name), entry.inode});
      }
    }
  };
  return sift_table<EntryState>(reader, reader.catalog().entries, threads, false, sift);
}

/// Drops the entries of the directories that have no file below them.
void prune(std::span<const InodeState> inodes, std::vector<EntryState>& entries) {
  std::vector<bool> is_needed(inodes.size());
  const auto find_directory = [&](std::uint64_t number) -> std::optional<std::size_t> {
    const auto found = std::ranges::lower_bound(inodes, number, {}, &InodeState::key);
    if (found == inodes.end() || found->key() != number || !S_ISDIR(found->record.mode)) return std::nullopt;
    return found - inodes.begin();
  };
  std::vector<std::optional<std::size_t>> named;
  for (const EntryState& entry : entries) {
    if (named.emplace_back(find_directory(entry.inode))) continue;
    for (auto above = find_directory(entry.directory); above && !is_needed[*above];
         above = find_directory(inodes[*above].record.detail)) {
      is_needed[*above] = true;
    }
  }
  std::vector<EntryState> kept;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if (!named[i] || is_needed[*named[i]]) kept.push_back(std::move(entries[i]));
  }
  entries = std::move(kept);
}

}  // namespace

bool candidates_suffice(const read::Reader& reader, const SearchScope& scope, const SearchOptions& options,
                        std::span<const PlannedSegment> segments, const IndexAnswer& answer) {
  // Candidates are looked up one by one, where a list of all files goes through the tables in order.
  constexpr std::uint64_t kLeastReads = 100;
  constexpr std::uint64_t kBytesPerInode = 32;
  if (segments.empty()) return false;
  const auto hits = static_cast<std::size_t>(std::ranges::count(answer.may_hold, true));
  const auto with_nuls = std::ranges::count_if(segments, [](const PlannedSegment& one) { return one.record.has_nul; });
  const std::uint64_t inodes = reader.generation().inodes;
  const std::uint64_t files = answer.is_exact
                                  ? inodes / kMinSegmentsPerHit
                                  : std::min(hits + with_nuls, segments.size()) * (inodes / segments.size());
  return hits * kMinSegmentsPerHit <= segments.size() && files <= kFilesPerBatch && !options.reports_every_file &&
         scope.paths.empty() && !options.all_generations && !options.follow_links &&
         reader.file().source()->prefers_chain(files + kLeastReads, reader.generation().inodes * kBytesPerInode);
}

TreeHistory find_candidates(const read::Reader& reader, std::span<const PlannedSegment> segments,
                            const IndexAnswer& answer, unsigned threads) {
  const GenerationRange open{reader.generation().number, reader.generation().number};
  std::vector<FoundContent> contents;
  if (!answer.is_exact) contents = sift_extents(reader, segments, answer, threads);
  std::vector<InodeState> inodes = sift_inodes(reader, contents, answer, open, threads);
  std::vector<std::uint64_t> numbers;
  std::ranges::transform(inodes, std::back_inserter(numbers), &InodeState::key);
  const NumberSet found(std::move(numbers));
  std::vector<EntryState> entries = sift_entries(reader, found, open, threads);

  const std::size_t sifted = inodes.size();
  read::CatalogCursor cursor(reader.catalog());
  for (const EntryState& entry : entries) {
    if (!found.has(entry.inode))
      inodes.push_back(InodeState::of(cursor.inode_of({entry.directory, entry.name, entry.inode}), open));
  }
  if (inodes.size() != sifted) {
    std::ranges::sort(inodes, {}, &InodeState::key);
    const auto is_same = [](const InodeState& a, const InodeState& b) { return a.key() == b.key(); };
    inodes.erase(std::unique(inodes.begin(), inodes.end(), is_same), inodes.end());
  }
  prune(inodes, entries);
  return {open, std::move(inodes), std::move(entries)};
}

}  // namespace vfarch::search
