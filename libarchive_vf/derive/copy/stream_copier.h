#pragma once

// Takes content from one archive into another without compressing it again.
//
// A segment is copied as it is, but for its frame and the number of its dictionary. There are two exceptions, which are
// decoded and encoded again: a segment with the first release's filter for machine code, which depends on its place in
// the content stream, and one that the CopyPlan says so of. What is kept stays in its order, so an extent is never
// split: only its source moves.

#include <map>

#include "derive/copy/copy_plan.h"
#include "pack/plan/reporter.h"
#include "write/archive_writer.h"

namespace vfarch::packing {

/// Where the bytes that were kept of one content stream are in the other.
class StreamMoves {
 public:
  /// The bytes from `from` on are at `to`, up to the next call's.
  void note(std::uint64_t from, std::uint64_t to);

  /// For extents whose bytes were kept.
  format::Extent moved(format::Extent extent) const;
  std::vector<format::Extent> moved(std::vector<format::Extent> extents) const;

 private:
  std::vector<std::pair<std::uint64_t, std::uint64_t>> moves_;  ///< From and to. Both rise.
};

/// For one thread.
class StreamCopier {
 public:
  StreamCopier(ArchiveWriter& writer, const Encoding& options, Reporter& reporter)
      : writer_(writer), options_(options), reporter_(reporter) {}

  /// Adds to the end of the writer's content stream, and tells the reporter of the bytes that it passes in `from`'s
  /// archive. Whatever it copies has passed its checksums. Errors about damage do not name the archive.
  StreamMoves copy(const read::Reader& from, const CopyPlan& plan);

 private:
  class Pass;

  /// The number of the writer's dictionary that has this payload, which is written if there is none.
  std::uint32_t number_of_dictionary(std::string payload);

  ArchiveWriter& writer_;
  const Encoding& options_;
  Reporter& reporter_;
  std::map<std::string, std::uint32_t> dictionaries_;  ///< By their payloads.
  std::uint64_t dictionary_bytes_ = 0;
  std::uint32_t last_dictionary_ = 0;
};

}  // namespace vfarch::packing
