// stream_copier.h has the idea. Segments that are to be encoded again gather in *chunks*, which wait until there are
// enough for all threads, or until a copied segment must be written after them.

#include "derive/copy/stream_copier.h"

#include <algorithm>

#include "io/parallel.h"
#include "pack/encode/dictionary_chooser.h"
#include "read/fetching.h"

namespace vfarch::packing {
namespace {

/// The first dictionaries are remembered, up to this size, so that archives which share them store them once.
constexpr std::uint64_t kMaxRemembered = 32U << 20;

/// No valid segment is larger: a codeword takes at most two bytes, and stands for at least one.
constexpr std::size_t kMaxSegmentSize = format::kMaxHeadSize + 4 * std::size_t{format::kMaxSegmentLength};

/// A sample for a dictionary is taken from segments that together are at most so many times its size.
constexpr std::uint64_t kDecodedPerSampled = 8;

}  // namespace

void StreamMoves::note(std::uint64_t from, std::uint64_t to) {
  if (moves_.empty() || from - moves_.back().first != to - moves_.back().second) moves_.emplace_back(from, to);
}

format::Extent StreamMoves::moved(format::Extent extent) const {
  if (extent.kind == format::ExtentKind::hole) return extent;
  const auto after = std::ranges::upper_bound(moves_, extent.source, {}, [](const auto& move) { return move.first; });
  format::require(after != moves_.begin(), "two generations have different contents of one number");
  extent.source = after[-1].second + (extent.source - after[-1].first);
  return extent;
}

std::vector<format::Extent> StreamMoves::moved(std::vector<format::Extent> extents) const {
  for (format::Extent& extent : extents) extent = moved(extent);
  return extents;
}

/// One call of copy().
class StreamCopier::Pass {
 public:
  Pass(StreamCopier& copier, const read::Reader& from, Keep keep)
      : copier_(copier),
        writer_(copier.writer_),
        from_(from),
        keep_(keep),
        renews_(keep == Keep::used_bytes || keep == Keep::repacked),
        end_(writer_.content_size()) {}

