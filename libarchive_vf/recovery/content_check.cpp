// To read each file in turn would decode a segment once for every file and version that uses it. So the work is turned
// round: each content is divided into the blocks that its digest sums over, and those that lie in one range of the
// stream are digested when their segment is decoded. Only blocks in periodic extents, or across extents, are read
// apart. A content is judged once the shares of all its bytes are in.

#include "recovery/content_check.h"

#include <array>

#include <fmt/format.h>

#include "format/base/digest.h"
#include "io/parallel.h"
#include "read/content/content_stream.h"

namespace vfarch::recovery {
namespace {

using format::Extent;
using format::ExtentKind;

constexpr std::uint64_t kBlock = format::Digest::kBlockSize;

/// A thread's unit of work in a periodic extent, and what it holds of that at a time.
constexpr std::uint64_t kPartSize = 64U << 20;
constexpr std::uint64_t kPieceSize = 256U << 10;

constexpr std::size_t kContentsPerBatch = 1U << 20;

std::uint64_t hash_of(const format::ContentRecord& record, std::span<const Extent> extents) {
  std::uint64_t hash = record.digest;
  for (const Extent& extent : extents) {
    const std::array fields{hash, extent.length, extent.source, std::uint64_t{extent.period},
                            static_cast<std::uint64_t>(extent.kind)};
    hash = std::hash<std::string_view>()({reinterpret_cast<const char*>(fields.data()), sizeof fields});
  }
  return hash;
}

std::uint64_t share_of(std::uint64_t offset, std::string_view bytes) {
  format::Digest digest(offset);
  digest.add(bytes);
  return digest.share();
}

}  // namespace

ContentCheck::ContentCheck(Inspection& inspection, StreamCheck& stream, const CheckOptions& options)
    : inspection_(inspection), stream_(stream), options_(options), is_decoded_(stream.segments().size()) {
  for (const format::SegmentRecord& record : stream_.segments()) bytes_total_ += record.length;
}

bool ContentCheck::add(const format::Trailer& trailer, const read::Catalog& catalog) {
  std::uint64_t extent_count = 0;
  std::uint64_t content_count = 0;
  bool is_whole =
      inspection_.for_each_record(trailer, catalog.extents, [&](const format::Page&, std::size_t) { ++extent_count; });
  is_whole &= inspection_.for_each_record(trailer, catalog.contents, [&](const format::Page& page, std::size_t row) {
    const auto record = format::ContentRecord::from(page, row);
    std::vector<Extent> extents = read::extents_of(catalog, record);
    extent_count -= extents.size();
    ++content_count;
    add_content(record, std::move(extents));
  });
  inspection_.faults.require(!is_whole || extent_count == 0, "an extent belongs to no content");
  return content_count == numbers_.size() + strays_.size();
}

void ContentCheck::add_content(const format::ContentRecord& record, std::vector<Extent> extents) {
  std::uint64_t holes = 0;
  for (const Extent& extent : extents) holes += extent.kind == ExtentKind::hole ? extent.length : 0;
  inspection_.faults.require(holes == record.hole_size, "a file's size of holes disagrees with its extents");
  const std::uint64_t hash = hash_of(record, extents);
  const auto compare = [&](std::uint64_t earlier) {
    inspection_.faults.require(earlier == hash, "two generations have different contents of one number");
  };
  if (record.number > numbers_.last()) {
    numbers_.push_back(record.number);
    hashes_.push_back(hash);
  } else if (const std::optional<std::size_t> index = numbers_.index_of(record.number)) {
    return compare(hashes_[*index]);
  } else if (const auto [stray, is_new] = strays_.try_emplace(record.number, hash); !is_new) {
    return compare(stray->second);
  } else {
    // Not checked once there is a fault: the content may have been in an earlier generation's lost page.
    inspection_.faults.require(!inspection_.faults.empty(), "a new content has a lower number than an earlier one");
  }
  if (batch_.size() == kContentsPerBatch) verify_batch(false);
  Content& content = batch_.emplace_back();
  content.record = record;
  content.extents = std::move(extents);
  content.bytes_left = record.size;
}

bool ContentCheck::is_zero(const Extent& extent) const {
  if (extent.kind == ExtentKind::hole) return true;
  if (extent.kind == ExtentKind::range || extent.period > kPieceSize || extent.length < kPieceSize) return false;
  std::string pattern(extent.period, '\0');
  return survives([&] { stream_.read(extent.source, pattern); }) &&
         pattern.find_first_not_of('\0') == std::string::npos;
}

void ContentCheck::divide(Content& content) {
  const std::uint64_t size = content.record.size;
  std::vector<Blocks> periodic;
  std::uint64_t repeated = 0;
  std::uint64_t done = 0;
  for (const Extent& extent : content.extents) {
    const std::uint64_t end = extent.end() == size ? size : extent.end() - extent.end() % kBlock;
    if (end > done) {
      const Blocks blocks{&content, done, end - done, extent.source + (done - extent.offset)};
      if (extent.kind == ExtentKind::range) {
        in_ranges_.push_back(blocks);
      } else if (is_zero(extent)) {
        blocks.add(0, blocks.length);
      } else {
        periodic.push_back(blocks);
        repeated += blocks.length;
      }
      done = end;
    }
    if (done < extent.end()) {
      in_pieces_.push_back({&content, done, std::min(kBlock, size - done)});
      done += in_pieces_.back().length;
    }
  }
  if (repeated > options_.run_limit - run_bytes_) {
    ++left_out_;
    return;
  }
  run_bytes_ += repeated;
  for (const Blocks& blocks : periodic) {
    for (std::uint64_t at = 0; at < blocks.length; at += kPartSize) {
      in_pieces_.push_back({&content, blocks.offset + at, std::min(kPartSize, blocks.length - at)});
    }
  }
}

/// Takes the blocks that start in this segment.
void ContentCheck::digest_segment(std::size_t number, std::vector<Blocks> ranges) {
  const format::SegmentRecord& record = stream_.segments()[number];
  thread_local std::string text;
  const bool is_whole = stream_.decode(number, text);
  const auto share_at = [&](std::uint64_t offset, std::uint64_t source, std::size_t size) {
    const std::size_t here = is_whole ? std::min<std::uint64_t>(size, record.content_end() - source) : 0;
    const std::string_view start(here != 0 ? &text[source - record.content_offset] : "", here);
    if (here == size) return share_of(offset, start);
    std::array<char, kBlock> block;
    std::ranges::copy(start, block.begin());
    stream_.read(source + here, std::span(block).subspan(here, size - here));
    return share_of(offset, {block.data(), size});
  };

  // The versions of a file hold most bytes at the same offset, and those blocks are hashed once for all of them.
  const auto shift = [](const Blocks& blocks) { return blocks.source - blocks.offset; };
  std::ranges::sort(ranges, {}, shift);
  std::vector<std::optional<std::pair<std::uint64_t, std::uint64_t>>> known(record.length / kBlock + 1);
  for (const Blocks& blocks : ranges) {
    const std::uint64_t before = record.content_offset - std::min(record.content_offset, blocks.source);
    const std::uint64_t first = format::divide_up(before, kBlock) * kBlock;
    const std::uint64_t end = std::min(blocks.length, record.content_end() - blocks.source);
    survives([&] {
      std::uint64_t shares = 0;
      std::uint64_t at = first;
      for (; at < end; at += kBlock) {
        const std::uint64_t source = blocks.source + at;
        if (blocks.length - at < kBlock) {
          shares += share_at(blocks.offset + at, source, blocks.length - at);
          continue;
        }
        auto& slot = known[(source - record.content_offset) / kBlock];
        if (!slot || slot->first != shift(blocks))
          slot = {{shift(blocks), share_at(blocks.offset + at, source, kBlock)}};
        shares += slot->second;
      }
      if (first < end) blocks.add(shares, std::min(at, blocks.length) - first);
    });
  }
}

void ContentCheck::digest_pieces(const Blocks& blocks) {
  const std::vector<Extent>& extents = blocks.content->extents;
  const std::uint64_t end = blocks.offset + blocks.length;
  auto extent = std::ranges::partition_point(extents, [&](const Extent& one) { return one.end() <= blocks.offset; });
  std::string piece;
  format::Digest digest(blocks.offset);
  survives([&] {
    for (std::uint64_t offset = blocks.offset; offset < end; offset += piece.size()) {
      if (offset == extent->end()) ++extent;
      piece.resize(std::min({kPieceSize, end - offset, extent->end() - offset}));
      read::read_extent(*extent, offset - extent->offset, piece,
                        [this](std::uint64_t from, std::span<char> part) { stream_.read(from, part); });
      digest.add(piece);
    }
    blocks.add(digest.share(), blocks.length);
  });
  advance(blocks.length);
}

void ContentCheck::advance(std::uint64_t bytes) {
  const std::lock_guard lock(mutex_);
  if (options_.progress) options_.progress(bytes_done_ += bytes, bytes_total_);
}

/// The last batch also decodes the segments that no content uses.
void ContentCheck::verify_batch(bool is_last) {
  for (Content& content : batch_) divide(content);
  for (const Blocks& blocks : in_pieces_) bytes_total_ += blocks.length;

  // One sweep along the stream gives each segment the ranges that touch it.
  std::ranges::sort(in_ranges_, {}, &Blocks::source);
  auto waiting = in_ranges_.begin();
  std::vector<Blocks> open;
  std::size_t next = 0;
  io::parallel_for(stream_.segments().size(), inspection_.threads, [&](std::size_t) {
    std::unique_lock lock(mutex_);
    const std::size_t number = next++;
    const format::SegmentRecord& record = stream_.segments()[number];
    for (; waiting != in_ranges_.end() && waiting->source < record.content_end(); ++waiting) open.push_back(*waiting);
    std::erase_if(open, [&](const Blocks& blocks) { return blocks.source + blocks.length <= record.content_offset; });
    const bool is_new = !is_decoded_[number];
    if (open.empty() && !(is_last && is_new)) return;
    is_decoded_[number] = true;
    std::vector<Blocks> ranges = open;
    lock.unlock();
    digest_segment(number, std::move(ranges));
    if (is_new) advance(record.length);
  });
  io::parallel_for(in_pieces_.size(), inspection_.threads, [&](std::size_t i) { digest_pieces(in_pieces_[i]); });

  for (const Content& content : batch_) {
    if (content.bytes_left != 0) {
      ++undigested_;
    } else if (format::Digest::of_file(content.shares, content.record.size) != content.record.digest) {
      failed_.insert(content.record.number);
      inspection_.faults.add("a file's bytes do not match the digest that was taken when it was packed");
    }
  }
  in_ranges_.clear();
  in_pieces_.clear();
  batch_.clear();
}

void ContentCheck::finish() {
  hashes_.clear();
  verify_batch(true);
  inspection_.faults.require(undigested_ == left_out_ || !inspection_.faults.empty(),
                             "a read of a file's bytes failed");
  if (left_out_ != 0 && options_.warn) {
    options_.warn(fmt::format("{}: the digests of {} of its files are not verified: their repeats are too long",
                              inspection_.file.path(), left_out_));
  }
}

}  // namespace vfarch::recovery
