// Rows by number: a batch of a file's lines, or of whole files, in one call. A batch takes two steps, each on several
// threads if it is worth that. The first finds each row's size, and the second reads all rows into one buffer.

#include <algorithm>
#include <optional>

#include <fmt/format.h>

#include "c/boundary.h"
#include "io/parallel.h"
#include "read/file_state.h"
#include "search/queries/rank.h"

namespace vfarch::c {

/// The lines of a file. Immutable.
class Lines {
 public:
  Lines(const File& file, search::ByteCounter& counter)
      : newlines_(file, counter), size_(file.size()), count_(newlines_.total()) {
    if (char last = '\n'; size_ != 0 && file.read(size_ - 1, {&last, 1}) == 1 && last != '\n') ++count_;
  }

  std::uint64_t count() const { return count_; }

  /// Where the line after the first `lines` starts.
  std::uint64_t after(search::ByteCounter& counter, std::uint64_t lines) const {
    return lines == 0 ? 0 : newlines_.select(counter, lines).value_or(size_ - 1) + 1;
  }

 private:
  search::FileRank newlines_;
  std::uint64_t size_;
  std::uint64_t count_;
};

namespace {

/// A thread is started for this many rows. Each lot takes several times as long as the start does.
constexpr std::uint64_t kLinesPerThread = 256;
constexpr std::uint64_t kFilesPerThread = 32;

/// Rows differ in cost, so each thread takes several shares of a batch, as it gets to them.
constexpr std::size_t kSharesPerThread = 8;

class Batch : public vfarch_batch {
 public:
  Batch(const read::Reader& reader, std::size_t rows, std::uint64_t rows_per_thread, unsigned threads)
      : vfarch_batch{}, reader_(reader), offsets_(rows + 1) {
    const unsigned parallel_reads = reader.file().source()->traits().parallel_reads;
    const std::uint64_t worth = rows / rows_per_thread;
    if (parallel_reads != 0) {
      threads_ = threads != 0 ? threads : parallel_reads;
    } else if (worth > 1) {
      threads_ = static_cast<unsigned>(std::min<std::uint64_t>(worth, io::thread_count(threads)));
    }
  }

  /// Calls `work(first, last)` for shares of the rows.
  template <class Work>
  void share(const Work& work) const {
    const std::size_t rows = offsets_.size() - 1;
    const std::size_t shares = std::min(rows, threads_ == 1 ? 1 : threads_ * kSharesPerThread);
    reader_.naming_errors([&] {
      io::parallel_for(shares, threads_, [&](std::size_t i) { work(rows * i / shares, rows * (i + 1) / shares); });
    });
  }

  void set_size(std::size_t row, std::uint64_t size) { offsets_[row + 1] = size; }

  /// When all sizes are set.
  void allocate() {
    for (std::size_t row = 1; row < offsets_.size(); ++row) {
      if (offsets_[row] > PTRDIFF_MAX - offsets_[row - 1]) throw std::bad_alloc();
      offsets_[row] += offsets_[row - 1];
    }
    bytes_ = format::make_array<char>(offsets_.back());
    bytes = bytes_.get();
    offsets = offsets_.data();
  }

  /// Of the rows [first, last), after allocate().
  std::span<char> room(std::size_t first, std::size_t last) const {
    return {bytes_.get() + offsets_[first], bytes_.get() + offsets_[last]};
  }

 private:
  const read::Reader& reader_;  ///< Only for share(): the caller may keep a batch longer than its archive.
  unsigned threads_ = 1;
  std::vector<std::uint64_t> offsets_;
  format::Array<char> bytes_;
};

const read::Reader& reader_of(const vfarch_file* file) {
  return *ArchiveState::state_of(not_null(file, "file")->file).reader;
}

const Lines& lines_of(const vfarch_file* file) {
  const read::Reader& reader = reader_of(file);
  const std::lock_guard lock(file->lines_mutex);
  if (!file->lines) {
    search::ByteCounter counter(reader, '\n');
    file->lines = reader.naming_errors([&] { return std::make_shared<const Lines>(file->file, counter); });
  }
  return *file->lines;
}

}  // namespace
}  // namespace vfarch::c

using namespace vfarch;
using namespace vfarch::c;

int64_t vfarch_line_count(const vfarch_file* file) {
  return guarded([&] { return static_cast<std::int64_t>(lines_of(file).count()); });
}

int32_t vfarch_read_lines(const vfarch_file* file, const uint64_t* indexes, uint64_t count, uint32_t threads,
                          vfarch_batch** batch) {
  return guarded([&] {
    *not_null(batch, "batch") = nullptr;
    if (count != 0) not_null(indexes, "indexes");
    const Lines& lines = lines_of(file);
    const read::Reader& reader = reader_of(file);
    auto rows = std::make_unique<Batch>(reader, count, kLinesPerThread, threads);
    std::vector<std::uint64_t> starts(count);
    rows->share([&](std::size_t first, std::size_t last) {
      search::ByteCounter counter(reader, '\n');
      for (std::size_t row = first; row < last; ++row) {
        if (indexes[row] >= lines.count()) {
          throw Error(ErrorKind::invalid_argument,
                      fmt::format("a file of {} lines has none at the index {}", lines.count(), indexes[row]));
        }
        starts[row] = lines.after(counter, indexes[row]);
        rows->set_size(row, lines.after(counter, indexes[row] + 1) - starts[row]);
      }
    });
    rows->allocate();
    rows->share([&](std::size_t first, std::size_t last) {
      for (std::size_t end = first; first < last; first = end) {  // Lines that follow each other take one read.
        while (end < last && indexes[end] - indexes[first] == end - first) ++end;
        file->file.read(starts[first], rows->room(first, end));
      }
    });
    *batch = rows.release();
    return VFARCH_OK;
  });
}

int32_t vfarch_read_files(const vfarch_archive* archive, const uint64_t* inodes, uint64_t count, uint32_t threads,
                          vfarch_batch** batch) {
  return guarded([&] {
    *not_null(batch, "batch") = nullptr;
    if (count != 0) not_null(inodes, "inodes");
    const Archive& tree = not_null(archive, "archive")->archive;
    auto rows = std::make_unique<Batch>(read::Reader::of(tree), count, kFilesPerThread, threads);
    std::vector<std::optional<File>> files(count);
    rows->share([&](std::size_t first, std::size_t last) {
      for (std::size_t row = first; row < last; ++row) {
        rows->set_size(row, files[row].emplace(tree.open_file(inodes[row])).size());
      }
    });
    rows->allocate();
    rows->share([&](std::size_t first, std::size_t last) {
      for (std::size_t row = first; row < last; ++row) files[row].value().read(0, rows->room(row, row + 1));
    });
    *batch = rows.release();
    return VFARCH_OK;
  });
}

void vfarch_free_batch(vfarch_batch* batch) { delete static_cast<Batch*>(batch); }
