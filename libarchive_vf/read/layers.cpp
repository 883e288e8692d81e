#include "read/layers.h"

#include <utility>

#include "read/reader.h"

namespace vfarch::read {

std::unique_ptr<const ArchiveFile> open_layers(std::shared_ptr<const io::ByteSource> source,
                                               const OpenOptions& options) {
  return std::make_unique<const ArchiveFile>(unsealed(std::move(source), options.keys, options.warn));
}

const Unlocked* sealing_of(const Archive& archive) {
  const auto* const source =
      dynamic_cast<const SealedSource*>(Reader::of(archive).file().source()->traits().envelope.opener);
  return source != nullptr ? &source->archive() : nullptr;
}

}  // namespace vfarch::read