  StreamMoves run(std::span<const KeptSegment> segments) {
    if (renews_) renew_dictionaries(segments);
    std::uint64_t passed = 0;
    read::SegmentQueue queue(from_, segments.size(), [&](std::size_t i) { return segments[i].record; });
    for (const KeptSegment& segment : segments) {
      queue.reach(segment.record);
      take(segment);
      copier_.reporter_.advance(segment.record.ref.size);
      passed += segment.record.ref.size;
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

  std::pair<format::EncodedSegment, format::SegmentFields> read_segment(const format::SegmentRecord& record) const {
    format::EncodedSegment segment{
        from_.file().read_section(record.ref, format::kSegmentSection, record.content_offset, kMaxSegmentSize),
        record.head_size};
    const format::SegmentFields fields =
        format::decode_segment_fields(std::string_view(segment.payload).substr(0, record.head_size));
    format::require(fields.length == record.length && fields.body_size() == record.ref.size - record.head_size,
                    "a segment disagrees with its record");
    return {std::move(segment), fields};
  }

  void take(const KeptSegment& kept) {
    const format::SegmentRecord& record = kept.record;
    auto [segment, fields] = read_segment(record);
    const std::uint32_t dictionary = renews_ ? 0 : new_number(fields.dictionary);
    if (kept.is_encoded || (fields.filter == format::SegmentFilter::x86_calls && record.content_offset != end_))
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
    if (keep_ == Keep::repacked) return plan.emplace(make_plan(options, 0, false));
    if (is_compact && options.coding == Coding::automatic && options.width == 0) options.coding = Coding::compact;
    return plan.emplace(make_plan(options, 0, false, from_.trailer().required_features));
  }

  void add_to_chunk(const KeptSegment& kept, const format::SegmentFields& fields) {
    const PackPlan& chosen = plan(fields.compact());
    // The filter for calls works on blocks from a segment's start, so a whole segment starts a chunk.
    if (waiting_.empty() || waiting_.back().dictionary != fields.dictionary || !kept.is_encoded ||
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

  void append_text(const KeptSegment& kept, std::string& text) const {
    const auto whole = format::make_array<char>(kept.record.length);
    from_.store().read_whole(*from_.store().load(kept.record), whole.get());
    for (const io::Range part : kept.parts) text.append(&whole[part.offset - kept.record.content_offset], part.size);
  }

  /// Chooses a dictionary in place of each old one, from what is kept of the segments that used that.
  void renew_dictionaries(std::span<const KeptSegment> segments) {
    std::map<std::uint32_t, Chunk> groups;
    read::SegmentQueue queue(from_, segments.size(), [&](std::size_t i) { return segments[i].record; });
    for (const KeptSegment& kept : segments) {
      queue.reach(kept.record);
      const format::SegmentFields fields = read_segment(kept.record).second;
      Chunk& group = groups[fields.dictionary];
      group.is_compact |= fields.compact();
      group.segments.push_back(&kept);
      for (const io::Range part : kept.parts) group.size += part.size;
    }
    DictionaryChooser chooser(
        writer_, from_.store(),
        plan(std::ranges::any_of(groups, [](const auto& group) { return group.second.is_compact; })));
    for (const auto& [old, group] : groups) {
      const std::uint64_t step = group.size / (kDecodedPerSampled * chooser.sample_size() + 1) + 1;
      std::string sample;
      std::string text;
      for (std::size_t i = 0; chooser.needs_samples() && i < group.segments.size(); i += step) {
        append_text(*group.segments[i], text);
        if (text.size() < kDecodedPerSampled * grammar::kSamplePiece && i + step < group.segments.size()) continue;
        sample_evenly(sample, text, chooser.sample_size() * text.size() * step / group.size);
        text.clear();
        copier_.reporter_.advance(0);
      }
      books_[old] = chooser.choose(std::move(sample), group.size);
    }
  }

  void encode_waiting() {
    if (waiting_.empty()) return;
    std::erase_if(books_, [&](const auto& book) {
      return !renews_ && std::ranges::count(waiting_, book.first, &Chunk::dictionary) == 0;
    });
    for (const Chunk& chunk : waiting_) {
      if (books_.contains(chunk.dictionary)) continue;
      books_[chunk.dictionary] = std::make_shared<const SharedDictionary>(SharedDictionary{
          new_number(chunk.dictionary), grammar::PhraseBook(*from_.store().dictionary(chunk.dictionary))});
    }
    std::vector<std::vector<PackedSegment>> encoded(waiting_.size());
    io::parallel_for(waiting_.size(), plan(waiting_[0].is_compact).threads, [&](std::size_t i) {
      const Chunk& chunk = waiting_[i];
      std::string text;
      for (const KeptSegment* kept : chunk.segments) append_text(*kept, text);
      encoded[i] = encode_chunk(text, chunk.offset, *books_.at(chunk.dictionary), plan(chunk.is_compact));
    });
    for (std::size_t i = 0; i < waiting_.size(); ++i) {
      const SharedDictionary& book = *books_.at(waiting_[i].dictionary);
      for (const PackedSegment& segment : encoded[i]) {
        if (segment.uses_dictionary && !book.payload.empty() &&
            !writer_.listed().contains({format::kDictionarySection, book.number})) {
          writer_.write_listed(format::kDictionarySection, book.number, book.payload);
        }
        writer_.write_segment(segment.record, segment.encoded);
      }
    }
    waiting_.clear();
  }

  StreamCopier& copier_;
  ArchiveWriter& writer_;
  const read::Reader& from_;
  const Keep keep_;
  const bool renews_;  ///< No dictionary is copied. The writer then has none before, and gets no other copy.
  std::uint64_t end_;  ///< Of the new stream, with the chunks that wait.
  StreamMoves moves_;
  std::map<std::uint32_t, std::uint32_t> numbers_;  ///< Of dictionaries, by their old ones.
  std::map<std::uint32_t, DictionaryPtr> books_;    ///< Likewise.
  std::array<std::optional<PackPlan>, 2> plans_;
  std::vector<Chunk> waiting_;
};

StreamMoves StreamCopier::copy(const read::Reader& from, const CopyPlan& plan) {
  return Pass(*this, from, plan.keep).run(plan.segments);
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
