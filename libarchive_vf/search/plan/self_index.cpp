// A count is the sum of each shard's count times its weight. The shards know nothing of occurrences that leave a span,
// which only cut contents have, so the bytes around each cut are read from the archive itself.
//
// A shard knows only strings, so a literal is spelt out: each shard is asked which of its beginnings occur, and only
// those are continued. That keeps a word in either case to a few dozen questions.

#include "search/plan/self_index.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <map>
#include <mutex>

#include <fmt/format.h>

#include "io/parallel.h"
#include "search/plan/string_tally.h"
#include "search/plan/windows.h"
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

/// About how many pages of a shard a query reads, one after the other: to start, for each byte of a string, and for
/// each occurrence that it locates.
constexpr std::uint64_t kPagesToStart = 16;
constexpr std::uint64_t kPagesPerByte = 6;
constexpr std::uint64_t kPagesPerOccurrence = 48;

/// A place that allows more bytes than this is not spelt out. Four cover a letter in either case, and most of UTF-8's.
constexpr std::size_t kMostBytesInPlace = 4;

/// Spellings are weeded out when there are more than the first, and given up when more than the second remain.
constexpr std::size_t kFewSpellings = 8;
constexpr std::size_t kMostSpellings = 64;

/// What a scan at a URL fetches and searches in a microsecond, on a gigabit line.
constexpr std::uint64_t kScanBytesPerMicrosecond = 100;

/// A wait that a source puts at no more bytes than this is not worth measuring.
constexpr std::uint64_t kLeastWait = 16U << 10;

/// A quicker read came from a cache, and says nothing of the server.
constexpr std::chrono::microseconds kQuickestRequest(60);

/// How many bytes a scan gets through while one read of the index waits. A source assumes a distant server, so the
/// first shard's start is read with an eye on the clock. A server nearby is a hundred times as quick.
std::uint64_t measure_wait(const read::Reader& reader, std::uint64_t scan_bytes) {
  const std::uint64_t assumed = reader.file().source()->traits().wait;
  if (assumed <= kLeastWait || scan_bytes < assumed) return assumed;
  read::Cursor cursor(reader.sections());
  const format::Key first = format::SectionRecord::key(format::kShardSection, 0);
  if (!cursor.find(first) && !(cursor.floor(first) ? cursor.next() : cursor.seek(0))) return assumed;
  const auto [type, identity, ref] = cursor.record<format::SectionRecord>();
  if (type != format::kShardSection) return assumed;
  std::array<char, format::kFrameSize> frame;
  const auto start = std::chrono::steady_clock::now();
  reader.file().read_start(ref, type, identity, frame);
  const auto time = std::chrono::duration_cast<std::chrono::microseconds>(std::chrono::steady_clock::now() - start);
  return time < kQuickestRequest ? assumed : static_cast<std::uint64_t>(time.count()) * kScanBytesPerMicrosecond;
}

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

/// The longest run of places that can be spelt out. It may be empty.
Literal narrowest_part(const Literal& literal) {
  std::span<const ByteSet> best;
  for (std::span rest(literal.places); rest.size() > best.size();) {
    const auto size = static_cast<std::size_t>(
        std::ranges::find_if(rest, [](const ByteSet& place) { return place.count() > kMostBytesInPlace; }) -
        rest.begin());
    if (size > best.size()) best = rest.first(size);
    rest = rest.subspan(std::min(size + 1, rest.size()));
  }
  return {{best.begin(), best.end()}};
}

/// The spellings of the literal that occur in the shard, and how often.
using Spellings = std::vector<std::pair<std::string, std::uint64_t>>;

Spellings spell_out(Shard& shard, const Literal& literal) {
  Spellings found(1);
  for (const ByteSet& place : literal.places) {
    Spellings longer;
    for (unsigned byte = 0; byte < place.size(); ++byte) {
      for (std::size_t i = 0; place[byte] && i < found.size(); ++i)
        longer.emplace_back(found[i].first + static_cast<char>(byte), 0);
    }
    found = std::move(longer);
    if (found.size() <= kFewSpellings && &place != &literal.places.back()) continue;
    for (auto& [spelling, count] : found) count = shard.count(spelling);
    std::erase_if(found, [](const auto& one) { return one.second == 0; });
    if (found.size() > kMostSpellings) throw format::OverBudget();
  }
  return found;
}

