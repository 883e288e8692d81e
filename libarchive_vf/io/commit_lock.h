#pragma once

#include <cstdint>
#include <optional>
#include <string>

// How a writer tells readers where the committed part of an archive ends: it holds a record lock on all bytes after
// that. A reader asks for the lock without taking it, and the kernel drops it when the writer dies.
namespace vfarch::io {

/// For a writer. The size may only rise. On a filesystem without such locks, readers must find the end by themselves.
void publish_committed_size(int descriptor, std::uint64_t size);

/// What a writer has published, if one is at work.
std::optional<std::uint64_t> committed_size(int descriptor);

/// Whether the writers' lock (flock) is held on the file at `path`. Version 0.1 takes only that one. It may keep a
/// writer out for a moment.
bool has_writer(const std::string& path);

}  // namespace vfarch::io
