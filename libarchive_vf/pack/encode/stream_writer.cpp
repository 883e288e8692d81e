#include "pack/encode/stream_writer.h"

#include <algorithm>

namespace vfarch::packing {
namespace {

/// Repeats are found in this much of the content that went to a pipe. It bounds the temporary copy.
constexpr std::uint64_t kPipeHorizon = std::uint64_t{2} << 30;

}  // namespace

StreamWriter::StreamWriter(ArchiveWriter& writer, const PackPlan& plan)
    : writer_(writer),
      plan_(plan),
      written_(writer),
      chooser_(writer, written_.store(), plan),
      dictionary_(chooser_.none()),
      horizon_(writer.output().is_pipe() ? kPipeHorizon : format::kMaxOffset),
      open_{.offset = writer.content_size()},
      queue_(plan.threads) {}

void StreamWriter::use(DictionaryPtr dictionary) {
  close_chunk();
  dictionary_ = std::move(dictionary);
}

void StreamWriter::append(std::string_view bytes) {
  while (!bytes.empty()) {
    open_.bytes.reserve(plan_.chunk_size);
    const std::string_view part = bytes.substr(0, plan_.chunk_size - open_.bytes.size());
    open_.bytes += part;
    bytes.remove_prefix(part.size());
    if (open_.bytes.size() == plan_.chunk_size) close_chunk();
  }
}

void StreamWriter::close_chunk() {
  if (open_.bytes.empty()) return;
  const std::uint64_t end = size();
  closed_.push_back(std::move(open_));
  open_ = {.offset = end, .bytes = std::exchange(spare_bytes_, {})};
  if (++held_ > plan_.window_chunks) start_held_chunk(true);
}

void StreamWriter::start_held_chunk(bool more_will_come) {
  const auto first_held = closed_.end() - static_cast<std::ptrdiff_t>(held_);
  Chunk& chunk = *first_held;
  if (plan_.window_chunks != 0 && drift_.wants_choice(*dictionary_, chunk.bytes)) {
    std::vector<std::string_view> window;
    for (auto held = first_held; held != closed_.end(); ++held) window.emplace_back(held->bytes);
    dictionary_ = chooser_.choose_for_stream(window, more_will_come);
    drift_.chose(*dictionary_, chunk.bytes);
  }
  chunk.dictionary = dictionary_;
  std::packaged_task<void()> job(
      [this, &chunk] { chunk.segments = encode_chunk(chunk.bytes, chunk.offset, *chunk.dictionary, plan_); });
  chunk.encoded = job.get_future();
  queue_.add(std::move(job));
  --held_;
  // While this thread encodes a chunk, each of the others needs its next one waiting.
  while (queue_.help(2 * (plan_.threads - 1))) {
  }
  write_finished(3 * plan_.threads);
}

void StreamWriter::write_finished(std::size_t max_unwritten) {
  while (closed_.size() > held_) {
    if (closed_.front().encoded.wait_for(std::chrono::seconds(0)) != std::future_status::ready) {
      if (closed_.size() - held_ <= max_unwritten) return;
      if (queue_.help()) continue;
    }
    write(closed_.front());
    spare_bytes_ = std::move(closed_.front().bytes);
    spare_bytes_.clear();
    closed_.pop_front();
  }
}

void StreamWriter::write(Chunk& chunk) {
  chunk.encoded.get();
  if (chunk.offset >= horizon_) writer_.output().stop_copying();
  for (const PackedSegment& segment : chunk.segments) {
    if (segment.uses_dictionary && !writer_.listed().contains({format::kDictionarySection, chunk.dictionary->number})) {
      writer_.write_listed(format::kDictionarySection, chunk.dictionary->number, chunk.dictionary->payload);
    }
    writer_.write_segment(segment.record, segment.encoded);
  }
  if (!writer_.output().is_readable()) horizon_ = std::min(horizon_, chunk.offset);
}

void StreamWriter::flush() {
  close_chunk();
  while (held_ > 0) start_held_chunk(false);
  write_finished(0);
}

std::uint64_t StreamWriter::readable_from(std::uint64_t offset) const {
  const std::uint64_t end = offset >= open_.offset || horizon_ >= open_.offset ? size() : horizon_;
  return end - std::min(end, offset);
}

void StreamWriter::read(std::uint64_t offset, std::span<char> out) const {
  while (!out.empty()) {
    std::size_t done = 0;
    if (offset >= writer_.content_size()) {
      const Chunk& chunk =
          offset >= open_.offset ? open_ : *--std::ranges::upper_bound(closed_, offset, {}, &Chunk::offset);
      done = chunk.bytes.copy(out.data(), out.size(), offset - chunk.offset);
    } else {
      done = written_.read_some(offset, out);
    }
    offset += done;
    out = out.subspan(done);
  }
}

}  // namespace vfarch::packing
