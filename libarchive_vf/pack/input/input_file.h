#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include "pack/catalog/tree.h"
#include "tree/content_source.h"

namespace vfarch::packing {

struct FileFacts {
  NodeId node = 0;
  std::uint64_t size = 0;
  std::uint64_t origin = 0;       ///< Tells whoever listed the file where to open it.
  std::uint64_t change_time = 0;  ///< In nanoseconds: when it last changed on disk. 0 if it is not from there.
};

/// A regular file whose content is still to be stored.
struct PendingFile : FileFacts {
  std::string path;  ///< In the archive.
};

using PendingFiles = SpillPathList<FileFacts>;

/// Pending files that can also be found by their nodes.
class SharedFiles {
 public:
  explicit SharedFiles(SpillPool& pool) : files_(pool) {}

  PendingFiles& files() { return files_; }
  bool has(NodeId node) const { return places_.contains(node); }

  /// In place of any with its node.
  void add(const FileFacts& file, std::string_view path) {
    const auto [place, is_new] = places_.try_emplace(file.node, files_.size());
    is_new ? files_.push_back(file, path) : files_.set(place->second, file, path);
  }

  /// If `node` is listed, lists `copy` with the same content.
  void share(NodeId node, NodeId copy, std::string_view path) {
    if (!has(node)) return;
    FileFacts file = files_.value(places_.at(node));
    file.node = copy;
    add(file, path);
  }

 private:
  PendingFiles files_;
  std::map<NodeId, std::size_t> places_;  ///< In `files_`.
};

inline PendingFile file_at(const PendingFiles& files, std::size_t index) {
  auto [facts, path] = files[index];
  return {facts, std::move(path)};
}

/// Calls `visit(files)` for `size` of them at a time.
void for_each_window(const PendingFiles& files, std::size_t size,
                     const std::invocable<std::span<const PendingFile>> auto& visit) {
  std::vector<PendingFile> window;
  window.reserve(std::min(size, files.size()));
  for (std::size_t i = 0; i < files.size(); window.clear()) {
    while (i < files.size() && window.size() < size) window.push_back(file_at(files, i++));
    visit(window);
  }
}

/// A file that can be looked into before it is read: one on disk, or in another archive.
class InputFile : public tree::ContentSource {
 public:
  /// Its size less its holes.
  virtual std::uint64_t data_size() = 0;

  /// Some bytes from `offset`, or from the first data after it. Fewer or none if they cannot be had.
  virtual std::string_view peek(std::uint64_t offset, std::span<char> buffer) = 0;

  /// Reads the whole file into `room`, for next() to give out, and lets go of its descriptor. False if it cannot: the
  /// file must then be opened anew.
  virtual bool preload(std::span<char> /*room*/) { return false; }

  /// Called on the packing thread after the last next(), to report what went wrong.
  virtual void finish() = 0;
};

/// Called from any thread. What fails is for finish() to report.
using FileOpener = std::function<std::unique_ptr<InputFile>(const PendingFile& file)>;

}  // namespace vfarch::packing
