#include "pack/input/compressed_files.h"

#include <sys/stat.h>

#include <algorithm>
#include <set>
#include <unordered_set>

#include <fmt/format.h>

#include "io/parallel.h"
#include "io/path.h"
#include "pack/input/decompressed_file.h"

namespace vfarch::packing {
namespace {

/// Calls `visit(name, node)` for each entry below `top` that is no directory.
void for_each_file(const Node& top, const auto& visit) {
  for (std::vector<const Node*> waiting{&top}; !waiting.empty();) {
    const Node* const directory = waiting.back();
    waiting.pop_back();
    for (const auto& [name, node] : *directory->children) {
      if (node->is_directory()) {
        waiting.push_back(node);
      } else {
        visit(name, node);
      }
    }
  }
}

}  // namespace

std::uint64_t max_window(const PackOptions& options) {
  const std::uint64_t most = decompress::Options().max_window;
  return options.memory == 0 ? most : std::min(most, options.memory / 4);
}

std::uint64_t compressed_bytes(const Node& root, const ContentStore& contents) {
  std::uint64_t total = 0;
  std::unordered_set<const Node*> counted;
  for_each_file(root, [&](const std::string& name, const Node* node) {
    const ContentStore::Content& content = contents[node->content];
    if (format::is_compressed(content.mark) && decompress::without_suffix(name) && counted.insert(node).second) {
      total += content.record.size;
    }
  });
  return total;
}

CompressedFiles::CompressedFiles(FileOpener open, const PackOptions& options, Reporter& reporter)
    : open_(std::move(open)),
      reporter_(reporter),
      limits_{.max_window = max_window(options)},
      threads_(options.memory == 0 ? io::thread_count(options.threads) : 1) {}

void CompressedFiles::choose(Node& top, Node* earlier_top, std::span<PendingFile> files,
                             const IsUnchanged& is_unchanged) {
  find_candidates(top, earlier_top);
  find_other_names(top);
  std::vector<PendingFile*> changed;
  for (PendingFile& file : files) {
    const auto found = candidates_.find(file.node);
    if (found == candidates_.end()) continue;
    Candidate& candidate = found->second;
    if (candidate.has_other_names) {
      keep_as_it_is(*file.node, file.path + ": has a hard link whose name cannot lose a suffix");
      continue;
    }
    candidate.compressed = file;
    file.node->earlier = candidate.earlier;
    file.node->compressed_size = static_cast<std::uint32_t>(file.size);
    if (!is_unchanged(file)) changed.push_back(&file);
  }
  measure(changed);
  for (const auto& [node, candidate] : candidates_) {
    for (const auto& [directory, name] : candidate.names) {
      directory->children->erase(name);
      directory->children->emplace(*decompress::without_suffix(name), node);
    }
  }
}

void CompressedFiles::find_candidates(Node& top, Node* earlier_top) {
  struct Directory {
    Node* node;
    Node* earlier;
    std::string path;
  };
  for (std::vector<Directory> waiting{{&top, earlier_top, ""}}; !waiting.empty();) {
    const Directory directory = std::move(waiting.back());
    waiting.pop_back();
    const auto earlier = [&](std::string_view name) {
      return directory.earlier != nullptr ? directory.earlier->child(name) : nullptr;
    };
    std::set<std::string_view> taken;
    for (const auto& [name, node] : *directory.node->children) {
      if (node->is_directory()) waiting.push_back({node, earlier(name), io::join_path(directory.path, name)});
      const std::optional<std::string_view> plain = decompress::without_suffix(name);
      // A file that cannot be read is renamed too, so that an append keeps its earlier version.
      if (!plain || !(S_ISREG(node->mode) || node->is_unreadable)) continue;
      if (directory.node->child(*plain) == nullptr && taken.insert(*plain).second) {
        Candidate& candidate = candidates_[node];
        candidate.names.push_back({directory.node, name});
        if (candidate.earlier == nullptr) candidate.earlier = earlier(*plain);
      } else if (!node->is_unreadable) {
        reporter_.warn(fmt::format("{}: another file has the name {}; stored as it is",
                                   io::join_path(directory.path, name), *plain));
      }
    }
  }
}

void CompressedFiles::find_other_names(const Node& top) {
  std::unordered_map<Node*, std::size_t> counts;
  for_each_file(top, [&](const std::string&, Node* node) {
    const auto found = candidates_.find(node);
    if (found != candidates_.end()) found->second.has_other_names = ++counts[node] > found->second.names.size();
  });
}

void CompressedFiles::measure(std::span<PendingFile* const> files) {
  std::vector<std::optional<std::string>> faults(files.size());
  io::parallel_for(files.size(), threads_, [&](std::size_t i) {
    const PendingFile& compressed = candidates_.at(files[i]->node).compressed;
    DecompressedFile file(open_(compressed), compressed.path, 0, limits_);
    const std::uint64_t size = file.measure();
    // One that cannot be read is not damaged. That is reported when its turn comes to be stored.
    if (!file.ended_before(compressed.size)) faults[i] = file.fault();
    if (faults[i]) return;
    files[i]->size = size;
    files[i]->path = decompress::without_suffix(compressed.path).value_or(compressed.path);
  });
  for (std::size_t i = 0; i < files.size(); ++i) {
    if (faults[i]) keep_as_it_is(*files[i]->node, *faults[i]);
  }
}

void CompressedFiles::keep_as_it_is(Node& node, const std::string& cause) {
  reporter_.warn(cause + "; stored as it is");
  node.earlier = nullptr;
  node.compressed_size = 0;
  candidates_.erase(&node);
}

std::unique_ptr<InputFile> CompressedFiles::open(const PendingFile& file) const {
  const auto found = candidates_.find(file.node);
  if (found == candidates_.end()) return open_(file);
  const PendingFile& compressed = found->second.compressed;
  const auto on_fault = [this, node = file.node](const std::string& fault) {
    node->time_is_normalised = true;
    if (node->is_unreadable) return;
    reporter_.problem(fault + "; it changed while it was packed, and the archive holds only what came before that");
  };
  return std::make_unique<DecompressedFile>(open_(compressed), compressed.path, file.size, limits_, on_fault);
}

}  // namespace vfarch::packing
