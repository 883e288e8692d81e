// Each generation lists the content stream in a table of its own, and all must agree where they overlap. Their records
// are gathered into one list, so that a segment is decoded once however many generations have it. What cannot be
// decoded is noted as *lost* ranges of the stream. A generation also loses what its own tables fail to list, and the
// segments whose dictionaries they fail to list.

#include "recovery/stream_check.h"

#include <fmt/format.h>

#include "read/decode/compact_expand.h"

namespace vfarch::recovery {
namespace {

using format::SegmentRecord;

constexpr std::string_view kGap = "the segments do not cover the content exactly";

/// A damaged segment is tried in pieces of this size.
constexpr std::uint32_t kProbeSize = 4096;

/// Checks that no empty stride lies before the segment's first byte or after its last. A read skips those, and so would
/// never see their codewords.
void check_strides(const read::Segment& segment) {
  const format::SegmentFields& fields = segment.fields();
  if (fields.stored()) return;
  std::uint64_t count = 1;
  for (auto stride = segment.head().index().find(0); stride.end < fields.length; ++count) {
    stride = segment.head().index().next(stride);
  }
  if (count != format::divide_up(fields.codeword_count, fields.stride)) format::index_disagrees();
}

/// The bytes of a segment that give an error, to the byte at both ends of each run of them.
Ranges find_unreadable(const read::Segment& segment) {
  std::string buffer(kProbeSize, '\0');
  const auto reads = [&](std::uint64_t begin, std::uint64_t end) {
    return survives([&] { segment.read(static_cast<std::uint32_t>(begin), {buffer.data(), end - begin}, nullptr); });
  };
  Ranges ranges;
  for (std::uint32_t at = 0; at < segment.fields().length; at += kProbeSize) {
    const std::uint32_t size = std::min(kProbeSize, segment.fields().length - at);
    if (!reads(at, at + size)) extend(ranges, {at, size});
  }
  for (ByteRange& range : ranges) {
    const auto longest = [&](const auto& is_readable) {
      std::uint64_t size = 0;
      for (std::uint64_t step = kProbeSize / 2; step != 0; step /= 2) {
        if (size + step < range.length && is_readable(size + step)) size += step;
      }
      return size;
    };
    const std::uint64_t front = longest([&](std::uint64_t size) { return reads(range.offset, range.offset + size); });
    range = {range.offset + front, range.length - front};
    range.length -= longest([&](std::uint64_t size) { return reads(range.end() - size, range.end()); });
    range.offset += segment.record().content_offset;
  }
  return ranges;
}

bool same(const SegmentRecord& a, const SegmentRecord& b) {
  return a.length == b.length && a.ref == b.ref && a.head_size == b.head_size && a.newlines == b.newlines &&
         a.has_nul == b.has_nul;
}

}  // namespace

StreamCheck::StreamCheck(Inspection& inspection)
    : inspection_(inspection),
      store_(
          inspection.file, inspection.cache, format::default_kernel(),
          [this](std::uint32_t number) {
            const auto found = dictionaries_.find(number);
            format::require(found != dictionaries_.end(), "a segment's dictionary is missing");
            return found->second;
          },
          false) {}

void StreamCheck::add(const format::Trailer& trailer, std::span<const format::SectionRecord> listed) {
  View& view = views_[trailer.offset];
  for (const format::SectionRecord& record : listed) {
    if (record.type != format::kDictionarySection) continue;
    view.dictionaries.insert(record.identity);
    inspection_.faults.require(dictionaries_.try_emplace(record.identity, record.ref).first->second == record.ref,
                               "two generations have different dictionaries of one number");
  }
  std::uint64_t end = 0;
  const read::Table table(inspection_.file, inspection_.cache, SegmentRecord::kSchema, trailer.segments);
  // Without a fault so far, the records of a leaf that an earlier trailer listed are noted already, and have no gaps.
  const bool is_sound = inspection_.faults.empty();
  const auto shortcut = [&](const format::Page& leaf, std::uint64_t offset) {
    if (visited_leaves_.insert(offset).second || !is_sound || leaf.key(0).first != end) return false;
    const std::uint64_t leaf_end = leaf.number(leaf.size() - 1, 0) + leaf.number(leaf.size() - 1, 1);
    if (leaf_end > trailer.content_size) return false;
    end = leaf_end;
    return true;
  };
  const auto visit = [&](const format::Page& page, std::size_t row) {
    const auto record = SegmentRecord::from(page, row);
    inspection_.expect_section(trailer, record.ref, format::kSegmentSection, record.content_offset);
    format::require(record.content_offset >= end && record.content_end() <= trailer.content_size, kGap);
    add_segment(record);
    extend(view.unlisted, {end, record.content_offset - end});
    end = record.content_end();
  };
  const bool is_whole = inspection_.for_each_record(trailer, table, visit, {}, shortcut);
  extend(view.unlisted, {end, trailer.content_size - end});
  inspection_.faults.require(!is_whole || view.unlisted.empty(), kGap);
}

void StreamCheck::add_segment(const SegmentRecord& record) {
  constexpr std::string_view kChanged = "two generations list different segments for the same content";
  const auto next = listed_.lower_bound(record.content_offset);
  if (next != listed_.end() && next->first == record.content_offset) {
    return format::require(same(next->second, record), kChanged);
  }
  format::require((next == listed_.end() || record.content_end() <= next->first) &&
                      (next == listed_.begin() || std::prev(next)->second.content_end() <= record.content_offset),
                  kChanged);
  listed_.emplace_hint(next, record.content_offset, record);
}

void StreamCheck::finish() {
  for (const auto& [offset, record] : std::exchange(listed_, {})) segments_.push_back(record);
  outcomes_.resize(segments_.size());
  for (const auto& listed : dictionaries_) {
    inspection_.faults.attempt([&] {
      format::require(listed.first != 0 && listed.first <= UINT32_MAX, "a dictionary has an impossible number");
      store_.dictionary(static_cast<std::uint32_t>(listed.first));
    });
  }
}

bool StreamCheck::decode(std::size_t number, std::string& text) {
  const SegmentRecord& record = segments_[number];
  const Section* const section = inspection_.survey.at(record.ref.offset);
  const bool has_fault =
      section == nullptr || (section->frame.type == format::kSegmentSection && !inspection_.verify_payload(*section));
  std::shared_ptr<const read::Segment> segment;
  const auto work = [&] {
    segment = store_.load(record);
    outcomes_[number].dictionary = segment->fields().dictionary;
    text.resize(record.length);
    store_.read_whole(*segment, text.data());
    check_strides(*segment);
    if (segment->compact() != nullptr) read::check_copy_depths(*segment->compact());
  };
  const auto failed = [&](const Error& error) {
    if (!has_fault) inspection_.faults.add(inspection_.faults.cause_of(error));
    outcomes_[number].lost = segment ? find_unreadable(*segment) : Ranges{{record.content_offset, record.length}};
  };
  if (!survives(work, failed)) return false;
  if (std::ranges::count(text, '\n') != record.newlines || (text.find('\0') != std::string::npos) != record.has_nul) {
    inspection_.faults.add(
        fmt::format("the segment at byte {} has other newlines or NUL bytes than its record says", record.ref.offset));
  }
  return true;
}

void StreamCheck::read(std::uint64_t offset, std::span<char> out) const {
  auto record =
      std::ranges::partition_point(segments_, [&](const SegmentRecord& one) { return one.content_end() <= offset; });
  for (; !out.empty(); ++record) {
    format::require(record != segments_.end() && record->content_offset <= offset, kGap);
    const std::size_t size = std::min<std::uint64_t>(out.size(), record->content_end() - offset);
    store_.read(*record, static_cast<std::uint32_t>(offset - record->content_offset), out.first(size));
    offset += size;
    out = out.subspan(size);
  }
}

Ranges StreamCheck::lost_to(const format::Trailer& trailer) const {
  const View& view = views_.at(trailer.offset);
  std::vector<ByteRange> lost = view.unlisted;
  for (std::size_t i = 0; i < segments_.size() && segments_[i].content_offset < trailer.content_size; ++i) {
    const Outcome& outcome = outcomes_[i];
    lost.insert(lost.end(), outcome.lost.begin(), outcome.lost.end());
    if (outcome.dictionary == 0 || view.dictionaries.contains(outcome.dictionary)) continue;
    inspection_.faults.add("a segment's dictionary is missing");
    lost.push_back({segments_[i].content_offset, segments_[i].length});
  }
  return merged(std::move(lost));
}

}  // namespace vfarch::recovery
