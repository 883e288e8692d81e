// Bytes wait until they fill some blocks, which are then sealed and passed on. The last block always waits, because it
// may turn out to end a commit. A commit fills it up with the start of a filler section, makes all before it durable,
// and only then writes it with its flag. The next commit starts with that filler, of which the part that is sealed
// already is not written again. So an append changes no earlier byte, and an inner offset gives its block by
// arithmetic.

#include "write/sealed_output.h"

#include <algorithm>
#include <cassert>
#include <cstring>
#include <mutex>
#include <shared_mutex>
#include <utility>

#include "vfarch/error.h"

namespace vfarch::packing {
namespace {

using format::kBlockData;
using format::kSealedBlockSize;

constexpr std::size_t kBlocksPerWrite = 32;

/// What has been written, which readers on other threads share with the writer.
struct SealedBytes {
  std::uint64_t sealed_size() const { return blocks * kBlockData; }

  void read(std::uint64_t offset, std::span<char> buffer) const {
    const std::uint64_t stop = std::min(blocks, format::divide_up(offset + buffer.size(), kBlockData));
    read::open_blocks(archive, std::min(offset / kBlockData, stop), stop,
                      [&](std::uint64_t number, std::string_view data, std::size_t) {
                        read::copy_from_block(number, data, offset, buffer);
                      });
    read::copy_from_block(blocks, waiting, offset, buffer);
  }

  read::Unlocked archive;
  std::uint64_t blocks = 0;
  std::string waiting = {};  ///< What follows those.
  mutable std::shared_mutex mutex = {};
};

class WrittenInner final : public io::ByteSource {
 public:
  WrittenInner(std::shared_ptr<const SealedBytes> bytes, std::uint64_t size)
      : bytes_(std::move(bytes)), file_(bytes_->archive.file.source()), size_(size) {}

  const std::string& name() const override { return file_->name(); }
  std::uint64_t size() const override { return size_; }

  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const override {
    const std::shared_lock lock(bytes_->mutex);
    const std::uint64_t end = bytes_->sealed_size() + bytes_->waiting.size();
    if (offset >= end || buffer.empty()) return 0;
    buffer = buffer.first(std::min<std::uint64_t>(buffer.size(), end - offset));
    bytes_->read(offset, buffer);
    return buffer.size();
  }

  std::uint64_t window(io::Need need) const override { return need == io::Need::marks ? 0 : file_->window(need); }
  void prepare(const io::Needs& needs) const override {
    if (needs.need != io::Need::marks) read::prepare_blocks(*file_, needs, format::divide_up(size_, kBlockData));
  }
  io::SourceTraits traits() const override { return file_->traits(); }

 private:
  std::shared_ptr<const SealedBytes> bytes_;
  std::shared_ptr<const io::ByteSource> file_;
  std::uint64_t size_;
};

class SealedOutput final : public Output {
 public:
  SealedOutput(std::unique_ptr<Output> file, read::Unlocked archive, std::uint64_t blocks)
      : Output(file->path()),
        file_(std::move(file)),
        committed_(archive.inner_size(blocks)),
        bytes_(new SealedBytes{std::move(archive), blocks}) {}

  void expect(std::uint64_t total) override { file_->expect(stored_size(total)); }
  std::uint64_t stored_size(std::uint64_t inner) const override { return format::sealed_size(inner); }
  bool is_sealed() const override { return true; }
  std::string filler() const override {
    return committed_ != 0 && size() == committed_ ? format::filler_at(committed_) : "";
  }

  void patch(std::uint64_t offset, std::string_view bytes) override {
    const std::lock_guard lock(bytes_->mutex);
    assert(committed_ == 0 && offset + bytes.size() <= size());
    while (!bytes.empty() && offset < bytes_->sealed_size()) {
      const std::uint64_t number = offset / kBlockData;
      std::string data(kBlockData, '\0');
      bytes_->read(number * kBlockData, data);
      const std::size_t count = bytes.copy(&data[offset % kBlockData], kBlockData - offset % kBlockData);
      std::string block;
      add_block(block, number, data, format::kInnerBlock, kBlockData);
      file_->patch(format::block_offset(number), block);
      offset += count;
      bytes.remove_prefix(count);
    }
    if (!bytes.empty()) bytes.copy(&bytes_->waiting[offset - bytes_->sealed_size()], bytes.size());
  }

  void checkpoint() override {
    end_commit();
    file_->checkpoint();
  }

  std::shared_ptr<const io::ByteSource> written() const override {
    return std::make_shared<const WrittenInner>(bytes_, std::max(size(), committed_));
  }

  bool is_lost() const override { return file_->is_lost(); }
  bool is_readable() const override { return file_->is_readable(); }
  bool is_pipe() const override { return file_->is_pipe(); }
  void stop_copying() override { file_->stop_copying(); }
  void keep_copying() override { file_->keep_copying(); }
  bool is(tree::FileIdentity identity) const override { return file_->is(identity); }
  bool replaces(tree::FileIdentity identity) const override { return file_->replaces(identity); }

