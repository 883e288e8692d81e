// What the two kinds of shard have in common. A shard starts with the list of its spans, and its method's own arrays
// follow. Those know only positions in the shard's text, which this file turns into offsets in spans. A shard is
// verified by building it again from the files and comparing the bytes.

#include "search/self/shard.h"

#include <unistd.h>

#include <algorithm>

#include "grammar/phrase_book.h"
#include "search/self/esp_layout.h"
#include "search/self/esp_search.h"
#include "search/self/slp_layout.h"
#include "search/self/slp_search.h"

namespace vfarch::search {
namespace {

using format::ShardMethod;
using format::Span;

constexpr std::string_view kUntrue = "a shard of the self-index is not true to the files";

/// Every shard starts with its spans.
format::ArrayWriter start_shard(std::span<const Span> spans, const ShardText& text) {
  format::ArrayWriter writer;
  writer.add_packed(text.starts.size(), [&](std::size_t i) { return text.starts[i]; });
  writer.add_packed(spans.size(), [&](std::size_t i) { return spans[i].content; });
  writer.add_packed(spans.size(), [&](std::size_t i) { return spans[i].offset; });
  return writer;
}

format::PageCache& opened(format::PageCache& pages, const read::ArchiveFile& file, const format::ShardEntry& entry) {
  const std::uint64_t payload = entry.ref.offset + format::kFrameSize;
  const auto fetch = [&file, payload, identity = entry.identity](std::uint64_t page, std::span<char> out) {
    file.read_verified(payload + page * format::kShardPageSize, out, "the page of the self-index",
                       [&](std::size_t, std::string_view bytes) {
                         return format::shard_page_is_intact(bytes, page, identity) ? bytes.size() : 0;
                       });
  };
  pages.open(fetch, entry.ref.size);
  return pages;
}

void require_same_text(const SlpGrammar& slp, const ShardText& text) {
  const grammar::Spelling phrases(slp.rules, format::Dictionary::bytes_only());
  auto symbol = slp.sequence.begin();
  for (std::size_t i = 0; i < text.span_count(); ++i, ++symbol) {
    std::string_view rest = text.span(i);
    for (; symbol != slp.sequence.end() && *symbol != SlpGrammar::kSeparator; ++symbol) {
      format::require(rest.starts_with(phrases[*symbol]), kUntrue);
      rest.remove_prefix(phrases[*symbol].size());
    }
    format::require(rest.empty() && symbol != slp.sequence.end(), kUntrue);
  }
  format::require(symbol == slp.sequence.end(), kUntrue);
}

/// An SLP shard may have any grammar, which `find_grammar` supplies. All else follows from the text.
std::string encode_shard(ShardMethod method, std::span<const Span> spans, ShardText text, std::uint64_t identity,
                         const std::function<SlpGrammar(const ShardText&)>& find_grammar,
                         const std::function<void(std::size_t)>& advance) {
  format::ArrayWriter writer = start_shard(spans, text);
  if (method == ShardMethod::esp) {
    add_esp_layout(writer, std::move(text), advance);
  } else {
    SlpGrammar slp = find_grammar(text);
    std::string().swap(text.bytes);
    add_slp_layout(writer, std::move(slp));
  }
  return writer.finish(identity);
}

}  // namespace

std::uint64_t text_size(std::span<const Span> spans) {
  std::uint64_t size = 0;
  for (const Span& span : spans) size += span.length + 1;
  return size;
}

std::uint64_t shard_memory(ShardMethod method, std::uint64_t text_size) {
  // Measured on noise, which is the worst case for both, and rounded up.
  constexpr std::uint64_t kTables = 24U << 20;
  return kTables + text_size * (method == ShardMethod::slp ? 11 : 48);
}

unsigned shard_threads(ShardMethod method, std::uint64_t text_size, unsigned threads, std::uint64_t memory) {
  if (memory == 0) memory = static_cast<std::uint64_t>(::sysconf(_SC_PHYS_PAGES)) * ::sysconf(_SC_PAGESIZE) / 2;
  return static_cast<unsigned>(std::clamp<std::uint64_t>(memory / shard_memory(method, text_size), 1, threads));
}

std::string build_shard(const read::Reader& reader, ShardMethod method, std::span<const Span> spans,
                        std::uint64_t identity, unsigned threads, const std::function<void(std::size_t)>& advance) {
  return encode_shard(
      method, spans, ShardText::read(reader, spans, threads), identity,
      [&](const ShardText& text) { return find_slp_grammar(text, threads, advance); }, advance);
}

void verify_shard(const read::Reader& reader, ShardMethod method, const format::ShardEntry& entry) {
  // Larger than any shard that is true to so much text.
  const std::size_t limit = std::size_t{entry.text_size} * 32 + (4U << 20);
  const std::string payload = reader.file().read_section(entry.ref, format::kShardSection, entry.identity, limit);
  format::PageCache pages;
  const Shard shard(reader.file(), method, entry, pages);
  const std::vector<Span> spans = shard.spans();
  const auto own_grammar = [&](const ShardText& text) {
    format::Directory directory = shard.method_directory();
    const SlpLayout layout(directory);
    format::require(layout.rows.size() <= text.bytes.size() + 1, kUntrue);
    SlpGrammar slp = layout.grammar();
    require_same_text(slp, text);
    return slp;
  };
  format::require(payload == encode_shard(method, spans, ShardText::read(reader, spans, 1), entry.identity, own_grammar,
                                          [](std::size_t) {}),
                  kUntrue);
}

Shard::Shard(const read::ArchiveFile& file, ShardMethod method, const format::ShardEntry& entry,
             format::PageCache& pages)
    : text_size_(entry.text_size),
      directory_(opened(pages, file, entry)),
      starts_(directory_),
      contents_(directory_),
      offsets_(directory_) {
  format::Directory rest = directory_;
  search_ = method == ShardMethod::slp ? open_slp_search(rest) : open_esp_search(rest);
}

std::uint64_t Shard::budget_for(std::string_view sought) const {
  // An access takes a few nanoseconds, in which a scan gets through a few bytes. The constants are there for small
  // shards, which cost little either way, and must not send a query on a large archive to a scan.
  constexpr std::uint64_t kLeast = 1U << 20;
  constexpr std::uint64_t kPerByte = 4096;
  return kLeast + text_size_ / 8 + kPerByte * sought.size();
}

std::uint64_t Shard::count(std::string_view sought) {
  directory_.pages().set_budget(budget_for(sought));
  const std::uint64_t count = search_->count(sought);
  format::require(count <= text_size_, format::kShardOutOfRange);
  return count;
}

void Shard::locate(std::string_view sought, std::uint64_t count, const Visitor& visit) {
  // Enough to read a page at every step from an occurrence to a stored position.
  constexpr std::uint64_t kPerOccurrence = 1U << 17;
  directory_.pages().set_budget(2 * budget_for(sought) + count * kPerOccurrence);
  search_->locate(sought, [&](std::uint64_t position) {
    const std::uint64_t index = format::first_not_before<std::uint64_t>(
                                    1, starts_.size(), [&](std::uint64_t i) { return starts_[i] <= position; }) -
                                1;
    const Span holder = span(index);
    const std::uint64_t offset = position - starts_[index];
    format::require(count-- > 0 && offset < holder.length && sought.size() <= holder.length - offset, kUntrue);
    visit(holder, static_cast<std::uint32_t>(offset));
  });
  format::require(count == 0, kUntrue);
}

Span Shard::span(std::uint64_t index) const {
  const std::uint64_t begin = starts_[index];
  const std::uint64_t end = starts_[index + 1];
  const Span span{contents_[index], offsets_[index], static_cast<std::uint32_t>(end - begin - 1)};
  format::require(begin < end && end <= text_size_ && span.length != 0 && span.offset <= format::kMaxOffset,
                  format::kShardOutOfRange);
  return span;
}

std::vector<Span> Shard::spans() const {
  std::vector<Span> all;
  for (std::uint64_t i = 0; i < contents_.size(); ++i) all.push_back(span(i));
  format::require(text_size(all) == text_size_, "a shard of the self-index disagrees with the manifest");
  return all;
}

}  // namespace vfarch::search
