#include "derive/copy/stream_copier.h"

#include <algorithm>

#include "io/parallel.h"
#include "pack/encode/chunk_encoder.h"
#include "read/fetching.h"

namespace vfarch::packing {
namespace {

/// The first dictionaries are remembered, up to this size, so that archives which share them store them once.
constexpr std::uint64_t kMaxRemembered = 32U << 20;

/// No valid segment is larger: a codeword takes at most two bytes, and stands for at least one.
constexpr std::size_t kMaxSegmentSize = format::kMaxHeadSize + 4 * std::size_t{format::kMaxSegmentLength};

/// A segment, and the parts of the content stream that are kept of it.
struct KeptSegment {
  format::SegmentRecord record;
  std::vector<io::Range> parts;

  bool is_whole() const { return parts[0].size == record.length; }
};

std::vector<KeptSegment> choose_segments(const read::Reader& from, std::span<const io::Range> used,
                                         StreamCopier::Keep keep) {
  std::vector<KeptSegment> kept;
  for (const format::SegmentRecord& record : from.stream().segments()) {
    while (!used.empty() && used[0].end() <= record.content_offset) used = used.subspan(1);
    std::vector<io::Range> parts;
    std::uint64_t size = 0;
    for (auto range = used.begin(); range != used.end() && range->offset < record.content_end(); ++range) {
      const std::uint64_t begin = std::max(range->offset, record.content_offset);
      size += parts.emplace_back(io::Range{begin, std::min(range->end(), record.content_end()) - begin}).size;
    }
    if (size == 0) continue;
    if (keep == StreamCopier::Keep::used_segments || 2 * size >= record.length)
      parts = {{record.content_offset, record.length}};
    kept.push_back({record, std::move(parts)});
  }
  return kept;
}

}  // namespace

void StreamMoves::note(std::uint64_t from, std::uint64_t to) {
  if (moves_.empty() || from - moves_.back().first != to - moves_.back().second) moves_.emplace_back(from, to);
}

std::vector<format::Extent> StreamMoves::moved(std::vector<format::Extent> extents) const {
  for (format::Extent& extent : extents) {
    if (extent.kind == format::ExtentKind::hole) continue;
    const auto after = std::ranges::upper_bound(moves_, extent.source, {}, [](const auto& move) { return move.first; });
    format::require(after != moves_.begin(), "two generations have different contents of one number");
    extent.source = after[-1].second + (extent.source - after[-1].first);
  }
  return extents;
}

/// One call of copy().
class StreamCopier::Pass {
 public:
  Pass(StreamCopier& copier, const read::Reader& from)
      : copier_(copier), writer_(copier.writer_), from_(from), end_(writer_.content_size()) {}

  StreamMoves run(std::span<const KeptSegment> segments) {
    std::uint64_t passed = 0;
    read::SegmentQueue queue(from_, segments.size(), [&](std::size_t i) { return segments[i].record; });
    for (std::size_t i = 0; i < segments.size(); ++i) {
      queue.reach(segments[i].record);
      take(segments[i]);
      copier_.reporter_.advance(segments[i].record.ref.size);
      passed += segments[i].record.ref.size;
    }
    encode_waiting();
    copier_.reporter_.advance(from_.file().size() - std::min(passed, from_.file().size()));
    return std::move(moves_);
  }

 private:
  /// Neighbouring parts that are encoded together.
  struct Chunk {
    std::uint64_t offset = 0;  ///< In the new stream.
    std::uint64_t size = 0;
    std::uint32_t dictionary = 0;  ///< Its old number.
    bool is_compact = false;
    std::vector<const KeptSegment*> segments;
  };

  void take(const KeptSegment& kept) {
    const format::SegmentRecord& record = kept.record;
    format::EncodedSegment segment{
        from_.file().read_section(record.ref, format::kSegmentSection, record.content_offset, kMaxSegmentSize),
        record.head_size};
    const format::SegmentFields fields =
        format::decode_segment_fields(std::string_view(segment.payload).substr(0, record.head_size));
    format::require(fields.length == record.length && fields.body_size() == record.ref.size - record.head_size,
                    "a segment disagrees with its record");
    const std::uint32_t dictionary = new_number(fields.dictionary);
    if (!kept.is_whole() || (fields.filter == format::SegmentFilter::x86_calls && record.content_offset != end_))
      return add_to_chunk(kept, fields);
    encode_waiting();
    if (dictionary != fields.dictionary) format::renumber_dictionary(segment, dictionary);
    moves_.note(record.content_offset, end_);
    writer_.write_segment(record, segment);
    end_ += record.length;
  }

