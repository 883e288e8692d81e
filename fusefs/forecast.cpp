#include "forecast.h"

#include <sys/stat.h>

#include <algorithm>
#include <utility>

#include "vfarch/tooling/access.h"

namespace vfarch::fusefs {
namespace {

// Bounds on the work and the memory, where directories are huge, or many and empty.
constexpr std::size_t kMaxEntries = 2000;
constexpr std::size_t kMaxExplored = 16;
constexpr std::size_t kMaxUnexplored = 20'000;

}  // namespace

void Forecast::note_entry(Node directory) {
  const std::lock_guard lock(mutex_);
  if (entered_.size() < kMaxUnexplored) entered_.push_back(directory);
}

std::optional<std::string> Forecast::take(Node file) {
  const std::lock_guard lock(mutex_);
  auto found = shelf_.extract(file);
  if (!found) return std::nullopt;
  shelf_size_ -= found.mapped().size();
  return std::move(found.mapped());
}

bool Forecast::advance() {
  std::unique_lock lock(mutex_);
  const std::vector<Node> entered = std::exchange(entered_, {});
  const bool has_room = shelf_size_ + kMaxStored <= kShelfSize;
  lock.unlock();
  try {
    if (!entered.empty()) {
      for (const Node directory : entered) catch_up(directory);
    } else if (!has_room || explored_.empty()) {
      return false;
    } else if (Directory& last = explored_.back(); explored_.size() > 1 && last.decoded < last.files.size()) {
      const FileRange& file = last.files[last.decoded++];
      std::string bytes(file.size, '\0');
      bytes.resize(read_file(tree_.file(file.inode), 0, bytes, Access::walk));
      lock.lock();
      if (const std::size_t size = bytes.size(); shelf_.try_emplace(file.inode, std::move(bytes)).second)
        shelf_size_ += size;
    } else {
      if (unexplored_.empty() || explored_.size() == kMaxExplored) return false;
      const Node next = unexplored_.back();
      unexplored_.pop_back();
      explored_.push_back(explore(next));
    }
  } catch (const std::exception&) {
    return false;  // The reader meets the fault if it comes this way.
  }
  return true;
}

void Forecast::catch_up(Node directory) {
  while (!explored_.empty() && explored_.front().inode != directory) drop_oldest();
  if (!explored_.empty()) return;
  // The walk has overtaken the forecast, or gone where that did not expect it.
  if (const auto found = std::find(unexplored_.rbegin(), unexplored_.rend(), directory); found != unexplored_.rend()) {
    unexplored_.erase(found.base() - 1, unexplored_.end());
  } else {
    unexplored_.clear();
  }
  explored_.push_back(explore(directory));
}

Forecast::Directory Forecast::explore(Node directory) {
  Directory result{directory};
  std::vector<Node> below;
  std::size_t entries = 0;
  tree_.list(directory, 0, 0, [&](std::string_view, const Entry& entry) {
    const Stat& stat = entry.stat;
    if (S_ISDIR(stat.mode) && entry.node != 0) below.push_back(entry.node);
    if (S_ISREG(stat.mode) && stat.size != 0) result.files.push_back({entry.node, 0, std::min(stat.size, kMaxStored)});
    return ++entries < kMaxEntries;
  });
  if (unexplored_.size() < kMaxUnexplored) unexplored_.insert(unexplored_.end(), below.rbegin(), below.rend());
  return result;
}

void Forecast::drop_oldest() {
  const Directory& oldest = explored_.front();
  for (std::size_t i = 0; i < oldest.decoded; ++i) take(oldest.files[i].inode);
  explored_.pop_front();
}

}  // namespace vfarch::fusefs
