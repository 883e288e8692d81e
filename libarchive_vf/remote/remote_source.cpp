// Joins the three places that bytes come from. Opening asks the server for its version, and compares that with the
// cache's record: the same version, or one with the record's marks, keeps the blocks on disk. Offline, the record takes
// the server's place.

#include "remote/remote_source.h"

#include <atomic>
#include <optional>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "remote/disk_cache.h"
#include "remote/http/text.h"
#include "remote/piece_store.h"
#include "remote/range_reader.h"

namespace vfarch::remote {
namespace {

/// With a cache on disk, what is on its way when the archive is closed gets this long to arrive.
constexpr Clock::duration kGrace = std::chrono::milliseconds(500);

/// A trip of 40 ms, at 100 MB/s.
constexpr std::uint64_t kBytesPerTrip = 4U << 20;

/// Threads that read from a server mostly wait for it, so their number does not follow the cores.
constexpr unsigned kParallelReads = 16;

/// Holds the two copies of a sealed archive's keys that readers try first.
constexpr std::uint64_t kFrontSize = 16U << 10;

enum class Offline { never, when_down, always };

Offline chosen_offline() {
  const std::string choice = environment({"VFARCH_OFFLINE"});
  if (choice.empty() || choice == "no") return Offline::never;
  if (choice == "auto") return Offline::when_down;
  if (choice == "yes") return Offline::always;
  throw Error(ErrorKind::invalid_argument, fmt::format("VFARCH_OFFLINE: '{}' is not yes, no or auto", choice));
}

class ServedArchive final : public io::RemoteSource {
 public:
  ServedArchive(std::unique_ptr<Object> object, std::string name, const io::SourceOptions& options)
      : identity_(object->identity()),
        offline_(chosen_offline()),
        reader_(std::move(object), std::move(name)),
        first_blocks_(open(options)),
        reads_disk_(disk_ && !options.fresh),
        memory_(size() <= options.memory_for_all ? std::max(size(), options.memory) : options.memory),
        store_(size(), memory_,
               {.load = [this](Range range, const std::stop_token& stop) { return load(range, stop); },
                .is_at_hand = [this](Range range) { return is_cut_off_ || is_on_disk(range); },
                .grace = disk_ ? kGrace : Clock::duration()}) {
    for (auto& [offset, bytes] : std::exchange(first_blocks_, {})) {
      if (disk_ && !(reads_disk_ && is_saved(offset, bytes))) disk_->save(offset, bytes);
      store_.add(offset, std::move(bytes));
    }
    prepare(
        {io::Need::planned, {{round_up(size() - std::min(size(), options.tail_size), kBlockSize), options.tail_size}}});
  }

  const std::string& name() const override { return reader_.name(); }
  std::uint64_t size() const override { return reader_.version().size; }
  const std::string& version() const override { return reader_.version().tag; }

  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const override {
    if (offset >= size() || buffer.empty()) return 0;
    buffer = buffer.first(std::min<std::uint64_t>(buffer.size(), size() - offset));
    store_.read(offset, buffer);
    return buffer.size();
  }

  std::uint64_t window(io::Need /*need*/) const override { return store_.window(); }
  io::SourceTraits traits() const override { return {kBytesPerTrip, kParallelReads, memory_}; }

  void prepare(const io::Needs& needs) const override {
    if (needs.need == io::Need::marks) return take_marks(needs.ranges);
    // A piece fails as a whole, so without a server only the very blocks that are read may be loaded.
    if (!is_cut_off_) store_.fetch(needs);
  }