  std::uint32_t new_number(std::uint32_t old) {
    if (old == 0) return 0;
    if (const auto known = numbers_.find(old); known != numbers_.end()) return known->second;
    const format::SectionRef ref = read::find_section(from_.sections(), format::kDictionarySection, old);
    format::require(static_cast<bool>(ref), "a segment's dictionary is missing");
    encode_waiting();  // A reader of a URL expects a segment to follow its dictionary.
    return numbers_[old] = copier_.number_of_dictionary(
               from_.file().read_section(ref, format::kDictionarySection, old, format::kMaxCompressedSize));
  }

  /// It adds no feature that the source lacks, unless the options ask, and keeps a compact segment compact.
  const PackPlan& plan(bool is_compact) {
    std::optional<PackPlan>& plan = plans_[is_compact ? 1 : 0];
    if (plan) return *plan;
    Encoding options = copier_.options_;
    if (is_compact && options.coding == Coding::automatic && options.width == 0) options.coding = Coding::compact;
    return plan.emplace(make_plan(options, 0, false, from_.trailer().required_features));
  }

  void add_to_chunk(const KeptSegment& kept, const format::SegmentFields& fields) {
    const PackPlan& chosen = plan(fields.compact());
    // The filter for calls works on blocks from a segment's start, so a whole segment starts a chunk.
    if (waiting_.empty() || waiting_.back().dictionary != fields.dictionary || kept.is_whole() ||
        waiting_.back().is_compact != fields.compact() || waiting_.back().size >= chosen.chunk_size / 2) {
      if (waiting_.size() >= 2 * std::size_t{chosen.threads}) encode_waiting();
      waiting_.push_back({.offset = end_, .dictionary = fields.dictionary, .is_compact = fields.compact()});
    }
    waiting_.back().segments.push_back(&kept);
    for (const io::Range part : kept.parts) {
      moves_.note(part.offset, end_);
      end_ += part.size;
      waiting_.back().size += part.size;
    }
  }

  std::string text_of(const Chunk& chunk) const {
    std::string text;
    for (const KeptSegment* kept : chunk.segments) {
      const auto whole = format::make_array<char>(kept->record.length);
      from_.store().read_whole(*from_.store().load(kept->record), whole.get());
      for (const io::Range part : kept->parts)
        text.append(&whole[part.offset - kept->record.content_offset], part.size);
    }
    return text;
  }

  void encode_waiting() {
    if (waiting_.empty()) return;
    std::erase_if(books_,
                  [&](const auto& book) { return std::ranges::count(waiting_, book.first, &Chunk::dictionary) == 0; });
    for (const Chunk& chunk : waiting_) {
      if (books_.contains(chunk.dictionary)) continue;
      books_.emplace(chunk.dictionary,
                     SharedDictionary{new_number(chunk.dictionary),
                                      grammar::PhraseBook(*from_.store().dictionary(chunk.dictionary))});
    }
    std::vector<std::vector<PackedSegment>> encoded(waiting_.size());
    io::parallel_for(waiting_.size(), plan(waiting_[0].is_compact).threads, [&](std::size_t i) {
      const Chunk& chunk = waiting_[i];
      encoded[i] = encode_chunk(text_of(chunk), chunk.offset, books_.at(chunk.dictionary), plan(chunk.is_compact));
    });
    for (const std::vector<PackedSegment>& segments : encoded) {
      for (const PackedSegment& segment : segments) writer_.write_segment(segment.record, segment.encoded);
    }
    waiting_.clear();
  }

  StreamCopier& copier_;
  ArchiveWriter& writer_;
  const read::Reader& from_;
  std::uint64_t end_;  ///< Of the new stream, with the chunks that wait.
  StreamMoves moves_;
  std::map<std::uint32_t, std::uint32_t> numbers_;   ///< Of dictionaries, by their old ones.
  std::map<std::uint32_t, SharedDictionary> books_;  ///< Likewise.
  std::array<std::optional<PackPlan>, 2> plans_;
  std::vector<Chunk> waiting_;
};

StreamMoves StreamCopier::copy(const read::Reader& from, UsedRanges used, Keep keep) {
  return Pass(*this, from).run(choose_segments(from, used.sorted(), keep));
}

std::uint32_t StreamCopier::number_of_dictionary(std::string payload) {
  if (const auto known = dictionaries_.find(payload); known != dictionaries_.end()) return known->second;
  format::Dictionary::decode(payload);  // Only for its Error.
  writer_.write_listed(format::kDictionarySection, ++last_dictionary_, payload);
  if ((dictionary_bytes_ += payload.size()) <= kMaxRemembered)
    dictionaries_.emplace(std::move(payload), last_dictionary_);
  return last_dictionary_;
}

}  // namespace vfarch::packing
