#include "pack/dedup/content_writer.h"

#include "format/base/digest.h"

namespace vfarch::packing {

using format::Extent;
using format::ExtentKind;

ContentWriter::ContentWriter(StreamWriter& stream, ContentStore& store, const PackPlan& plan,
                             std::function<void(std::uint64_t)> advance)
    : store_(store),
      finder_(stream, plan),
      advance_(std::move(advance)),
      min_repeat_(plan.min_repeat),
      unlearnt_(stream.size()),
      block_size_(plan.chunk_size / 4),
      block_(format::make_array<char>(block_size_)) {}

ContentId ContentWriter::add(tree::ContentSource& source, const ContentHints& hints) {
  format::Digest digest;
  format::ContentRecord record;
  ExtentList extents;
  Match match;
  std::string first_bytes;
  ContentId previous = hints.previous;
  for (tree::ContentSource::Portion piece;
       piece = source.next({block_.get(), block_size_}), piece.hole + piece.data != 0;) {
    std::string_view block(block_.get(), piece.data);
    const bool is_first = extents.size() == 0;
    if (piece.hole + piece.data > format::kMaxOffset - extents.size())
      throw Error(ErrorKind::refused, "a file is larger than 8 EiB");
    first_bytes.append(std::min<std::uint64_t>(piece.hole, format::kMarkedBytes - first_bytes.size()), '\0');
    first_bytes += block.substr(0, format::kMarkedBytes - first_bytes.size());
    digest.add_zeros(piece.hole);
    digest.add(block);
    record.hole_size += piece.hole;
    extents.add({.length = piece.hole, .kind = ExtentKind::hole});

    const std::uint64_t start = extents.size();
    if (is_first) {
      // A first block that is not full is nearly always the whole file.
      const std::uint64_t size = start + block.size();
      const ContentId same_digest =
          block.size() < block_size_ ? store_.like(size, format::Digest::of_file(digest.share(), size)) : 0;
      match = best_match({same_digest, previous, store_.like(hints.size, std::nullopt)}, block, extents);
    } else if (!match.extents.empty()) {
      follow(match, block, extents);
    }
    block.remove_prefix(extents.size() - start);
    if (!block.empty()) {
      match = {};
      if (block.size() >= min_repeat_) learn(std::exchange(previous, 0));
      finder_.add(block, extents);
    }
    advance_(piece.hole + piece.data);
  }
  record.size = extents.size();
  if (record.size == 0) return 0;
  record.digest = format::Digest::of_file(digest.share(), record.size);
  // In a large archive, like() may not know the earlier version.
  const bool is_as_before = store_[hints.previous].record.digest == record.digest;
  const ContentId twin = is_as_before ? hints.previous : store_.like(record.size, record.digest);
  const ContentId id = store_.extents(twin) == extents.extents() ? twin : store_.add(record, extents.extents());
  store_.set_mark(id, format::mark_of(first_bytes));
  return id;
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
