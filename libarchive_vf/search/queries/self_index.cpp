// A count is the sum of each shard's count times its weight. The shards know nothing of occurrences that leave a span,
// which only cut contents have, so the bytes around each cut are read from the archive itself.

#include "search/queries/self_index.h"

#include <algorithm>
#include <atomic>
#include <map>
#include <mutex>

#include <fmt/format.h>

#include "io/parallel.h"
#include "search/queries/string_tally.h"
#include "search/queries/windows.h"
#include "search/self/coverage.h"
#include "search/self/shard.h"

namespace vfarch::search {
namespace {

using format::Manifest;
using format::ShardMethod;

/// From this many bytes on, a string has a rare core, and the ESP-index finds it sooner than the SLP-index.
constexpr std::size_t kLongString = 512;

/// A scan for many strings takes about as long for this many bytes as a shard takes for one byte of a string.
constexpr std::uint64_t kScanBytesPerStringByte = 32;

/// A scan for one string takes about as long for this many bytes as locating takes for one occurrence.
constexpr std::uint64_t kScanBytesPerOccurrence = 256U << 10;

/// Any scan first loads a dictionary, which takes about as long as scanning this many bytes.
constexpr std::uint64_t kScanStart = 8U << 20;

/// Each string's sum over all shards, which means nothing if a shard has given up on the string.
struct ShardCounts {
  ShardCounts(const read::Reader& reader, ShardMethod method, const Manifest& manifest,
              std::span<const std::string_view> strings, unsigned threads)
      : sums(strings.size()), is_given_up(strings.size()) {
    // With fewer shards than threads, the strings are divided too.
    constexpr std::size_t kLeastShare = 256;
    const std::size_t shares = std::min(format::divide_up(strings.size(), kLeastShare), std::uint64_t{threads});
    const std::size_t jobs = manifest.shards.size() * shares;
    std::mutex mutex;
    std::atomic<std::size_t> next = 0;
    io::parallel_for(std::min<std::size_t>(threads, jobs), threads, [&](std::size_t) {
      format::PageCache pages;
      for (std::size_t job = next++; job < jobs; job = next++) {
        const format::ShardEntry& entry = manifest.shards[job / shares];
        const std::size_t first = strings.size() * (job % shares) / shares;
        std::vector<std::uint64_t> counts(strings.size() * (job % shares + 1) / shares - first);
        Shard shard(reader.file(), method, entry, pages);
        for (std::size_t i = 0; i < counts.size(); ++i) {
          try {
            if (!is_given_up[first + i]) counts[i] = shard.count(strings[first + i]);
          } catch (const format::OverBudget&) {
            is_given_up[first + i] = true;
          }
        }
        const std::lock_guard lock(mutex);
        for (std::size_t i = 0; i < counts.size(); ++i) sums[first + i] += Sum{entry.weight} * counts[i];
      }
    });
  }

  std::vector<Sum> sums;
  std::vector<std::atomic<bool>> is_given_up;
};

/// Adds the occurrences in cut contents that do not lie inside one span. Each is counted in the part where it ends.
void count_at_cuts(const read::Reader& reader, std::span<const format::CutContent> cuts,
                   std::span<const std::string_view> strings, std::span<Sum> sums) {
  if (cuts.empty()) return;
  const CountedStrings counted(strings);
  StringTally tally(counted);
  ContentReader contents(reader);
  for (const format::CutContent& cut : cuts) {
    for (const CutPart& part : parts_of(contents, cut)) {
      const std::uint64_t begin = part.offset - std::min<std::uint64_t>(part.offset, counted.reach);
      if (part.gap) {
        tally.add_extent(reader, *part.gap, contents.read(cut.content, begin, part.offset), cut.names);
      } else if (begin < part.offset) {
        const std::string text = contents.read(cut.content, begin, std::min(part.end, part.offset + counted.reach));
        tally.add(text, part.offset - begin, cut.names);
        tally.add(std::string_view(text).substr(part.offset - begin), 0, -cut.names);
      }
    }
  }
  tally.add_to(sums);
}

/// The offsets of one string's occurrences, by content.
class Places {
 public:
  Places(const read::Reader& reader, const Manifest& manifest, std::string_view sought)
      : reader_(reader), manifest_(manifest), sought_(sought), contents_(reader) {}

  /// Both throw format::OverBudget where a scan is quicker.
  void find_in_shards(ShardMethod method, std::uint64_t most, unsigned threads) {
    const std::span shards(manifest_.shards);
    std::atomic<std::uint64_t> total = 0;
    std::vector<std::uint64_t> counts(shards.size());
    std::mutex mutex;
    const auto for_each_shard = [&](const auto& work) {
      io::parallel_for(shards.size(), threads, [&](std::size_t i) {
        format::PageCache pages;
        Shard shard(reader_.file(), method, shards[i], pages);
        work(shard, counts[i]);
      });
    };
    for_each_shard([&](Shard& shard, std::uint64_t& count) {
      count = shard.count(sought_);
      if ((total += count) > most) throw format::OverBudget();
    });
    for_each_shard([&](Shard& shard, std::uint64_t count) {
      if (count == 0) return;
      shard.locate(sought_, count, [&](const format::Span& span, std::uint32_t offset) {
        const std::lock_guard lock(mutex);
        by_span_[span].push_back(span.offset + offset);
      });
    });
  }

