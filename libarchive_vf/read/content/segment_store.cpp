// Keeps segments, dictionaries, phrase tables and texts in the cache, and picks the path for each read. The header has
// the idea; the limits on tables and texts are here.

#include "read/content/segment_store.h"

#include <algorithm>
#include <cassert>

namespace vfarch::read {
namespace {

/// Few phrase tables are kept, so that a new one reuses an old one's memory: touching fresh memory costs more than
/// building the table does.
constexpr std::size_t kMaxTables = 16;

/// A walk goes to and fro between the segments of several kinds of file, and between similar files.
constexpr std::size_t kMaxTablesOfWalk = 32;

/// A body up to this size is fetched with its phrase table, to spare each small file a system call.
constexpr std::uint32_t kMaxWholeBody = 128U << 10;

/// A text is made only if the cache has room for this many of its size, or more if it is made ahead of its reader.
constexpr std::uint64_t kTextsInCache = 2;
constexpr std::uint64_t kPreparedTextsInCache = 8;

/// A text is prepared in steps, so that a reader who has caught up need not wait for all of it.
constexpr std::uint32_t kPreparedStep = 256U << 10;

/// A reader of a few bytes is better served by a second trip than by more of a segment than this.
constexpr std::uint32_t kMaxSegmentStart = 512U << 10;

/// In the cache for a segment that a walk has been through. The walk comes back only for a repeated passage or a stray
/// file, which is too little for a new table.
struct Walked {
  static std::size_t memory_size() { return 192; }  // Of an entry in the cache.
};

}  // namespace

void list_start(const format::SegmentRecord& record, io::Needs& needs) {
  const std::uint64_t wanted = std::min(record.ref.size, std::max(record.head_size, kMaxSegmentStart));
  needs.ranges.push_back({record.ref.offset, format::kFrameSize + record.head_size});
  if (!is_stored(record)) needs.guesses.push_back({record.ref.offset, format::kFrameSize + wanted});
}

struct SegmentStore::LongPath {
  LongPath(format::Kernel kernel, const Segment& segment, format::Pool& pool)
      : table(kernel, segment.head(), segment.dictionary(), pool) {
    const std::uint32_t size = segment.fields().body_size();
    if (size > kMaxWholeBody) return;
    bytes = format::make_array<char>(size, pool);
    try {
      segment.read_body({bytes.get(), size});
      body = {bytes.get(), size};
    } catch (const Error&) {
      bytes.reset();  // Damage is for the reads that touch it to report.
    }
  }

  std::size_t memory_size() const { return table.memory_size() + body.size(); }

