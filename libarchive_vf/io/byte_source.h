#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "io/file.h"

namespace vfarch::io {

struct Range {
  std::uint64_t offset = 0;
  std::uint64_t size = 0;

  std::uint64_t end() const { return offset + size; }
};

/// Why bytes will be needed.
enum class Need {
  now,      ///< For the read that is under way. Several such in one region make a source read ahead there.
  planned,  ///< By a caller that knows what it will read, so a source guesses nothing from them.
  strided,  ///< The same, but read in strides so wide that a disk's own read-ahead would not see the pattern.
  walk,     ///< As `now`, by a reader who goes through a whole tree, and so is likely to want most of the archive.
  marks,    ///< To know the archive by: any that has the same bytes there has the same before them. The source waits.
};

/// What a reader will need. It is only a hint: ranges may overlap, be empty, or lie past the end.
struct Needs {
  Need need = Need::planned;
  std::vector<Range> ranges;   ///< These will be read, unless the reader stops early.
  std::vector<Range> guesses;  ///< These may be read, and would save a wait if they are.
};

class ByteSource;

/// The file around an archive that is encrypted.
struct Envelope {
  const ByteSource* opener = nullptr;  ///< What takes the archive out of it. Null if there is no such file.
  std::uint64_t size = 0;
  std::uint64_t tail_size = 0;   ///< Of what follows its last commit, and is no part of the archive.
  bool is_tail_damaged = false;  ///< That may have been a commit.
};

/// What reading from a source costs. The defaults are those of a file.
struct SourceTraits {
  std::uint64_t wait = 0;       ///< A read that was not announced takes as long as so many bytes that were.
  unsigned parallel_reads = 0;  ///< How many reads are worth waiting for at once. 0 is one for each core.
  std::uint64_t memory = 0;     ///< The most that the source itself keeps.
  Envelope envelope = {};
};

/// Bytes that can be read at any offset. Every read of an archive goes through one of these. Thread-safe.
///
/// Readers never ask what kind of source they have. They say what they will need, and the source decides what to do
/// about it: one at a URL fetches it all in one trip, and a file mostly does not even want to hear it.
class ByteSource {
 public:
  virtual ~ByteSource() = default;

  /// What messages call it.
  virtual const std::string& name() const = 0;

  /// When it was opened. A file that is being written may have more bytes since.
  virtual std::uint64_t size() const = 0;

  /// Returns fewer bytes than asked for only where the source ends. Throws Error.
  virtual std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const = 0;

  /// Has `list` add to a Needs, and acts on that without waiting. `list` is called only if this source has a use for
  /// it.
  template <class List>
  void will_need(Need need, const List& list) const {
    if (window(need) == 0) return;
    Needs needs{need};
    list(needs);
    if (!needs.ranges.empty() || !needs.guesses.empty()) prepare(needs);
  }

  /// How many bytes may usefully be announced before they are read. 0 if announcing them does nothing.
  virtual std::uint64_t window(Need /*need*/) const { return 0; }

  /// The source's side of will_need(), which a source that wraps another passes on.
  virtual void prepare(const Needs& /*needs*/) const {}

  virtual SourceTraits traits() const { return {}; }

  /// For a reader with two ways to an answer: whether so many reads, each of which depends on the one before, wait no
  /// longer than so many bytes in bulk take.
  bool prefers_chain(std::uint64_t reads, std::uint64_t bytes) const { return reads * traits().wait <= bytes; }
};

/// A regular file or a block device; anything else is a not_an_archive Error. It is read with pread, never mmap, so a
/// file that shrinks or fails gives an Error and no signal.
std::shared_ptr<const ByteSource> open_source(const std::string& path);

/// The same for a file that is open already.
std::shared_ptr<const ByteSource> file_source(Descriptor descriptor, std::string name);

}  // namespace vfarch::io
