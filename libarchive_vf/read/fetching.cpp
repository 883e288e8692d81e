// Turns what a reader is about to do into ranges of the archive. Damage that is met on the way is ignored: these are
// hints, and the read that needs the bytes reports it.

#include "read/fetching.h"

#include <algorithm>
#include <array>
#include <utility>

#include "format/container/fingerprint.h"
#include "io/remote_module.h"

namespace vfarch::read {
namespace {

/// More than this of tables is not fetched on the chance that it is needed.
constexpr std::uint64_t kMaxTablesSize = 4U << 20;

/// Roots that are further apart than this for each inode have more than tables between them.
constexpr std::uint64_t kMaxTableBytesPerInode = 64;

constexpr std::uint64_t kFirstBatchSize = 2U << 20;
constexpr std::uint64_t kBatchGrowth = 4;

/// Damage is for the read that needs the bytes to report.
template <class Hint>
void ignoring_damage(const Hint& hint) {
  try {
    hint();
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
  }
}

io::Range before(std::uint64_t end, std::uint64_t size) { return {end - std::min(end, size), std::min(end, size)}; }

/// A pack writes the catalog's tables one after another, each with its root last. So all lie between the first root and
/// the catalog's section, but for the first table's leaves, whose size is a guess. Empty if they do not lie so.
io::Range run_of_tables(const Reader& reader, std::uint64_t limit) {
  const std::uint64_t end = reader.trailer().catalog.end();
  const std::uint64_t size = end - std::min(end, reader.catalog().root.inodes.offset);
  if (size <= io::kTailSize || size > limit || size / kMaxTableBytesPerInode > reader.generation().inodes) return {};
  return before(end, size + size / 8);
}

/// The last one that was written before the segment. Only the segment's head knows for sure, and that is a trip away.
format::SectionRef likely_dictionary(const Reader& reader, const format::SegmentRecord& record) {
  Cursor cursor(reader.sections());
  if (!cursor.floor(format::SectionRecord::key(format::kDictionarySection, UINT32_MAX))) return {};
  const auto last = cursor.record<format::SectionRecord>();
  format::SectionRef best;
  for (std::uint64_t low = 1, high = last.type == format::kDictionarySection ? last.identity : 0; low <= high;) {
    const std::uint64_t middle = (low + high) / 2;
    const format::SectionRef ref = find_section(reader.sections(), format::kDictionarySection, middle);
    if (ref.offset < record.ref.offset) {
      best = ref;
      low = middle + 1;
    } else {
      high = middle - 1;
    }
  }
  return best;
}

/// The pages of a stored segment that hold its part of the content stream's bytes from `begin` to `end`.
io::Range stored_pages(const format::SegmentRecord& record, std::uint64_t begin, std::uint64_t end) {
  const std::uint64_t first = (begin - record.content_offset) / format::kBodyPageSize * format::kBodyPageSize;
  const std::uint64_t last = std::min<std::uint64_t>(
      format::divide_up(end - record.content_offset, format::kBodyPageSize) * format::kBodyPageSize, record.length);
  return {record.ref.offset + format::kFrameSize + record.head_size + first, last - first};
}

/// The segments, each with the dictionary that it most likely uses.
void list_segments(const Reader& reader, std::span<const format::SegmentRecord> records, io::Needs& needs) {
  for (const format::SegmentRecord& record : records) {
    needs.need == io::Need::planned ? needs.ranges.push_back(range_of(record.ref)) : list_start(record, needs);
  }
  ignoring_damage([&] {
    for (const format::SegmentRecord& record : records) {
      if (is_stored(record)) continue;
      const format::SectionRef ref = likely_dictionary(reader, record);
      if (!reader.cache().find<format::Dictionary>(ref.offset)) needs.guesses.push_back(range_of(ref));
    }
  });
}

}  // namespace

void announce_roots(const ArchiveFile& file, const format::Trailer& trailer) {
  if (file.size() - trailer.catalog.end() < io::kTailSize / 8) return;
  file.will_need(io::Need::planned, [&](io::Needs& needs) {
    // The tail as it was before more was added: the table of segments came right after the catalog.
    const bool follows = trailer.segments.end() - trailer.catalog.end() < io::kTailSize / 8;
    needs.guesses = {before((follows ? trailer.segments : trailer.catalog).end(), io::kTailSize - io::kBlockSize)};
    needs.ranges = {
        range_of(trailer.segments), range_of(trailer.sections), {trailer.sections.end(), format::kFingerprintSize}};
  });
}

std::shared_ptr<const Reader> with_tables(std::shared_ptr<const Reader> opened) {
  const Reader& reader = *opened;
  const io::ByteSource& source = *reader.file().source();
  const Catalog& catalog = reader.catalog();
  const std::array tables{&reader.sections(), &reader.stream().table(), &catalog.inodes,
                          &catalog.entries,   &catalog.contents,        &catalog.extents};
  std::uint64_t room = std::min(kMaxTablesSize, source.window(io::Need::planned));
  source.will_need(io::Need::planned, [&](io::Needs& needs) {
    needs.guesses = {run_of_tables(reader, room)};
    for (const Table* table : tables) needs.ranges.push_back(range_of(table->root_ref()));
  });
  ignoring_damage([&] {
    std::vector<io::Range> pages;
    source.will_need(io::Need::planned, [&](io::Needs& needs) {
      for (const Table* table : tables) {
        const format::Page* const root = table->root();
        if (root == nullptr || root->level() == 0) continue;
        std::uint64_t size = 0;
        for (std::size_t row = 0; row < root->size(); ++row) size += root->child(row).ref.size;
        if (size > room) continue;
        room -= size;
        for (std::size_t row = 0; row < root->size(); ++row) pages.push_back(range_of(root->child(row).ref));
      }
      needs.guesses = pages;
    });
    // A mount forks next, and the child would lose what is still on its way.
    std::array<char, 1> byte{};
    for (const io::Range page : pages) source.read_at(page.offset, byte);
  });
  return opened;
}

void list_content(const Reader& reader, const format::ContentRecord& content, io::Range part, io::Needs& needs) {
  std::vector<format::SegmentRecord> records;
  const auto add = [&](std::uint64_t begin, std::uint64_t end) {
    while (begin < end) {
      const format::SegmentRecord record = reader.stream().segment_at(begin);
      if (!reader.cache().find<Segment>(record.ref.offset)) records.push_back(record);
      if (is_stored(record)) needs.ranges.push_back(stored_pages(record, begin, end));
      begin = record.content_end();
    }
  };
  ignoring_damage([&] {
    ExtentCursor cursor(reader.catalog(), content, part.offset);
    do {
      const format::Extent& extent = cursor.extent();
      if (extent.kind == format::ExtentKind::periodic) add(extent.source, extent.source + extent.period);
      if (extent.kind != format::ExtentKind::range) continue;
      add(extent.source + (std::max(part.offset, extent.offset) - extent.offset),
          extent.source + (std::min(part.end(), extent.end()) - extent.offset));
    } while (cursor.extent().end() < part.end() && cursor.next());
  });
  list_segments(reader, records, needs);
}

void announce_walk(const Reader& reader, InodeNumber inode) {
  ignoring_damage([&] {
    reader.file().will_need(io::Need::walk, [&](io::Needs& needs) {
      const format::ContentRecord content = reader.content_of(inode);
      if (content.size != 0) list_content(reader, content, {0, 1}, needs);
    });
  });
}

SegmentQueue::SegmentQueue(const Reader& reader, std::size_t count,
                           const std::function<format::SegmentRecord(std::size_t)>& record)
    : reader_(reader), batches_(1) {
  const std::uint64_t largest = reader.file().source()->window(io::Need::planned) / 2;
  std::uint64_t limit = std::min(kFirstBatchSize, largest);
  for (std::uint64_t i = 0, size = 0; limit != 0 && i < count; ++i) {
    if (size >= limit) {
      batches_.emplace_back();
      limit = std::min(kBatchGrowth * limit, largest);
      size = 0;
    }
    const format::SectionRef ref = batches_.back().emplace_back(record(i)).ref;
    batch_of_.emplace(ref.offset, batches_.size() - 1);
    size += ref.size;
  }
}

void SegmentQueue::reach(const format::SegmentRecord& record) {
  const auto found = batch_of_.find(record.ref.offset);
  if (found == batch_of_.end()) return;
  for (std::size_t batch = found->second; batch < batches_.size() && batch <= found->second + 1; ++batch) {
    try {
      reader_.file().will_need(io::Need::planned, [&](io::Needs& needs) {
        list_segments(reader_, std::exchange(batches_[batch], {}), needs);
      });
    } catch (const std::exception&) {
      return;
    }
  }
}

}  // namespace vfarch::read
