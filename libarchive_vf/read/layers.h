#pragma once

#include <memory>

#include "read/sealed/sealed_source.h"
#include "vfarch/archive.h"

namespace vfarch::read {

/// The archive that the bytes of a file or URL hold, through the layers that `options.keys` opens. Every reader starts
/// here.
std::unique_ptr<const ArchiveFile> open_layers(std::shared_ptr<const io::ByteSource> source,
                                               const OpenOptions& options);

/// The key and the keys area of an archive, or null if it is plain. They last as long as it does.
const Unlocked* sealing_of(const Archive& archive);

}  // namespace vfarch::read
