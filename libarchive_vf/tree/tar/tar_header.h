#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "vfarch/archive.h"

namespace vfarch::tree {

inline constexpr std::size_t kTarBlockSize = 512;

/// The zeros that fill the last block of `size` bytes.
std::string tar_padding(std::uint64_t size);

struct TarMember {
  std::string path;
  Stat stat;
  bool is_hard_link = false;
  std::string link_target;
  OwnerNames owner_names;
  std::vector<Attribute> attributes;
  std::uint64_t stored_size = 0;  ///< Of what follows the header.
  bool is_sparse = false;         ///< What follows is then GNU's sparse format 1.0: a map, and the data.
};

/// A ustar header, behind a pax header for whatever ustar cannot hold. Names stay the bytes that they are, and times
/// before 1970 keep their fraction as GNU tar reads it: libarchive's writer does neither.
std::string encode_tar_header(const TarMember& member);

}  // namespace vfarch::tree