/// Finds the occurrences of some literals. All its work throws format::OverBudget where a scan is quicker.
class PlaceFinder {
 public:
  PlaceFinder(const read::Reader& reader, const Manifest& manifest, std::span<const Literal> literals)
      : reader_(reader), manifest_(manifest), literals_(literals), contents_(reader) {}

  /// It counts in all shards first, so that little is lost if there are too many.
  void find_in_shards(ShardMethod method, std::uint64_t most, unsigned threads) {
    const std::span shards(manifest_.shards);
    std::atomic<std::uint64_t> total = 0;
    std::vector<Spellings> spellings(shards.size());
    std::mutex mutex;
    const auto for_each_shard = [&](bool skips_empty, const auto& work) {
      std::atomic<std::size_t> next = 0;
      io::parallel_for(std::min<std::size_t>(threads, shards.size()), threads, [&](std::size_t) {
        format::PageCache pages;
        for (std::size_t i = next++; i < shards.size() && total <= most; i = next++) {
          if (skips_empty && spellings[i].empty()) continue;
          Shard shard(reader_.file(), method, shards[i], pages);
          work(shard, spellings[i]);
        }
      });
      if (total > most) throw format::OverBudget();
    };
    for_each_shard(false, [&](Shard& shard, Spellings& found) {
      for (const Literal& literal : literals_) std::ranges::move(spell_out(shard, literal), std::back_inserter(found));
      for (const auto& [spelling, count] : found) total += count;
    });
    for_each_shard(true, [&](Shard& shard, const Spellings& found) {
      for (const auto& [spelling, count] : found) {
        shard.locate(spelling, count, [&](const format::Span& span, std::uint32_t offset) {
          const std::lock_guard lock(mutex);
          by_span_[span].push_back(span.offset + offset);
        });
      }
    });
  }

  /// A span may lie in several shards, so an occurrence may have been found several times.
  std::vector<ContentPlace> places() && {
    for (const auto& [span, offsets] : by_span_) add(span.content, offsets);
    for (const format::CutContent& cut : manifest_.cuts) {
      for (const format::Span& span : cut.spans) {
        if (const auto found = by_span_.find(span); found != by_span_.end()) add(cut.content, found->second);
      }
      for (const Literal& literal : literals_) find_at_cuts(cut, literal);
    }
    std::ranges::sort(places_);
    places_.erase(std::unique(places_.begin(), places_.end()), places_.end());
    return std::move(places_);
  }

 private:
  void add(std::uint64_t content, std::span<const std::uint64_t> offsets) {
    for (const std::uint64_t offset : offsets) places_.push_back({content, offset});
  }

  void find_at_cuts(const format::CutContent& cut, const Literal& literal) {
    const std::uint64_t reach = literal.places.size() - 1;
    const std::vector<CutPart> parts = parts_of(contents_, cut);
    for (const CutPart& part : parts) {
      const std::uint64_t begin = part.offset - std::min(part.offset, reach);
      const std::string around =
          begin == part.offset ? ""
                               : contents_.read(cut.content, begin, std::min(parts.back().end, part.offset + reach));
      for (std::size_t at = 0; at < around.size(); ++at) {
        if (literal.occurs_at(around, at)) places_.push_back({cut.content, begin + at});
      }
      if (!part.gap) continue;
      // What occurs inside a gap comes round with every period, and a scan visits that without keeping it.
      ExtentWindows(*part.gap, reach + 1).read(reader_, [&](std::string_view text, std::uint64_t) {
        for (std::size_t at = 0; at < text.size(); ++at) {
          if (literal.occurs_at(text, at)) throw format::OverBudget();
        }
      });
    }
  }

