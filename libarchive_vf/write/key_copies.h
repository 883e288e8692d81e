#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "format/container/sealed.h"
#include "write/output.h"

namespace vfarch::packing {

/// Replaces each copy of the keys area in a locked file, durably, and the one at `used_offset` last.
void write_key_copies(const io::Descriptor& file, const std::string& path, const format::KeysArea& area,
                      std::uint64_t used_offset);

/// Puts `area` in place of whatever part of a copy lies in `bytes`, which are those of a file from `offset` on.
void put_key_copies(const format::KeysArea& area, std::uint64_t offset, std::span<char> bytes);

/// Writes the first `size` bytes of a sealed archive, with `area` for its keys.
void copy_with_keys(const read::ArchiveFile& file, std::uint64_t size, const format::KeysArea& area, Output& output);

}  // namespace vfarch::packing
