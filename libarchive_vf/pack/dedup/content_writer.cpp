// How a file's bytes become extents, which the header explains.

#include "pack/dedup/content_writer.h"

#include <algorithm>
#include <utility>

#include "format/base/digest.h"

namespace vfarch::packing {

using format::Extent;
using format::ExtentKind;

namespace {

/// A smaller file is not compared with its previous version past the first difference: it would gain little, and be
/// slower to read.
constexpr std::uint64_t kMinEditedSize = 64U << 10;

/// A shorter stretch between two differences costs more as an extent than as bytes, unless it is one already.
constexpr std::size_t kMinUnchanged = 256;

/// After a difference, equal bytes are looked for in steps that grow with the distance from it, within these bounds.
constexpr std::size_t kMinEditStep = 16;
constexpr std::size_t kMaxEditStep = 4096;

/// Adds a hole, and all but the extents of the bytes that follow it.
void note_bytes(OpenContent& content, std::uint64_t hole, std::string_view bytes) {
  if (hole + bytes.size() > format::kMaxOffset - content.size())
    throw Error(ErrorKind::refused, "a file is larger than 8 EiB");
  std::string& first = content.first_bytes;
  first.append(std::min<std::uint64_t>(hole, format::kMarkedBytes - first.size()), '\0');
  first += bytes.substr(0, format::kMarkedBytes - first.size());
  content.digest.add_zeros(hole);
  content.digest.add(bytes);
  content.hole_size += hole;
  content.extents.add({.length = hole, .kind = ExtentKind::hole});
}

}  // namespace

ContentWriter::ContentWriter(StreamWriter& stream, ContentStore& store, const PackPlan& plan,
                             std::function<void(std::uint64_t)> advance)
    : stream_(stream),
      store_(store),
      finder_(stream, plan),
      advance_(std::move(advance)),
      min_repeat_(plan.min_repeat),
      unlearnt_(stream.size()),
      block_size_(plan.chunk_size / 4),
      block_(format::make_array<char>(block_size_)) {}

ContentId ContentWriter::add(tree::ContentSource& source, const ContentHints& hints) {
  Intake file = begin(hints);
  for (tree::ContentSource::Portion piece;
       piece = source.next({block_.get(), block_size_}), piece.hole + piece.data != 0;) {
    add(file, piece.hole, {block_.get(), piece.data});
  }
  return end(file);
}

ContentWriter::Intake ContentWriter::begin(const ContentHints& hints) {
  return {.hints = hints,
          .old = store_.extents(store_[hints.previous].record.size >= kMinEditedSize ? hints.previous : 0),
          .unlearnt = hints.previous};
}

void ContentWriter::add(Intake& file, std::uint64_t hole, std::string_view block) {
  ExtentList& extents = file.content.extents;
  const bool is_first = extents.size() == 0;
  note_bytes(file.content, hole, block);

  const std::uint64_t start = extents.size();
  if (is_first) {
    // A first block that is not full is nearly always the whole file.
    const std::uint64_t size = start + block.size();
    const ContentId same_digest =
        block.size() < block_size_ ? store_.like(size, format::Digest::of_file(file.content.digest.share(), size)) : 0;
    file.match =
        best_match({same_digest, file.hints.previous, store_.like(file.hints.size, std::nullopt)}, block, extents);
  } else if (!file.match.extents.empty()) {
    follow(file.match, block, extents);
  }
  if (const std::string_view rest = block.substr(extents.size() - start); !rest.empty()) {
    file.match = {};
    add_differing(file, rest);
  }
  advance_(hole + block.size());
}

ContentId ContentWriter::end(const Intake& file) {
  const ContentHints& hints = file.hints;
  const OpenContent& content = file.content;
  const ExtentList& extents = content.extents;
  const format::ContentRecord record = content.record();
  if (record.size == 0) return 0;
  // In a large archive, like() may not know the earlier version.
  const bool is_as_before = store_[hints.previous].record.digest == record.digest;
  const ContentId twin = is_as_before ? hints.previous : store_.like(record.size, record.digest);
  const ContentId id = store_.extents(twin) == extents.extents() ? twin : store_.add(record, extents.extents());
  store_.set_mark(id, content.mark());
  return id;
}

OpenContent ContentWriter::reopen(ContentId id) {
  const format::ContentRecord old = store_[id].record;
  OpenContent content{.hole_size = old.hole_size};
  if (old.size == 0) return content;
  for (const Extent& extent : store_.extents(id)) content.extents.add(extent);
  const auto bytes_at = [&](std::uint64_t begin, std::uint64_t end) {
    std::string bytes(end - begin, '\0');
    for (const Extent& extent : content.extents.extents()) {
      const std::uint64_t from = std::max(begin, extent.offset);
      if (from >= std::min(end, extent.end())) continue;
      read::read_extent(extent, from - extent.offset, {&bytes[from - begin], std::min(end, extent.end()) - from},
                        [&](std::uint64_t at, std::span<char> out) { stream_.read(at, out); });
    }
    return bytes;
  };
  content.first_bytes = bytes_at(0, std::min<std::uint64_t>(old.size, format::kMarkedBytes));
  // A digest is a sum over blocks, so only the share of the last, short one has to be taken again.
  const std::uint64_t last_block = old.size - old.size % format::Digest::kBlockSize;
  content.digest = format::Digest(last_block);
  content.digest.add(bytes_at(last_block, old.size));
  content.old_shares = old.digest - format::Digest::of_file(content.digest.share(), old.size);
  return content;
}

void ContentWriter::extend(OpenContent& content, std::string_view bytes) {
  if (bytes.size() >= min_repeat_) {
    const std::uint64_t more = std::min(kLearningRatio * bytes.size(), kLearningForStreams - learnt_for_growth_);
    learnt_for_growth_ += more;
    learn_recent(more);
  }
  note_bytes(content, 0, bytes);
  finder_.add(bytes, content.extents, true);
  advance_(bytes.size());
}

std::vector<Extent> ContentWriter::unchanged_in(std::span<const Extent> old, std::uint64_t offset,
                                                std::string_view bytes) {
  std::vector<Extent> found;
  for (auto extent = std::ranges::upper_bound(old, offset, {}, &Extent::end);
       extent != old.end() && extent->offset < offset + bytes.size(); ++extent) {
    if (extent->kind == ExtentKind::hole) continue;
    const bool is_range = extent->kind == ExtentKind::range;
    const std::uint64_t end = std::min(extent->end(), offset + bytes.size());
    std::uint64_t differing = std::max(extent->offset, offset);
    for (std::uint64_t at = differing; at < end;) {
      // A periodic extent cannot start in mid-pattern.
      if (!is_range) at += (extent->period - (at - extent->offset) % extent->period) % extent->period;
      if (at >= end) break;
      const std::uint64_t source = extent->source + (is_range ? at - extent->offset : 0);
      const std::size_t equal =
          finder_.common_prefix(*extent, at - extent->offset, bytes.substr(at - offset, end - at));
      const std::size_t back = is_range && equal >= kMinEditStep
                                   ? finder_.common_suffix(source, bytes.substr(differing - offset, at - differing))
                                   : 0;
      if (back + equal >= std::min<std::uint64_t>(kMinUnchanged, extent->length)) {
        found.push_back({.offset = at - back,
                         .length = back + equal,
                         .source = source - back,
                         .period = extent->period,
                         .kind = extent->kind});
        differing = at + equal;
      }
      at += equal + std::clamp<std::uint64_t>((at + equal - differing) / 2, kMinEditStep, kMaxEditStep);
    }
  }
  return found;
}

void ContentWriter::add_differing(Intake& file, std::string_view bytes) {
  ExtentList& extents = file.content.extents;
  const std::uint64_t start = extents.size();
  const auto search_up_to = [&](std::uint64_t end) {
    if (end == extents.size()) return;
    if (end - extents.size() >= min_repeat_) learn(std::exchange(file.unlearnt, 0));
    finder_.add(bytes.substr(extents.size() - start, end - extents.size()), extents);
  };
  const std::vector<Extent> unchanged = unchanged_in(file.old, start, bytes);
  std::uint64_t covered = 0;
  for (const Extent& extent : unchanged) covered += extent.length;
  // Where the bytes have moved, a few still equal the old ones, as padding does. Taking those would cut the repeats up.
  if (covered != 0 && 2 * covered >= std::min<std::uint64_t>(bytes.size(), file.old.back().end() - start)) {
    for (const Extent& extent : unchanged) {
      search_up_to(extent.offset);
      extents.add(extent);
    }
  }
  search_up_to(start + bytes.size());
}

ContentWriter::Match ContentWriter::best_match(std::initializer_list<ContentId> candidates, std::string_view block,
                                               ExtentList& extents) {
  const ExtentList start = extents;
  Match best;
  ContentId best_id = 0;
  std::size_t best_length = std::min<std::size_t>(min_repeat_, block.size());
  for (const ContentId id : candidates) {
    if (id == 0 || id == best_id) continue;
    Match match{store_.extents(id)};
    ExtentList tried = start;
    const std::size_t length = follow(match, block, tried);
    if (length < best_length) continue;
    best = {std::move(match.extents)};
    best_id = id;
    best_length = length;
    extents = std::move(tried);
    if (length == block.size()) break;
  }
  return best;
}

std::size_t ContentWriter::follow(Match& match, std::string_view bytes, ExtentList& extents) {
  std::size_t done = 0;
  while (done < bytes.size() && match.extent < match.extents.size()) {
    const Extent& extent = match.extents[match.extent];
    if (extent.end() <= extents.size()) {
      ++match.extent;
      continue;
    }
    // Data never matches a hole, even if it is zeros. A periodic extent cannot start in mid-pattern, so the middle of
    // one is matched only by lengthening the file's last extent, which must then not be a hole.
    const std::uint64_t inside = extents.size() - extent.offset;
    const bool resumes_repeat = extent.kind == ExtentKind::periodic && inside != 0;
    if (extent.kind == ExtentKind::hole || (resumes_repeat && extents.extents().back().kind == ExtentKind::hole)) break;
    const std::string_view part = bytes.substr(done, extent.length - inside);
    const std::size_t equal = finder_.common_prefix(extent, inside, part);
    if (resumes_repeat) {
      extents.lengthen(equal);
    } else {
      extents.add({.length = equal, .source = extent.source + inside, .period = extent.period, .kind = extent.kind});
    }
    done += equal;
    if (equal < part.size()) break;
  }
  return done;
}

void ContentWriter::learn(ContentId id) {
  for (const Extent& extent : store_.extents(id)) {
    if (extent.kind == ExtentKind::range && extent.source < unlearnt_) finder_.learn(extent.source, extent.length);
  }
}

void ContentWriter::learn_recent(std::uint64_t size) {
  size = std::min(size, unlearnt_);
  unlearnt_ -= size;
  finder_.learn(unlearnt_, size);
}

}  // namespace vfarch::packing
