#pragma once

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "format/base/bytes.h"
#include "pack/input/file_order.h"

namespace vfarch::packing {

/// Bytes in memory. With `rest`, they are only the start of that: `second` is the portion that was read behind them.
class HeldBytes final : public InputFile {
 public:
  explicit HeldBytes(std::string_view bytes, Portion second = {}, tree::ContentSource* rest = nullptr)
      : bytes_(bytes), second_(second), rest_(rest) {}

  std::uint64_t data_size() override { return bytes_.size(); }
  void finish() override {}

  std::string_view peek(std::uint64_t offset, std::span<char> buffer) override {
    return {buffer.data(), bytes_.copy(buffer.data(), buffer.size(), std::min<std::uint64_t>(offset, bytes_.size()))};
  }

  Portion next(std::span<char> buffer) override {
    std::uint64_t hole = 0;
    if (bytes_.empty()) {
      if (second_.hole + second_.data == 0) return rest_ != nullptr ? rest_->next(buffer) : Portion();
      hole = second_.hole;
      bytes_ = {bytes_.data(), std::exchange(second_, {}).data};
    }
    const std::size_t size = bytes_.copy(buffer.data(), buffer.size());
    bytes_.remove_prefix(size);
    return {hole, size};
  }

 private:
  std::string_view bytes_;
  Portion second_;
  tree::ContentSource* rest_;
};

/// Holds small members back, so that they can be stored in the order that files on disk would have. For one thread.
class MemberWindow {
 public:
  /// `file` has its size only if that is known.
  using Store = std::function<void(const PendingFile& file, tree::ContentSource& content)>;

  using Arrange = std::function<std::vector<FileGroup>(std::span<const PendingFile> files, const FileOpener& open)>;

  /// A larger member is a long enough stretch by itself.
  static constexpr std::size_t kMaxHeldMember = 1U << 20;

  /// It takes at most `memory` bytes.
  MemberWindow(std::size_t memory, Arrange arrange, Store store)
      : capacity_(memory / 2), arrange_(std::move(arrange)), store_(std::move(store)) {}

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
  Arrange arrange_;
  Store store_;
  Half filling_;
  Half draining_;
  std::vector<const PendingFile*> order_;  ///< Those of `draining_` that are not stored yet. The next is last.
};

}  // namespace vfarch::packing
