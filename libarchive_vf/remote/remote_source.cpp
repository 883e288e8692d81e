#include "remote/remote_source.h"

#include "remote/disk_cache.h"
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

class RemoteSource final : public io::ByteSource {
 public:
  RemoteSource(RangeReader reader, std::optional<DiskCache> disk, const io::SourceOptions& options)
      : reader_(std::move(reader)),
        disk_(std::move(disk)),
        reads_disk_(disk_ && !options.fresh),
        memory_(options.memory),
        store_(size(), options.memory,
               {.load = [this](Range range, const std::stop_token& stop) { return load(range, stop); },
                .is_at_hand = [this](Range range) { return reads_disk_ && disk_->has(range); },
                .grace = disk_ ? kGrace : Clock::duration()}) {
    for (auto& [offset, bytes] : reader_.take_first_bytes()) {
      if (disk_ && !(reads_disk_ && disk_->has({offset, bytes.size()}))) disk_->save(offset, bytes);
      store_.add(offset, std::move(bytes));
    }
  }

  const std::string& name() const override { return reader_.name(); }
  std::uint64_t size() const override { return reader_.size(); }

  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const override {
    if (offset >= size() || buffer.empty()) return 0;
    buffer = buffer.first(std::min<std::uint64_t>(buffer.size(), size() - offset));
    store_.read(offset, buffer);
    return buffer.size();
  }

  std::uint64_t window(io::Need /*need*/) const override { return store_.window(); }
  io::SourceTraits traits() const override { return {kBytesPerTrip, kParallelReads, memory_}; }

  void prepare(const io::Needs& needs) const override {
    std::vector<Range> all = needs.guesses;
    all.insert(all.end(), needs.ranges.begin(), needs.ranges.end());
    store_.fetch(all, needs.need == io::Need::now ? io::Need::now : io::Need::planned);
  }

 private:
  std::string load(Range range, const std::stop_token& stop) const {
    if (!disk_) return reader_.read(range, stop);
    std::string bytes(range.size, '\0');
    if (const Range missing = reads_disk_ ? disk_->load(range.offset, bytes) : range; missing.size != 0) {
      const std::string fetched = reader_.read(missing, stop);
      disk_->save(missing.offset, fetched);
      bytes.replace(missing.offset - range.offset, missing.size, fetched);
    }
    return bytes;
  }

  RangeReader reader_;
  const std::optional<DiskCache> disk_;
  const bool reads_disk_;
  const std::uint64_t memory_;
  mutable PieceStore store_;
};

}  // namespace

std::shared_ptr<const io::ByteSource> remote_source(std::unique_ptr<Object> object, std::string name,
                                                    const io::SourceOptions& options) {
  std::optional<CacheDirectory> directory = CacheDirectory::chosen();
  const std::string identity = object->identity();
  // If the tail is likely to be on disk, one small request that tells the version is all that is needed.
  const bool is_known = directory && DiskCache::has_seen(*directory, identity);
  RangeReader reader(std::move(object), std::move(name), is_known ? 0 : io::kTailSize);
  std::optional<DiskCache> disk;
  // The size alone is too weak a sign that bytes from another day are still the archive's.
  if (directory && !reader.version().empty()) disk.emplace(*std::move(directory), identity, reader.version());
  const auto source = std::make_shared<const RemoteSource>(std::move(reader), std::move(disk), options);
  const std::uint64_t tail = round_up(source->size() - std::min(source->size(), io::kTailSize), kBlockSize);
  source->prepare({.guesses = {{tail, io::kTailSize}}});
  return source;
}

}  // namespace vfarch::remote