  /// Rising. A span may lie in several shards, so an occurrence may have been found several times.
  std::vector<std::uint64_t> in_content(std::uint64_t content, std::uint64_t size) {
    std::vector<std::uint64_t> offsets;
    const auto add_span = [&](const format::Span& span) {
      const auto found = by_span_.find(span);
      if (found != by_span_.end()) offsets.insert(offsets.end(), found->second.begin(), found->second.end());
    };
    const auto cut = std::ranges::lower_bound(manifest_.cuts, content, {}, &format::CutContent::content);
    if (cut != manifest_.cuts.end() && cut->content == content) {
      std::ranges::for_each(cut->spans, add_span);
      find_at_cuts(*cut, size, offsets);
    } else {
      add_span({content, 0, static_cast<std::uint32_t>(size)});
    }
    std::ranges::sort(offsets);
    offsets.erase(std::unique(offsets.begin(), offsets.end()), offsets.end());
    return offsets;
  }

 private:
  void find_at_cuts(const format::CutContent& cut, std::uint64_t size, std::vector<std::uint64_t>& offsets) {
    const std::uint64_t reach = sought_.size() - 1;
    for (const CutPart& part : parts_of(contents_, cut)) {
      if (part.offset != 0) {
        const std::uint64_t begin = part.offset - std::min(part.offset, reach);
        for_each_start(contents_.read(cut.content, begin, std::min(size, part.offset + reach)), sought_,
                       [&](std::size_t at) { offsets.push_back(begin + at); });
      }
      if (!part.gap) continue;
      // What occurs inside a gap comes round with every period, and a scan visits that without keeping it.
      ExtentWindows(*part.gap, sought_.size()).read(reader_, [&](std::string_view text, std::uint64_t) {
        if (text.find(sought_) != std::string_view::npos) throw format::OverBudget();
      });
    }
  }

  const read::Reader& reader_;
  const Manifest& manifest_;
  std::string_view sought_;
  ContentReader contents_;
  std::map<format::Span, std::vector<std::uint64_t>> by_span_;
};

}  // namespace

bool is_whole_archive(const Archive& archive, const SearchScope& scope) {
  return !scope.filter &&
         (scope.paths.empty() || (scope.paths.size() == 1 && archive.resolve(scope.paths[0]).inode == kRootInode));
}

SelfIndex::SelfIndex(const read::Reader& reader, const SearchScope& scope) : reader_(reader), scope_(scope) {
  // A query is hundreds of reads that each wait for the one before, so over a network a scan is quicker.
  constexpr std::uint64_t kReadsPerQuery = 1000;
  if (!reader.file().source()->prefers_chain(kReadsPerQuery, reader.file().size())) return;
  attempt([&] {
    for (const ShardMethod method : format::kShardMethods) {
      std::optional<Manifest> found = read_manifest(reader, method);
      if (found && found->catalog == reader.trailer().catalog) manifests_[static_cast<int>(method)] = std::move(found);
    }
  });
}

std::optional<ShardMethod> SelfIndex::choose(std::size_t string_size) const {
  const auto& [slp, esp] = manifests_;
  if (esp && (!slp || string_size >= kLongString)) return ShardMethod::esp;
  return slp ? std::optional(ShardMethod::slp) : std::nullopt;
}

bool SelfIndex::attempt(const std::function<void()>& work) {
  try {
    work();
    return true;
  } catch (const format::OverBudget&) {
    return false;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    manifests_ = {};
    if (scope_.warn)
      scope_.warn(fmt::format("{}: {}; scanning without the self-index", reader_.file().path(), error.what()));
    return false;
  }
}

std::vector<std::optional<std::uint64_t>> SelfIndex::count(std::span<const std::string_view> strings) {
  std::vector<std::optional<std::uint64_t>> counts(strings.size());
  const std::optional<ShardMethod> method = choose(std::ranges::min(strings, {}, &std::string_view::size).size());
  if (!method) return counts;
  const Manifest& chosen = manifest(*method);
  std::uint64_t index_cost = 0;
  std::uint64_t scan_cost = kScanStart;
  for (const std::string_view one : strings) index_cost += one.size() * chosen.shards.size() * kScanBytesPerStringByte;
  for (const format::ShardEntry& shard : chosen.shards) scan_cost += shard.text_size;
  if (index_cost > scan_cost) return counts;

  const bool has_ended = attempt([&] {
    ShardCounts found(reader_, *method, chosen, strings, io::thread_count(scope_.threads));
    count_at_cuts(reader_, chosen.cuts, strings, found.sums);
    for (std::size_t i = 0; i < strings.size(); ++i) {
      if (!found.is_given_up[i]) counts[i] = to_count(found.sums[i]);
    }
  });
  if (!has_ended) std::ranges::fill(counts, std::nullopt);
  return counts;
}

std::uint64_t SelfIndex::worth_locating(const SearchPlan& plan) {
  std::uint64_t bytes = kScanStart;
  for (const PlannedSegment& segment : plan.segments) bytes += segment.slices.empty() ? 0 : segment.record.length;
  return bytes / kScanBytesPerOccurrence;
}

std::optional<std::uint64_t> SelfIndex::locate(const SearchPlan& plan, std::string_view sought, std::uint64_t most,
                                               const Visitor& visit) {
  const std::optional<ShardMethod> method = choose(sought.size());
  std::vector<std::vector<std::uint64_t>> offsets;
  if (!method || !attempt([&] {
        Places places(reader_, manifest(*method), sought);
        places.find_in_shards(*method, most, io::thread_count(scope_.threads));
        for (const PlannedContent& content : plan.contents) {
          offsets.push_back(places.in_content(content.number, size_of(plan.pieces_of(content))));
        }
      })) {
    return std::nullopt;
  }
  std::uint64_t total = 0;
  for (const PlannedFile& file : plan.files) {
    for (const std::uint64_t offset : offsets[file.content]) {
      ++total;
      if (visit && !visit(plan.path(file), offset)) return total;
    }
  }
  return total;
}

}  // namespace vfarch::search
