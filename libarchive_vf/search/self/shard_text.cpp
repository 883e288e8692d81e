#include "search/self/shard_text.h"

#include <algorithm>

#include "io/parallel.h"

namespace vfarch::search {

read::ExtentCursor& ContentReader::seek(std::uint64_t content, std::uint64_t offset) {
  const format::ContentRecord record = catalog_.content(content);
  format::require(offset < record.size, "a span of the self-index lies outside its content");
  if (extents_) {
    extents_->move_to(record, offset);
  } else {
    extents_.emplace(reader_.catalog(), record, offset);
  }
  return *extents_;
}

void ContentReader::read(std::uint64_t content, std::uint64_t offset, std::span<char> out) {
  while (!out.empty()) {
    const format::Extent& extent = seek(content, offset).extent();
    const std::size_t size = std::min<std::uint64_t>(out.size(), extent.end() - offset);
    reader_.stream().read(extent, offset - extent.offset, out.first(size));
    offset += size;
    out = out.subspan(size);
  }
}

std::string ContentReader::read(std::uint64_t content, std::uint64_t begin, std::uint64_t end) {
  std::string bytes(end - begin, '\0');
  read(content, begin, bytes);
  return bytes;
}

ShardText ShardText::read(const read::Reader& reader, std::span<const format::Span> spans, unsigned threads) {
  ShardText text{.starts = {0}};
  for (const format::Span& span : spans) text.starts.push_back(text.starts.back() + span.length + 1);
  text.bytes.resize(text.starts.back());
  io::parallel_for(threads, threads, [&](std::size_t part) {
    ContentReader contents(reader);
    for (std::size_t i = spans.size() * part / threads; i < spans.size() * (part + 1) / threads; ++i) {
      contents.read(spans[i].content, spans[i].offset, {&text.bytes[text.starts[i]], spans[i].length});
    }
  });
  return text;
}

}  // namespace vfarch::search
