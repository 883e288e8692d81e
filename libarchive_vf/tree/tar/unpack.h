#pragma once

#include <string>

#include "decompress/decompress.h"
#include "tree/member.h"

namespace vfarch::tree {

struct UnpackOptions {
  /// Of a zip's names that are not marked as UTF-8: a name that iconv knows, "raw", or empty to choose.
  std::string charset;
  bool zip_times_are_utc = false;  ///< For those that have no zone. Otherwise they are local times.
  std::uint64_t max_window = decompress::Options().max_window;
  int descriptor = -1;  ///< Unless negative: this is read, and the path only names it.
};

/// Gives `sink` each member of a tar, zip, cpio, 7z or ISO 9660 file, plain or compressed. "-" is standard input.
/// Input that is truncated, damaged or of another format is an Error. Bytes that belong to no member are a problem.
void unpack(const std::string& path, const UnpackOptions& options, MemberSink& sink);

}  // namespace vfarch::tree
