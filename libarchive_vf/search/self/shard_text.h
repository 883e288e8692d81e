#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "format/index/self_index.h"
#include "read/reader.h"

namespace vfarch::search {

/// Reads contents by their numbers, for one thread. Neighbouring contents cost less after the first.
class ContentReader {
 public:
  explicit ContentReader(const read::Reader& reader) : reader_(reader), catalog_(reader.catalog()) {}

  const read::Reader& reader() const { return reader_; }
  std::uint64_t size_of(std::uint64_t content) { return catalog_.content(content).size; }

  /// At the extent that holds `offset`, until the next call. An offset outside the content is damage.
  read::ExtentCursor& seek(std::uint64_t content, std::uint64_t offset);

  void read(std::uint64_t content, std::uint64_t offset, std::span<char> out);
  std::string read(std::uint64_t content, std::uint64_t begin, std::uint64_t end);

 private:
  const read::Reader& reader_;
  read::CatalogCursor catalog_;
  std::optional<read::ExtentCursor> extents_;
};

/// What a shard indexes: its spans end to end, each followed by a separator. A separator is a symbol that equals no
/// byte, so no occurrence crosses one. A *position* counts the bytes and separators before it.
struct ShardText {
  static ShardText read(const read::Reader& reader, std::span<const format::Span> spans, unsigned threads);

  std::size_t span_count() const { return starts.size() - 1; }
  std::string_view span(std::size_t index) const {
    return std::string_view(bytes).substr(starts[index], starts[index + 1] - starts[index] - 1);
  }

  std::string bytes;                  ///< With a NUL in the place of each separator.
  std::vector<std::uint32_t> starts;  ///< The position of each span, and last the size of the text.
};

}  // namespace vfarch::search