  PhraseTable table;
  format::PooledArray<char> bytes;
  std::span<const char> body;
  /// Built by read-ahead, so it is not in the reader's processor cache yet.
  mutable std::atomic<bool> built_on_other_core = false;
};

SegmentStore::SegmentStore(const ArchiveFile& file, Cache& cache, format::Kernel kernel,
                           DictionaryFinder find_dictionary, bool keep_pages)
    : file_(file),
      cache_(cache),
      kernel_(kernel),
      find_dictionary_(std::move(find_dictionary)),
      keep_pages_(keep_pages) {}

std::shared_ptr<const format::Dictionary> SegmentStore::dictionary(std::uint32_t number) const {
  if (number == 0) return {std::shared_ptr<void>(), &format::Dictionary::bytes_only()};
  const format::SectionRef ref = find_dictionary_(number);
  return cache_.get<format::Dictionary>(ref.offset, [&] {
    const std::string payload = file_.read_section(ref, format::kDictionarySection, number, format::kMaxCompressedSize);
    return std::make_shared<const format::Dictionary>(format::Dictionary::decode(payload));
  });
}

std::shared_ptr<const Segment> SegmentStore::load(const format::SegmentRecord& record,
                                                  std::vector<std::uint32_t>* imports) const {
  return load(record, format::plain_pool(), imports);
}

std::shared_ptr<const Segment> SegmentStore::load(const format::SegmentRecord& record, format::Pool& pool,
                                                  std::vector<std::uint32_t>* imports) const {
  const std::size_t size = format::kFrameSize + record.head_size;
  const auto buffer = format::make_array<char>(size);
  file_.will_need(io::Need::now, [&](io::Needs& needs) { list_start(record, needs); });
  const std::string_view head =
      file_.read_start(record.ref, format::kSegmentSection, record.content_offset, {buffer.get(), size});
  const format::SegmentFields fields = format::decode_segment_fields(head);
  format::require(fields.length == record.length && fields.body_size() == record.ref.size - record.head_size,
                  "a segment disagrees with the table of segments");
  return std::make_shared<const Segment>(file_, kernel_, record, head, fields, dictionary(fields.dictionary),
                                         keep_pages_, pool, imports);
}

std::shared_ptr<const Segment> SegmentStore::segment(const format::SegmentRecord& record) const {
  auto found = cache_.get<Segment>(record.ref.offset, [&] { return load(record, cache_.pool(), nullptr); });
  format::require(found->record().content_offset == record.content_offset && found->fields().length == record.length,
                  "the table of segments lists one segment twice");
  return found;
}

bool SegmentStore::read(const format::SegmentRecord& record, std::uint32_t offset, std::span<char> out,
                        Access access) const {
  assert(!out.empty() && offset + out.size() <= record.length);
  const std::shared_ptr<const Segment> segment = this->segment(record);
  const std::uint32_t run = predictor_.note_read(segment->history(), static_cast<std::uint32_t>(out.size()));
  const auto end = static_cast<std::uint32_t>(offset + out.size());
  if (access == Access::walk && offset != 0 && !segment->may_have_table() && cache_.find<Walked>(record.ref.offset)) {
    access = Access::unknown;
  }
  const auto text = segment->compact() != nullptr ? this->text(segment, offset, end, run, access) : nullptr;
  const std::shared_ptr<const LongPath> path = long_path(*segment, offset, run, access);
  if (path && path->built_on_other_core && path->built_on_other_core.exchange(false)) path->table.prefetch();
  codewords_decoded_.fetch_add(text   ? segment->read(offset, out, *text)
                               : path ? segment->read(offset, out, &path->table, path->body)
                                      : segment->read(offset, out, nullptr),
                               std::memory_order_relaxed);
  if ((!path && !text) || end != record.length) return false;
  if (access == Access::walk) return false;
  const bool has_passed = predictor_.note_exit(record, run);
  drop_table(record.ref.offset, has_passed);
  return has_passed;
}

void SegmentStore::prepare(const format::SegmentRecord& record) const {
  const std::shared_ptr<const Segment> segment = this->segment(record);
  if (segment->fields().has_fixed_width()) build_long_path(*segment, Access::unknown)->built_on_other_core = true;
  if (segment->compact() == nullptr ||
      CompactText::memory_size(segment->head()) > cache_.budget() / kPreparedTextsInCache) {
    return;
  }
  const std::shared_ptr<const CompactText> text = build_text(segment, Access::unknown);
  for (std::uint32_t end = 0; end < record.length;) {
    end = std::min(end + kPreparedStep, record.length);
    codewords_decoded_ += text->extend(end);
  }
}

std::shared_ptr<const SegmentStore::LongPath> SegmentStore::long_path(const Segment& segment, std::uint32_t offset,
                                                                      std::uint32_t run, Access access) const {
  const format::SegmentFields& fields = segment.fields();
  if (!fields.has_fixed_width()) return nullptr;
  if (access == Access::walk || predictor_.expects_more(segment.record(), offset, run, fields.symbol_count()))
    return build_long_path(segment, access);
  if (!segment.may_have_table()) return nullptr;
  auto found = cache_.find<LongPath>(segment.record().ref.offset);
  if (!found) segment.may_have_table() = false;
  return found;
}

std::shared_ptr<const SegmentStore::LongPath> SegmentStore::build_long_path(const Segment& segment,
                                                                            Access access) const {
  return cache_.get<LongPath>(segment.record().ref.offset, [&] {
    make_room_for_table(segment, access);
    return std::make_shared<const LongPath>(kernel_, segment, cache_.pool());
  });
}

std::shared_ptr<const CompactText> SegmentStore::text(const std::shared_ptr<const Segment>& segment,
                                                      std::uint32_t offset, std::uint32_t end, std::uint32_t run,
                                                      Access access) const {
  std::shared_ptr<const CompactText> text;
  if (segment->may_have_table()) text = cache_.find<CompactText>(segment->record().ref.offset);
  if (!text) {
    segment->may_have_table() = false;
    if (CompactText::memory_size(segment->head()) > cache_.budget() / kTextsInCache ||
        (access != Access::walk &&
         !predictor_.expects_more(segment->record(), offset, run, segment->head().compact()->symbol_count()))) {
      return nullptr;
    }
  }
  const std::uint32_t size = text ? text->size() : 0;
  const std::uint32_t needed =
      segment->fields().filter == format::SegmentFilter::none ? end : segment->head().filter().reach(end);
  if (needed > size && AccessPredictor::pays_for(segment->history(), run, end - std::min(end, size))) {
    if (!text) text = build_text(segment, access);
    codewords_decoded_ += text->extend(needed);
  }
  return text;
}

std::shared_ptr<const CompactText> SegmentStore::build_text(const std::shared_ptr<const Segment>& segment,
                                                            Access access) const {
  return cache_.get<CompactText>(segment->record().ref.offset, [&] {
    make_room_for_table(*segment, access);
    return std::make_shared<const CompactText>(std::shared_ptr<const CompactBody>(segment, segment->compact()),
                                               cache_.pool());
  });
}

void SegmentStore::make_room_for_table(const Segment& segment, Access access) const {
  segment.may_have_table() = true;
  std::unique_lock lock(tables_mutex_);
  tables_.push_back(segment.record().ref.offset);
  const std::uint64_t oldest = tables_.front();
  const bool too_many = tables_.size() > (access == Access::walk ? kMaxTablesOfWalk : kMaxTables);
  lock.unlock();
  if (!too_many) return;
  drop_table(oldest, access == Access::walk);
  if (access == Access::walk) cache_.get<Walked>(oldest, [] { return std::make_shared<const Walked>(); });
}

void SegmentStore::drop_table(std::uint64_t section_offset, bool with_segment) const {
  cache_.drop<LongPath>(section_offset);
  cache_.drop<CompactText>(section_offset);
  if (with_segment) cache_.drop<Segment>(section_offset);
  const std::lock_guard lock(tables_mutex_);
  std::erase(tables_, section_offset);
}

void SegmentStore::read_whole(const Segment& segment, char* out) const {
  codewords_decoded_ += segment.read_whole(out);
}

}  // namespace vfarch::read