 private:
  void put(std::string_view bytes) override {
    const std::lock_guard lock(bytes_->mutex);
    if (size() < bytes_->sealed_size()) {
      const std::string_view known = bytes.substr(0, bytes_->sealed_size() - size());
      if (format::filler_at(committed_).compare(size() - committed_, known.size(), known) != 0) {
        throw Error(ErrorKind::invalid_argument,
                    path() + ": a commit to an encrypted archive must start with its filler");
      }
      bytes.remove_prefix(known.size());
    }
    constexpr std::size_t kMostWaiting = kBlocksPerWrite * kBlockData;
    while (!bytes.empty()) {
      if (bytes_->waiting.size() == kMostWaiting) write_inner_blocks(kBlocksPerWrite);
      const std::string_view more = bytes.substr(0, kMostWaiting - bytes_->waiting.size());
      bytes_->waiting += more;
      bytes.remove_prefix(more.size());
    }
  }

  void cut(std::uint64_t end) override {
    const std::lock_guard lock(bytes_->mutex);
    if (end < committed_)
      throw Error(ErrorKind::damaged,
                  {.file = path(), .cause = "its last commit does not end with a trailer", .is_archive_damage = true});
    if (committed_ != 0 && end <= stored_data(committed_))
      return go_back_to(format::divide_up(committed_, kBlockData), "");
    if (end > bytes_->sealed_size()) return bytes_->waiting.resize(end - bytes_->sealed_size());
    const std::uint64_t whole = end == 0 ? 0 : (end - 1) / kBlockData;
    std::string rest(end - whole * kBlockData, '\0');
    bytes_->read(whole * kBlockData, rest);
    go_back_to(whole, std::move(rest));
  }

  void finish(const Progress& progress) override {
    end_commit();
    file_->commit(progress);
  }

  static std::uint64_t stored_data(std::uint64_t inner) { return format::divide_up(inner, kBlockData) * kBlockData; }

  void go_back_to(std::uint64_t blocks, std::string waiting) {
    file_->resume_at(format::end_of_blocks(blocks));
    bytes_->archive.file = {file_->written(), area(), 0};
    bytes_->blocks = blocks;
    bytes_->waiting = std::move(waiting);
  }

  void end_commit() {
    const std::lock_guard lock(bytes_->mutex);
    if (bytes_->waiting.empty()) return;
    write_inner_blocks((bytes_->waiting.size() - 1) / kBlockData);
    add_keys_before(bytes_->blocks);
    flush();
    file_->barrier();
    add_block(sealed_, bytes_->blocks, bytes_->waiting + format::filler_at(size()), format::kCommitBlock,
              bytes_->waiting.size());
    flush();
    ++bytes_->blocks;
    bytes_->waiting.clear();
    committed_ = size();
  }

  void write_inner_blocks(std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      add_keys_before(bytes_->blocks + i);
      add_block(sealed_, bytes_->blocks + i, std::string_view(bytes_->waiting).substr(i * kBlockData),
                format::kInnerBlock, kBlockData);
    }
    flush();
    bytes_->blocks += count;
    bytes_->waiting.erase(0, count * kBlockData);
  }

  void add_keys_before(std::uint64_t number) {
    while (file_->size() + sealed_.size() < format::block_offset(number)) {
      const std::size_t start = sealed_.size();
      sealed_.append(area().encode()).resize(start + format::kKeysAreaSize);
    }
  }

  /// `data` has at least a block's worth.
  void add_block(std::string& out, std::uint64_t number, std::string_view data, char flag, std::size_t used) const {
    const std::size_t start = out.size();
    out.append(1, flag).append(format::kNonceSize, '\0').append(data.substr(0, kBlockData));
    format::put<std::uint16_t>(out, used);
    out.resize(start + kSealedBlockSize);
    bytes_->archive.access.key->seal_block(std::span(out).subspan(start), number, area().file_id);
  }

  void flush() {
    std::string bytes = std::exchange(sealed_, {});
    if (!bytes.empty()) file_->write(bytes);
    bytes.clear();
    sealed_ = std::move(bytes);
  }

  const format::KeysArea& area() const { return bytes_->archive.file.area(); }

  std::unique_ptr<Output> file_;
  std::uint64_t committed_;  ///< The inner archive's size at the last commit, or 0.
  std::shared_ptr<SealedBytes> bytes_;
  std::string sealed_;  ///< On its way to the file.
};

}  // namespace

std::unique_ptr<Output> seal_new(std::unique_ptr<Output> file, const keys::Access& access) {
  read::Unlocked archive{{file->written(), access.to_area(keys::random_bytes(format::kFileIdSize)), 0}, access};
  return seal_append(std::move(file), std::move(archive), 0);
}

std::unique_ptr<Output> seal_append(std::unique_ptr<Output> file, read::Unlocked archive, std::uint64_t blocks) {
  return std::make_unique<SealedOutput>(std::move(file), std::move(archive), blocks);
}

}  // namespace vfarch::packing
