#pragma once

#include <sys/types.h>

#include <span>
#include <string>

#include "io/file.h"

// What a writer owes to the file that is at its output's path already, and to the archives that it copies from.
namespace vfarch::packing {

/// Takes the writers' lock, which lasts until every copy of the descriptor is closed. Refuses if another holds it.
void lock(int descriptor, const std::string& path);

/// Opens and locks the archive at `path`. Throws if it cannot.
io::Descriptor lock_for_appending(const std::string& path);

/// Locks the file that `path` leads to. The descriptor is empty if there is none, or it cannot be opened at all.
io::Descriptor lock_for_replacing(const std::string& path);

/// Gives a new file the owner, group, mode and ACL of the file that `path` leads to, as far as this user may. Nobody
/// else gains access that way.
void copy_access_rights(const std::string& path, int new_file);

/// Whether `path` leads to the same regular file as one of `paths`.
bool is_among(const std::string& path, std::span<const std::string> paths);

/// The mode to create a file with that holds what the files at `sources` hold. URLs count for nothing.
mode_t mode_for_copy(std::span<const std::string> sources);

/// Takes from a new file each right that would let somebody in, other than its owner, who may not open `source`.
void limit_access_rights(const std::string& source, int new_file);

}  // namespace vfarch::packing
