#pragma once

#include <functional>
#include <vector>

#include "format/base/bytes.h"
#include "pack/input/input_file.h"

namespace vfarch::packing {

/// Holds small members back, so that they can be stored in the order that files on disk would have. For one thread.
class MemberWindow {
 public:
  /// `file` has its size only if that is known.
  using Store = std::function<void(const PendingFile& file, tree::ContentSource& content)>;

  /// It takes at most `memory` bytes.
  MemberWindow(std::size_t memory, Store store) : capacity_(memory / 2), store_(std::move(store)) {}

  /// Reads `content` to its end. A large or sparse one is stored at once, and an empty one never.
  void add(NodeId node, std::string path, tree::ContentSource& content);

  /// Stores all that it holds, and lets go of its memory.
  void flush();

 private:
  struct Half {
    format::Array<char> bytes;
    std::vector<PendingFile> files;  ///< Each has its offset in `bytes` as its origin.
    std::size_t used = 0;            ///< Of `bytes`.
    std::size_t weight = 0;  ///< That, and what the files' records take. At most `capacity_`, but for one record.
  };

  /// Sorts the half that has filled, and makes it the one that drains.
  void turn();

  /// Stores members of that half until its weight is at most this.
  void drain(std::size_t weight);

  const std::size_t capacity_;  ///< Of each half.
  Store store_;
  Half filling_;
  Half draining_;
  std::vector<const PendingFile*> order_;  ///< Those of `draining_` that are not stored yet. The next is last.
};

}  // namespace vfarch::packing
