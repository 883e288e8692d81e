#include "generation_tree.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "vfarch/tooling/open.h"

namespace vfarch::fusefs {
namespace {

/// An open generation holds the root pages of its tables, outside the cache's budget.
constexpr std::size_t kMaxOpenGenerations = 32;

}  // namespace

Stat made_up_directory(const Generation& generation) {
  static const uid_t uid = ::geteuid();
  static const gid_t gid = ::getegid();
  return {.inode = kRootInode,
          .mode = S_IFDIR | 0555,
          .links = 2,
          .uid = uid,
          .gid = gid,
          .mtime = {generation.date.value_or(0)}};
}

GenerationTree::GenerationTree(Archive archive, const std::string& subdir) : archive_(std::move(archive)) {
  try {
    if (const Stat root = archive_.resolve(subdir); S_ISDIR(root.mode)) root_ = root.inode;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::not_found) throw;
  }
}

Stat GenerationTree::stat(Node node) {
  return lacks_root() ? made_up_directory(archive_.generation()) : archive_.stat(inode_of(node));
}

std::optional<Entry> GenerationTree::lookup(Node directory, std::string_view name) {
  const std::optional<Stat> found = lacks_root() ? std::nullopt : archive_.lookup(inode_of(directory), name);
  return found ? std::optional(entry_of(*found)) : std::nullopt;
}

void GenerationTree::list(Node directory, std::uint64_t /*handle*/, std::uint64_t skip, const Visitor& visit) {
  if (lacks_root()) return;
  archive_.list(
      inode_of(directory), [&](std::string_view name, const Stat& stat) { return visit(name, entry_of(stat)); }, skip);
}

std::vector<Attribute> GenerationTree::attributes(Node node) {
  if (lacks_root() || !archive_.generation().has_attributes) return {};
  return archive_.attributes(inode_of(node));
}

GenerationTrees::GenerationTrees(const Archive& archive, std::string subdir)
    : subdir_(std::move(subdir)), last_(std::make_shared<GenerationTree>(archive, subdir_)) {}

std::shared_ptr<GenerationTree> GenerationTrees::get(std::uint32_t number) {
  const auto is_wanted = [&](const auto& tree) { return tree->archive().generation().number == number; };
  if (is_wanted(last_)) return last_;
  std::unique_lock lock(mutex_);
  if (const auto found = std::ranges::find_if(recent_, is_wanted); found != recent_.end()) {
    recent_.splice(recent_.begin(), recent_, found);
    return recent_.front();
  }
  // Opening may wait for a server. Two threads may thus open one generation, which does no harm.
  lock.unlock();
  auto tree = std::make_shared<GenerationTree>(open_generation(last_->archive(), number), subdir_);
  lock.lock();
  recent_.push_front(tree);
  if (recent_.size() > kMaxOpenGenerations) recent_.pop_back();
  return tree;
}

}  // namespace vfarch::fusefs
