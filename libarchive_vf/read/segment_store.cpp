#include "read/segment_store.h"

#include <algorithm>

#include "read/fetching.h"
#include "vfarch/tooling/walk_hint.h"

namespace vfarch::read {
namespace {

/// Few phrase tables are kept, so that a new one reuses an old one's memory: touching fresh memory costs more than
/// building the table does.
constexpr std::size_t kMaxTables = 16;

/// A body up to this size is fetched with its phrase table, to spare each small file a system call.
constexpr std::uint32_t kMaxWholeBody = 128U << 10;

/// A text is made only if the cache has room for this many of its size, or more if it is made ahead of its reader.
constexpr std::uint64_t kTextsInCache = 2;
constexpr std::uint64_t kPreparedTextsInCache = 8;

/// A text is prepared in steps, so that a reader who has caught up need not wait for all of it.
constexpr std::uint32_t kPreparedStep = 256U << 10;

}  // namespace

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
  return cache_.get<format::Dictionary>({ref.offset, Cache::Form::dictionary}, [&] {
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
  file_.source()->fetch({{start_of(record)}}, io::Need::now);
  file_.read(record.ref.offset, {buffer.get(), size});
  const std::string_view bytes(buffer.get(), size);
  expect_frame(bytes, record.ref, format::kSegmentSection, record.content_offset);
  const std::string_view head = bytes.substr(format::kFrameSize);
  const format::SegmentFields fields = format::decode_segment_fields(head);
  format::require(fields.length == record.length && fields.body_size() == record.ref.size - record.head_size,
                  "a segment disagrees with the table of segments");
  return std::make_shared<const Segment>(file_, kernel_, record, head, fields, dictionary(fields.dictionary),
                                         keep_pages_, pool, imports);
}

std::shared_ptr<const Segment> SegmentStore::segment(const format::SegmentRecord& record) const {
  auto found = cache_.get<Segment>({record.ref.offset, Cache::Form::segment},
                                   [&] { return load(record, cache_.pool(), nullptr); });
  format::require(found->record().content_offset == record.content_offset && found->fields().length == record.length,
                  "the table of segments lists one segment twice");
  return found;
}

bool SegmentStore::read(const format::SegmentRecord& record, std::uint32_t offset, std::span<char> out) const {
  const std::shared_ptr<const Segment> segment = this->segment(record);
  const std::uint32_t run = predictor_.note_read(segment->history(), static_cast<std::uint32_t>(out.size()));
  const auto end = static_cast<std::uint32_t>(offset + out.size());
  const auto text = segment->compact() != nullptr ? this->text(segment, offset, end, run) : nullptr;
  const std::shared_ptr<const LongPath> path = long_path(*segment, offset, run);
  if (path && path->built_on_other_core && path->built_on_other_core.exchange(false)) path->table.prefetch();
  codewords_decoded_.fetch_add(text   ? segment->read(offset, out, *text)
                               : path ? segment->read(offset, out, &path->table, path->body)
                                      : segment->read(offset, out, nullptr),
                               std::memory_order_relaxed);
  if ((!path && !text) || end != record.length) return false;
  if (WalkHint::is_given()) return false;
  const bool has_passed = predictor_.note_exit(record, run);
  drop_table(record.ref.offset, has_passed);
  return has_passed;
}

void SegmentStore::prepare(const format::SegmentRecord& record) const {
  const std::shared_ptr<const Segment> segment = this->segment(record);
  if (segment->fields().has_fixed_width()) build_long_path(*segment)->built_on_other_core = true;
  if (segment->compact() == nullptr ||
      CompactText::memory_size(segment->head()) > cache_.budget() / kPreparedTextsInCache) {
    return;
  }
  const std::shared_ptr<const CompactText> text = build_text(segment);
  for (std::uint32_t end = 0; end < record.length;) {
    end = std::min(end + kPreparedStep, record.length);
    codewords_decoded_ += text->extend(end);
  }
}

std::shared_ptr<const SegmentStore::LongPath> SegmentStore::long_path(const Segment& segment, std::uint32_t offset,
                                                                      std::uint32_t run) const {
  const format::SegmentFields& fields = segment.fields();
  if (!fields.has_fixed_width()) return nullptr;
  if (predictor_.expects_more(segment.record(), offset, run, fields.symbol_count())) return build_long_path(segment);
  if (!segment.may_have_table()) return nullptr;
  auto found = cache_.find<LongPath>({segment.record().ref.offset, Cache::Form::long_path});
  if (!found) segment.may_have_table() = false;
  return found;
}

std::shared_ptr<const SegmentStore::LongPath> SegmentStore::build_long_path(const Segment& segment) const {
  return cache_.get<LongPath>({segment.record().ref.offset, Cache::Form::long_path}, [&] {
    make_room_for_table(segment);
    return std::make_shared<const LongPath>(kernel_, segment, cache_.pool());
  });
}

std::shared_ptr<const CompactText> SegmentStore::text(const std::shared_ptr<const Segment>& segment,
                                                      std::uint32_t offset, std::uint32_t end,
                                                      std::uint32_t run) const {
  std::shared_ptr<const CompactText> text;
  if (segment->may_have_table())
    text = cache_.find<CompactText>({segment->record().ref.offset, Cache::Form::long_path});
  if (!text) {
    segment->may_have_table() = false;
    if (CompactText::memory_size(segment->head()) > cache_.budget() / kTextsInCache ||
        !predictor_.expects_more(segment->record(), offset, run, segment->head().compact()->symbol_count())) {
      return nullptr;
    }
  }
  const std::uint32_t size = text ? text->size() : 0;
  const std::uint32_t needed =
      segment->fields().filter == format::SegmentFilter::none ? end : segment->head().filter().reach(end);
  if (needed > size && AccessPredictor::pays_for(segment->history(), run, end - std::min(end, size))) {
    if (!text) text = build_text(segment);
    codewords_decoded_ += text->extend(needed);
  }
  return text;
}

std::shared_ptr<const CompactText> SegmentStore::build_text(const std::shared_ptr<const Segment>& segment) const {
  return cache_.get<CompactText>({segment->record().ref.offset, Cache::Form::long_path}, [&] {
    make_room_for_table(*segment);
    return std::make_shared<const CompactText>(std::shared_ptr<const CompactBody>(segment, segment->compact()),
                                               cache_.pool());
  });
}

void SegmentStore::make_room_for_table(const Segment& segment) const {
  segment.may_have_table() = true;
  std::unique_lock lock(tables_mutex_);
  tables_.push_back(segment.record().ref.offset);
  const std::uint64_t oldest = tables_.front();
  const bool too_many = tables_.size() > kMaxTables;
  lock.unlock();
  if (too_many) drop_table(oldest, WalkHint::is_given());
}

void SegmentStore::drop_table(std::uint64_t section_offset, bool with_segment) const {
  cache_.drop({section_offset, Cache::Form::long_path});
  if (with_segment) cache_.drop({section_offset, Cache::Form::segment});
  const std::lock_guard lock(tables_mutex_);
  std::erase(tables_, section_offset);
}

void SegmentStore::read_whole(const Segment& segment, char* out) const {
  codewords_decoded_ += segment.read_whole(out);
}

}  // namespace vfarch::read
