// The members of a tar or a writer come in any order. Where small images alternate with text, no stretch of either is
// long enough to be stored or compressed as its kind. So they pass through a *window*, and leave it sorted.
//
// The window has two halves. One fills while the other, which is sorted, drains at the same pace, so the encoder's
// threads never wait for a half to fill.

#include "pack/input/member_window.h"

#include <algorithm>
#include <memory>
#include <utility>

namespace vfarch::packing {
namespace {

/// A member's record, and what sorting it takes.
std::size_t weight_of(const PendingFile& file) { return file.size + file.path.size() + 256; }

}  // namespace

void MemberWindow::add(NodeId node, std::string path, tree::ContentSource& content) {
  const std::size_t limit = std::min(kMaxHeldMember, capacity_ / 4);
  if (filling_.weight + limit > capacity_) turn();
  if (!filling_.bytes) filling_.bytes = format::make_array<char>(capacity_);
  const std::span room(filling_.bytes.get() + filling_.used, limit);
  std::size_t size = 0;
  tree::ContentSource::Portion portion = content.next(room);
  for (; portion.hole == 0 && portion.data != 0 && size + portion.data < limit;
       portion = content.next(room.subspan(size))) {
    size += portion.data;
  }
  if (portion.hole + portion.data != 0) {
    HeldBytes resumed({room.data(), size}, portion, &content);
    return store_({{node}, std::move(path)}, resumed);
  }
  if (size == 0) return;
  filling_.files.push_back({{node, size, filling_.used}, std::move(path)});
  filling_.used += size;
  filling_.weight += weight_of(filling_.files.back());
  drain(capacity_ - std::min(capacity_, filling_.weight + limit));
}

void MemberWindow::turn() {
  drain(0);
  std::swap(filling_, draining_);
  filling_.files.clear();
  filling_.used = 0;
  if (draining_.files.empty()) return;
  const FileOpener open = [this](const PendingFile& file) {
    return std::make_unique<HeldBytes>(std::string_view(draining_.bytes.get() + file.origin, file.size));
  };
  for (const FileGroup& group : arrange_(draining_.files, open)) {
    for (const FileGroup::Member& member : group.members) order_.push_back(member.file);
  }
  std::ranges::reverse(order_);
}

void MemberWindow::drain(std::size_t weight) {
  for (; draining_.weight > weight; order_.pop_back()) {
    const PendingFile& file = *order_.back();
    HeldBytes bytes({draining_.bytes.get() + file.origin, file.size});
    store_(file, bytes);
    draining_.weight -= weight_of(file);
  }
}

void MemberWindow::flush() {
  turn();
  drain(0);
  filling_ = {};
  draining_ = {};
}

}  // namespace vfarch::packing
