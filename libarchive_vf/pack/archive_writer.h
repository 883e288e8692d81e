#pragma once

#include <map>
#include <memory>
#include <vector>

#include "format/records.h"
#include "format/segment.h"
#include "pack/output.h"
#include "read/reader.h"

namespace vfarch::packing {

/// Writes sections, remembers where they went, and ends each generation with its tables and trailer. For one thread.
class ArchiveWriter {
 public:
  /// Starts a new archive, or with `base` goes on after that one's last trailer.
  ArchiveWriter(std::unique_ptr<Output> output, const read::Reader* base, unsigned threads, int zstd_level);

  Output& output() { return *output_; }
  unsigned threads() const { return threads_; }
  int zstd_level() const { return zstd_level_; }

  /// For reading back what was written.
  const read::ArchiveFile& written() const { return *written_; }
  read::Cache& cache() { return cache_; }

  /// The last one written, or the base's. Its generation is 0 if there is neither.
  const format::Trailer& trailer() const { return trailer_; }

  /// Sections from now on belong to the next generation. Without this call they are added to the last one.
  void start_generation();
  std::uint32_t generation() const { return generation_; }

  format::SectionRef write(format::SectionType type, std::uint64_t identity, std::string_view payload);

  /// Writes a section that the table of sections lists, in place of any with its type and identity.
  void write_listed(format::SectionType type, std::uint64_t identity, std::string_view payload);

  /// By type and identity.
  const std::map<std::pair<format::SectionType, std::uint64_t>, format::SectionRef>& listed() const { return listed_; }

  /// Adds `record.length` bytes to the content stream, and fills in where the segment went.
  void write_segment(format::SegmentRecord record, const format::EncodedSegment& segment);
  const std::vector<format::SegmentRecord>& segments() const { return segments_; }
  std::uint64_t content_size() const { return segments_.empty() ? 0 : segments_.back().content_end(); }

  /// Writes the tables of segments and sections, and then the trailer.
  void end_generation(format::SectionRef catalog);

 private:
  std::unique_ptr<Output> output_;
  unsigned threads_;
  int zstd_level_;
  std::unique_ptr<const read::ArchiveFile> written_;
  read::Cache cache_;
  format::Trailer trailer_;
  std::uint32_t generation_ = 0;
  std::vector<format::SegmentRecord> segments_;
  std::map<std::pair<format::SectionType, std::uint64_t>, format::SectionRef> listed_;
};

/// Opens the archive that `output` appends to. Refuses one whose end is damaged or that needs a newer vfarch.
std::shared_ptr<const read::Reader> open_base(const Output& output, const WarningHandler& warn);

}  // namespace vfarch::packing