  const read::Reader& reader_;
  const Manifest& manifest_;
  std::span<const Literal> literals_;
  ContentReader contents_;
  std::map<format::Span, std::vector<std::uint64_t>> by_span_;
  std::vector<ContentPlace> places_;
};

}  // namespace

bool is_whole_archive(const Archive& archive, const SearchScope& scope) {
  return !scope.filter &&
         (scope.paths.empty() || (scope.paths.size() == 1 && archive.resolve(scope.paths[0]).inode == kRootInode));
}

SelfIndex::SelfIndex(const read::Reader& reader, const SearchScope& scope, std::uint64_t scan_bytes)
    : reader_(reader), scope_(scope), scan_bytes_(scan_bytes) {
  attempt([&] {
    wait_ = measure_wait(reader, scan_bytes);
    if (kPagesToStart * wait_ > scan_bytes) return;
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

unsigned SelfIndex::threads() const {
  return std::max(io::thread_count(scope_.threads), reader_.file().source()->traits().parallel_reads);
}

bool SelfIndex::beats_scan(const Manifest& chosen, std::uint64_t pages) const {
  std::uint64_t reads = pages * format::divide_up(chosen.shards.size(), threads());
  for (const format::CutContent& cut : chosen.cuts) reads += cut.spans.size();
  return reads * wait_ <= scan_bytes_;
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
  std::uint64_t size = 0;
  std::uint64_t scan_cost = kScanStart;
  for (const std::string_view one : strings) size += one.size();
  for (const format::ShardEntry& shard : chosen.shards) scan_cost += shard.text_size;
  if (size * chosen.shards.size() * kScanBytesPerStringByte > scan_cost ||
      !beats_scan(chosen, kPagesToStart + size * kPagesPerByte)) {
    return counts;
  }

  const bool has_ended = attempt([&] {
    ShardCounts found(reader_, *method, chosen, strings, threads());
    count_at_cuts(reader_, chosen.cuts, strings, found.sums);
    for (std::size_t i = 0; i < strings.size(); ++i) {
      if (!found.is_given_up[i]) counts[i] = to_count(found.sums[i]);
    }
  });
  if (!has_ended) std::ranges::fill(counts, std::nullopt);
  return counts;
}

std::uint64_t SelfIndex::worth_finding(std::uint64_t text_size) {
  return (kScanStart + text_size) / kScanBytesPerOccurrence;
}

std::optional<std::vector<ContentPlace>> SelfIndex::find(std::span<const Literal> literals, std::uint64_t most) {
  std::vector<Literal> parts;
  std::size_t shortest = SIZE_MAX;
  std::uint64_t pages = kPagesToStart;
  for (const Literal& literal : literals) {
    const Literal& part = parts.emplace_back(narrowest_part(literal));
    shortest = std::min(shortest, part.places.size());
    for (const ByteSet& place : part.places) pages += kPagesPerByte * place.count();
  }
  const std::optional<ShardMethod> method = choose(shortest);
  if (!method || shortest == 0 || !beats_scan(manifest(*method), pages)) return std::nullopt;
  if (wait_ != 0)
    most = std::min(most, (scan_bytes_ / wait_ - std::min(scan_bytes_ / wait_, pages)) / kPagesPerOccurrence);
  std::optional<std::vector<ContentPlace>> places;
  attempt([&] {
    PlaceFinder finder(reader_, manifest(*method), parts);
    finder.find_in_shards(*method, most, threads());
    places = std::move(finder).places();
  });
  return places;
}

std::uint64_t visit_places(const SearchPlan& plan, std::span<const ContentPlace> places,
                           const OccurrenceVisitor& visit) {
  std::uint64_t total = 0;
  for (const PlannedFile& file : plan.files) {
    for (auto place = std::ranges::lower_bound(places, file.content_number, {}, &ContentPlace::content);
         place != places.end() && place->content == file.content_number; ++place) {
      ++total;
      if (visit && !visit(plan.path(file), place->offset)) return total;
    }
  }
  return total;
}

}  // namespace vfarch::search
