#pragma once

#include <deque>
#include <future>
#include <memory>

#include "io/work_queue.h"
#include "pack/encode/dictionary_chooser.h"
#include "pack/encode/drift_watch.h"
#include "pack/encode/written_content.h"
#include "write/archive_writer.h"

namespace vfarch::packing {

/// The content stream of the archive being written. It gathers bytes into *chunks*, has each chunk encoded into
/// segments on some thread, and writes the segments in order. It also reads earlier bytes back, for comparing repeats.
/// For one thread.
///
/// With plan.window_chunks it holds that many chunks back, as a sample from which to choose their dictionary.
class StreamWriter {
 public:
  StreamWriter(ArchiveWriter& writer, const PackPlan& plan);

  DictionaryChooser& dictionaries() { return chooser_; }

  /// Sets the dictionary for what is appended from now on.
  void use(DictionaryPtr dictionary);

  std::uint64_t size() const { return open_.offset + open_.bytes.size(); }
  void append(std::string_view bytes);

  /// How many bytes from `offset` on read() can give. That is all up to size(), unless the archive goes to a pipe: only
  /// a limited copy is then kept for reading back.
  std::uint64_t readable_from(std::uint64_t offset) const;
  void read(std::uint64_t offset, std::span<char> out) const;

  /// Returns when all that was appended is written.
  void flush();

 private:
  struct Chunk {
    std::uint64_t offset = 0;
    std::string bytes;
    DictionaryPtr dictionary;
    std::vector<PackedSegment> segments;
    std::future<void> encoded;
  };

  void close_chunk();
  void start_held_chunk(bool more_will_come);
  void write_finished(std::size_t max_unwritten);
  void write(Chunk& chunk);

  ArchiveWriter& writer_;
  const PackPlan& plan_;
  WrittenContent written_;
  DictionaryChooser chooser_;
  DriftWatch drift_;
  DictionaryPtr dictionary_;
  std::uint64_t horizon_;  ///< Content from here on cannot be read back once its chunk is closed.

  std::deque<Chunk> closed_;  ///< First those being encoded, and then the last `held_`, which wait for a dictionary.
  std::size_t held_ = 0;      ///< At most closed_.size().
  Chunk open_;                ///< Starts where the last closed chunk ends, and is never full.
  std::string spare_bytes_;
  io::WorkQueue queue_;  ///< Last, so that its threads end before the chunks do.
};

}  // namespace vfarch::packing