 private:
  /// Sets the reader's version and the cache. Returns the blocks that came with that.
  std::vector<Excerpt> open(const io::SourceOptions& options) {
    std::optional<CacheDirectory> directory = CacheDirectory::chosen();
    const std::optional<CacheRecord> known = directory ? CacheRecord::load(*directory, identity_) : std::nullopt;
    const bool may_do_without = known && !options.fresh && offline_ != Offline::never;
    if (offline_ == Offline::always && !may_do_without) {
      fail(options.fresh ? "this needs the server, and vfarch is told to stay offline"
           : directory   ? "is not in the cache, and vfarch is told to stay offline"
                         : "reading offline needs a cache directory");
    }
    std::vector<Excerpt> blocks;
    is_cut_off_ = offline_ == Offline::always;
    try {
      // If the tail is likely to be on disk, one small request that tells the version is all that is needed.
      if (!is_cut_off_) blocks = reader_.open(known && !options.fresh ? 0 : options.tail_size);
    } catch (const Outage& outage) {
      if (!may_do_without) throw;
      if (options.warn) options.warn(fmt::format("{}; reading what the cache has, which may be old", outage.what()));
      is_cut_off_ = true;
    }
    if (is_cut_off_) reader_.assume(known.value().version);
    const Version& now = reader_.version();
    // The size alone is too weak a sign that bytes from another day are still the archive's.
    if (!directory || now.tag.empty()) return blocks;
    record_ = known && known->version == now       ? *known
              : known && reader_.has(known->marks) ? known->continued(identity_, now)
                                                   : CacheRecord::first(identity_, now);
    if (record_ != known) record_.save(*directory, identity_);
    disk_.emplace(*std::move(directory), record_.stages);
    // Only the keys of a sealed archive change in place, and their start changes with them.
    const bool is_continued = known && record_ != known && record_.stages.front().seed == known->stages.front().seed;
    if (is_continued && blocks.size() == 1 && now.size > kBlockSize && !is_saved(0, blocks[0].bytes))
      blocks.push_back({kBlockSize, reader_.read(between(kBlockSize, std::min(now.size, kFrontSize)), {})});
    return blocks;
  }

  void take_marks(const std::vector<Range>& ranges) const {
    Marks marks;
    for (const Range range : ranges) {
      marks.push_back({range.offset, std::string(range.size, '\0')});
      read_at(range.offset, marks.back().bytes);
    }
    if (disk_ && marks != record_.marks)
      CacheRecord{record_.version, record_.stages, marks}.save(disk_->directory(), identity_);
    reader_.set_marks(std::move(marks));
  }

  bool is_on_disk(Range range) const { return reads_disk_ && disk_->has(range); }

  /// By the bytes and not the tables alone, because the block at an earlier version's end has grown since.
  bool is_saved(std::uint64_t offset, std::string bytes) const { return disk_ && disk_->load(offset, bytes).empty(); }

  std::string load(Range range, const std::stop_token& stop) const {
    if (!disk_) return reader_.read(range, stop);
    std::string bytes(range.size, '\0');
    for (const Range missing : reads_disk_ ? disk_->load(range.offset, bytes) : std::vector{range}) {
      if (offline_ == Offline::always) fail("the cache lacks these bytes, and vfarch is told to stay offline");
      const std::string fetched = reader_.read(missing, stop);
      is_cut_off_ = false;
      disk_->save(missing.offset, fetched);
      bytes.replace(missing.offset - range.offset, missing.size, fetched);
    }
    return bytes;
  }

  [[noreturn]] void fail(std::string_view cause) const {
    throw Error(ErrorKind::remote, fmt::format("{}: {}", name(), cause));
  }

  const std::string identity_;
  const Offline offline_;
  mutable RangeReader reader_;

  // open() sets these three, so they stand before what it initialises.
  mutable std::atomic<bool> is_cut_off_ = false;  ///< It was opened without the server, which has not answered since.
  CacheRecord record_;                            ///< As it was opened. Empty without `disk_`.
  std::optional<DiskCache> disk_;

  std::vector<Excerpt> first_blocks_;  ///< Only until the store has them.
  const bool reads_disk_;
  const std::uint64_t memory_;
  mutable PieceStore store_;
};

}  // namespace

std::shared_ptr<const io::RemoteSource> remote_source(std::unique_ptr<Object> object, std::string name,
                                                      const io::SourceOptions& options) {
  return std::make_shared<const ServedArchive>(std::move(object), std::move(name), options);
}

}  // namespace vfarch::remote
