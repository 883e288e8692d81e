#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "format/catalog/records.h"
#include "format/container/fingerprint.h"
#include "format/segment/segment.h"
#include "read/parity.h"
#include "write/output.h"

namespace vfarch::packing {

/// How a writer makes the tables of segments and sections.
enum class Tables {
  whole,   ///< It holds every record, and can read all content back.
  edited,  ///< It holds no earlier trailer and only the last segment, and adds records with edit_table().
};

/// All that the tables and the trailer at a generation's end are made from.
struct WriterState {
  using Listed = std::map<std::pair<format::SectionType, std::uint64_t>, format::SectionRef>;

  static WriterState of(const read::Reader& base, Tables tables = Tables::whole);

  void start_generation();

  format::Trailer trailer;                      ///< The last one. Its generation is 0 if there is none.
  std::uint32_t generation = 0;                 ///< The trailer's, or one more once start_generation() was called.
  format::Features features = 0;                ///< Those of the last trailer, and of every segment since.
  std::vector<format::SegmentRecord> segments;  ///< In order, each starting where the one before ends.
  Listed listed;                                ///< By type and identity.
  read::Protection protection;
  format::Hasher128 commit;                                 ///< Has had every byte since the last trailer.
  std::optional<format::Hash128> link = format::Hash128();  ///< Nothing for an ending as earlier releases wrote it.
};

/// Writes sections, remembers where they went, and ends each generation with its tables and trailer. For one thread.
class ArchiveWriter {
 public:
  /// Starts a new archive, or with `base` goes on after that one's last trailer.
  ArchiveWriter(std::unique_ptr<Output> output, const read::Reader* base, unsigned threads, int zstd_level,
                Tables tables = Tables::whole);

  /// Goes on at the output's end, from a state that was made elsewhere.
  void resume(WriterState state, int zstd_level);

  Output& output() { return *output_; }
  std::uint64_t size() const { return output_->size(); }
  std::uint64_t stored_size() const { return output_->stored_size(size()); }
  unsigned threads() const { return threads_; }
  int zstd_level() const { return zstd_level_; }

  /// For reading back what was written.
  const read::ArchiveFile& written() const { return *written_; }
  read::Cache& cache() { return cache_; }

  /// The last one written, or the base's. Its generation is 0 if there is neither.
  const format::Trailer& trailer() const { return state_.trailer; }

  /// Sections from now on belong to the next generation. Without this call they are added to the last one.
  void start_generation();
  std::uint32_t generation() const { return state_.generation; }

  /// For a repair, which also keeps bytes that are no whole section. Every byte of an archive leaves through copy().
  void copy(std::string_view bytes);
  void rewind(std::uint64_t size) { output_->resume_at(size); }
  void mend(std::uint64_t offset, std::string_view bytes) { output_->patch(offset, bytes); }

  format::SectionRef write(format::SectionType type, std::uint64_t identity, std::string_view payload);

  /// Writes a section that the table of sections lists, in place of any with its type and identity.
  void write_listed(format::SectionType type, std::uint64_t identity, std::string_view payload);

  const WriterState::Listed& listed() const { return state_.listed; }

  /// Adds `record.length` bytes to the content stream, and fills in where the segment went.
  void write_segment(format::SegmentRecord record, const format::EncodedSegment& segment);
  const std::vector<format::SegmentRecord>& segments() const { return state_.segments; }
  std::uint64_t content_size() const { return segments().empty() ? 0 : segments().back().content_end(); }

  /// For many small generations, none of which reads content back.
  void edit_tables_from_now() { tables_ = Tables::edited; }

  /// Overrides the rate of parity that an append takes over from the archive.
  void set_parity(unsigned percent) { state_.protection.percent = percent; }

  /// If the archive is to have parity, the next end_generation() writes it for all bytes that have none yet.
  /// With `even_if_none` that is so although there are no such bytes before the ending itself.
  void protect(bool even_if_none = false);

  /// Writes the tables of segments and sections, the fingerprint, any signature, any parity, and then the trailer. A
  /// repair has no key, and passes the sections of the old signature to copy() in `keep_signature`.
  void end_generation(format::SectionRef catalog, const std::function<void()>& keep_signature = {});

 private:
  void start_commit();
  void write_tables(format::Trailer& trailer);
  void edit_tables(format::Trailer& trailer);
  void write_parity(const format::ParitySpan& span);

  std::unique_ptr<Output> output_;
  unsigned threads_;
  int zstd_level_;
  Tables tables_;
  std::unique_ptr<const read::ArchiveFile> written_;
  read::Cache cache_;
  WriterState state_;
};

/// Opens the archive that `output` appends to. Refuses one whose end is damaged or that needs a newer vfarch.
std::shared_ptr<const read::Reader> open_base(const Output& output, const WarningHandler& warn);

}  // namespace vfarch::packing
