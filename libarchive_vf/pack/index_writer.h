#pragma once

#include <vector>

#include "pack/plan/reporter.h"
#include "pack/self/self_index_writer.h"
#include "write/archive_writer.h"

namespace vfarch::packing {

/// The indexes to add, or to bring up to date.
struct IndexJobs {
  bool gram_filter = false;
  std::vector<SelfIndexJob> self;

  bool empty() const { return !gram_filter && self.empty(); }
};

bool has_gram_filter(const ArchiveWriter& archive);

/// For a stream with checkpoints: whether so much lacks a search index that it should be brought up to date now. The
/// step grows with the archive, since an update reads the whole index.
bool index_is_due(const ArchiveWriter& archive);

/// Those that a pack is asked for, and those that its archive has. Only the last generation gets a self-index.
IndexJobs index_jobs(const ArchiveWriter& archive, const Settings& settings, Reporter& reporter, bool is_last);

/// Adds what the indexes lack, and a trailer, to an archive whose last generation is complete. It reads the archive
/// back, so the output must be readable. With `protect`, that trailer gets the archive's parity.
void update_indexes(ArchiveWriter& archive, const IndexJobs& jobs, bool protect);

/// The same for the archive at a path. Returns the number of bytes written.
std::uint64_t add_indexes(const std::string& archive_path, const IndexJobs& jobs, unsigned threads,
                          const WarningHandler& warn, const Keys& keys);

}  // namespace vfarch::packing
