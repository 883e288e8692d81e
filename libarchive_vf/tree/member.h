#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "tree/content_source.h"
#include "vfarch/archive.h"

namespace vfarch::tree {

/// All that is kept of an inode, but for its names and its content.
struct Metadata {
  std::uint32_t mode = 0;
  std::uint32_t uid = 0;
  std::uint32_t gid = 0;
  Timestamp mtime;
  std::uint32_t device_major = 0;
  std::uint32_t device_minor = 0;
  std::string link_target;
  OwnerNames owner_names;
  std::vector<Attribute> attributes;  ///< In any order; of two with one name, the later counts.

  bool operator==(const Metadata&) const = default;
};

/// Takes the members of a tar or its like, in order, and makes the tree that extracting them would make.
/// It normalises paths, refuses "..", makes missing parents, lets a later member replace an earlier one, and applies
/// the options that choose and normalise. Its methods throw Error.
class MemberSink {
 public:
  virtual ~MemberSink() = default;

  /// `content` is given for a regular file, and only then.
  virtual void add(std::string_view path, const Metadata& metadata, ContentSource* content) = 0;

  /// Gives the earlier member `target` another name. Some cpio formats bring the file's `content` only with its last
  /// name; otherwise it is null.
  virtual void add_link(std::string_view path, std::string_view target, ContentSource* content) = 0;

  /// Reports something about a member that the archive will lack.
  virtual void problem(const std::string& message) = 0;

  /// Reports something that the user should know, though nothing is lost.
  virtual void notice(const std::string& message) = 0;

  /// Whether a member of this name is kept, and not excluded.
  virtual bool wants(std::string_view path) const = 0;
};

}  // namespace vfarch::tree
