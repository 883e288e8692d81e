// Decides which files are stored as what they hold, whatever input they come from. A *candidate* is a file with a name
// that can lose its suffix. It stays as it is if the shorter name is taken, if it has another name that has no such
// suffix, or if it turns out to be damaged when it is *measured*, which is a first reading to its end.

#include "pack/input/compressed_files.h"

#include <sys/stat.h>

#include <algorithm>
#include <set>

#include <fmt/format.h>

#include "io/parallel.h"
#include "io/path.h"
#include "pack/input/decompressed_file.h"

namespace vfarch::packing {

std::uint64_t max_window(const Encoding& encoding) {
  const std::uint64_t most = decompress::Options().max_window;
  return encoding.memory == 0 ? most : std::min(most, encoding.memory / 4);
}

CompressedFiles::CompressedFiles(Tree& tree, FileOpener open, const Encoding& encoding, Reporter& reporter)
    : tree_(tree),
      open_(std::move(open)),
      reporter_(reporter),
      limits_{.max_window = max_window(encoding)},
      threads_(encoding.memory == 0 ? encoding.threads : 1) {}

void CompressedFiles::choose(NodeId top, EarlierTree* earlier, InodeNumber earlier_top, PendingFiles& files,
                             const IsUnchanged& is_unchanged) {
  find_candidates(top, earlier, earlier_top);
  find_other_names(top);
  std::vector<std::size_t> changed;
  for (std::size_t i = 0; i < files.size(); ++i) {
    const auto found = candidates_.find(files.value(i).node);
    if (found == candidates_.end()) continue;
    Candidate& candidate = found->second;
    const PendingFile file = file_at(files, i);
    if (candidate.has_other_names) {
      keep_as_it_is(file.node, file.path + ": has a hard link whose name cannot lose a suffix");
      continue;
    }
    candidate.compressed = file;
    Node& node = tree_.edit(file.node);
    node.earlier = candidate.earlier;
    node.compressed_size = static_cast<std::uint32_t>(file.size);
    if (!is_unchanged || !is_unchanged(file)) changed.push_back(i);
  }
  measure(files, changed);
  // A hard link to a member that is stored already cannot be read again.
  std::erase_if(candidates_, [&](const auto& one) {
    if (one.second.compressed.node != 0 || tree_[one.first].is_unreadable) return false;
    reporter_.warn(one.second.names[0].name + ": has a hard link whose name cannot lose a suffix; stored as it is");
    return true;
  });
  for (const auto& [node, candidate] : candidates_) {
    for (const auto& [directory, name] : candidate.names) tree_.set_child(directory, name, 0);
  }
  for (const auto& [node, candidate] : candidates_) {
    for (const auto& [directory, name] : candidate.names)
      tree_.set_child(directory, *decompress::without_suffix(name), node);
  }
}

void CompressedFiles::find_candidates(NodeId top, EarlierTree* earlier, InodeNumber earlier_top) {
  struct Directory {
    NodeId node;
    InodeNumber earlier;
    std::string path;
  };
  for (std::vector<Directory> waiting{{top, earlier_top, ""}}; !waiting.empty();) {
    const Directory directory = std::move(waiting.back());
    waiting.pop_back();
    const auto earlier_of = [&](std::string_view name) {
      return earlier != nullptr ? earlier->find(directory.earlier, {&name, 1}) : 0;
    };
    std::set<std::string> taken;
    tree_.for_each_entry(directory.node, [&](std::string_view name, NodeId id) {
      const Node node = tree_[id];
      if (node.is_directory()) waiting.push_back({id, earlier_of(name), io::join_path(directory.path, name)});
      const std::optional<std::string_view> plain = decompress::without_suffix(name);
      // A file that cannot be read is renamed too, so that an append keeps its earlier version.
      if (!plain || !(S_ISREG(node.mode) || node.is_unreadable)) return;
      if (tree_.child(directory.node, *plain) == 0 && taken.emplace(*plain).second) {
        Candidate& candidate = candidates_[id];
        candidate.names.push_back({directory.node, std::string(name)});
        if (candidate.earlier == 0) candidate.earlier = earlier_of(*plain);
      } else if (!node.is_unreadable) {
        reporter_.warn(fmt::format("{}: another file has the name {}; stored as it is",
                                   io::join_path(directory.path, name), *plain));
      }
    });
  }
}

void CompressedFiles::find_other_names(NodeId top) {
  std::map<NodeId, std::size_t> counts;
  for (std::vector<NodeId> waiting{top}; !waiting.empty();) {
    const NodeId directory = waiting.back();
    waiting.pop_back();
    tree_.for_each_entry(directory, [&](std::string_view, NodeId node) {
      if (tree_[node].is_directory()) waiting.push_back(node);
      const auto found = candidates_.find(node);
      if (found != candidates_.end()) found->second.has_other_names = ++counts[node] > found->second.names.size();
    });
  }
}

/// `chosen` are places in `files`.
void CompressedFiles::measure(PendingFiles& files, std::span<const std::size_t> chosen) {
  struct Measured {
    const PendingFile* compressed;
    std::uint64_t size = 0;
    std::optional<std::string> fault;
  };
  std::vector<Measured> all;
  all.reserve(chosen.size());
  for (const std::size_t place : chosen) all.push_back({&candidates_.at(files.value(place).node).compressed});
  io::parallel_for(all.size(), threads_, [&](std::size_t i) {
    const PendingFile& compressed = *all[i].compressed;
    DecompressedFile file(open_(compressed), compressed.path, 0, limits_);
    all[i].size = file.measure();
    // One that cannot be read is not damaged. That is reported when its turn comes to be stored.
    if (!file.ended_before(compressed.size)) all[i].fault = file.fault();
  });
  for (std::size_t i = 0; i < all.size(); ++i) {
    PendingFile file = *all[i].compressed;
    file.size = all[i].size;
    if (all[i].fault) {
      keep_as_it_is(file.node, *all[i].fault);
    } else {
      files.set(chosen[i], file, decompress::without_suffix(file.path).value_or(file.path));
    }
  }
}

void CompressedFiles::keep_as_it_is(NodeId id, const std::string& cause) {
  reporter_.warn(cause + "; stored as it is");
  Node& node = tree_.edit(id);
  node.earlier = 0;
  node.compressed_size = 0;
  candidates_.erase(id);
}

std::unique_ptr<InputFile> CompressedFiles::open(const PendingFile& file) const {
  const auto found = candidates_.find(file.node);
  if (found == candidates_.end()) return open_(file);
  const PendingFile& compressed = found->second.compressed;
  const auto on_fault = [this, node = file.node](const std::string& fault) {
    tree_.edit(node).time_is_unreliable = true;
    if (tree_[node].is_unreadable) return;
    reporter_.problem(fault + "; it changed while it was packed, and the archive holds only what came before that");
  };
  return std::make_unique<DecompressedFile>(open_(compressed), compressed.path, file.size, limits_, on_fault);
}

}  // namespace vfarch::packing
