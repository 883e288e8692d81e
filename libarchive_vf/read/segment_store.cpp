#include "read/segment_store.h"

#include <algorithm>
#include <optional>

#include "read/fetching.h"

namespace vfarch::read {
namespace {

/// Few phrase tables are kept, so that a new one reuses an old one's memory: touching fresh memory costs more than
/// building the table does.
constexpr std::size_t kMaxTables = 16;

/// A body up to this size is fetched with its phrase table, to spare each small file a system call.
constexpr std::uint32_t kMaxWholeBody = 128U << 10;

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
  const std::shared_ptr<const LongPath> path = long_path(*segment, offset, run);
  if (path && path->built_on_other_core && path->built_on_other_core.exchange(false)) path->table.prefetch();
  codewords_decoded_.fetch_add(
      path ? segment->read(offset, out, &path->table, path->body) : segment->read(offset, out, nullptr),
      std::memory_order_relaxed);
  if (!path || offset + out.size() != record.length) return false;
  const bool has_passed = predictor_.note_exit(record, run);
  drop_table(record.ref.offset, has_passed);
  return has_passed;
}

void SegmentStore::prepare(const format::SegmentRecord& record) const {
  const std::shared_ptr<const Segment> segment = this->segment(record);
  if (!segment->fields().stored()) build_long_path(*segment)->built_on_other_core = true;
}

std::shared_ptr<const SegmentStore::LongPath> SegmentStore::long_path(const Segment& segment, std::uint32_t offset,
                                                                      std::uint32_t run) const {
  const format::SegmentFields& fields = segment.fields();
  if (fields.stored()) return nullptr;
  if (predictor_.expects_more(segment.record(), offset, run, fields.symbol_count())) return build_long_path(segment);
  if (!segment.may_have_table()) return nullptr;
  auto found = cache_.find<LongPath>({segment.record().ref.offset, Cache::Form::phrase_table});
  if (!found) segment.may_have_table() = false;
  return found;
}

std::shared_ptr<const SegmentStore::LongPath> SegmentStore::build_long_path(const Segment& segment) const {
  const std::uint64_t section_offset = segment.record().ref.offset;
  return cache_.get<LongPath>({section_offset, Cache::Form::phrase_table}, [&] {
    segment.may_have_table() = true;
    std::unique_lock lock(tables_mutex_);
    tables_.push_back(section_offset);
    const std::uint64_t oldest = tables_.front();
    const bool too_many = tables_.size() > kMaxTables;
    lock.unlock();
    if (too_many) drop_table(oldest, false);
    return std::make_shared<const LongPath>(kernel_, segment, cache_.pool());
  });
}

void SegmentStore::drop_table(std::uint64_t section_offset, bool with_segment) const {
  cache_.drop({section_offset, Cache::Form::phrase_table});
  if (with_segment) cache_.drop({section_offset, Cache::Form::segment});
  const std::lock_guard lock(tables_mutex_);
  std::erase(tables_, section_offset);
}

void SegmentStore::read_whole(const Segment& segment, char* out) const {
  std::optional<PhraseTable> table;
  if (!segment.fields().stored()) table.emplace(kernel_, segment.head(), segment.dictionary());
  codewords_decoded_ += segment.read(0, {out, segment.fields().length}, table ? &*table : nullptr);
}

}  // namespace vfarch::read
