#include "pack/input/file_queue.h"

#include <algorithm>

namespace vfarch::packing {
namespace {

constexpr std::size_t kBatchBytes = 512U << 10;
constexpr std::size_t kBatchFiles = 64;

/// Larger files are not read ahead: their time goes to their bytes, and not to the system calls that this saves.
constexpr std::uint64_t kMaxFileSize = 128U << 10;

/// More would only wait for the one thread that takes the files.
constexpr unsigned kMaxThreads = 4;
constexpr unsigned kBatchesPerThread = 2;

std::uint64_t room_for(const FileGroup::Member& member) {
  return member.file->size <= kMaxFileSize ? member.file->size : 0;
}

}  // namespace

FileQueue::FileQueue(const FileGroup& group, const FileOpener& open, unsigned threads)
    : open_(open), unstarted_(group.members), queue_(std::min(threads, kMaxThreads)) {
  while (!unstarted_.empty() && batches_.size() < std::min(threads, kMaxThreads) * std::size_t{kBatchesPerThread}) {
    start_batch(format::make_array<char>(kBatchBytes));
  }
}

void FileQueue::start_batch(format::Array<char> bytes) {
  std::size_t count = 0;
  for (std::uint64_t size = 0; count < std::min(unstarted_.size(), kBatchFiles); ++count) {
    size += room_for(unstarted_[count]);
    if (size > kBatchBytes) break;
  }
  Batch& batch = batches_.emplace_back();
  batch.members = unstarted_.first(count);
  batch.files.resize(count);
  batch.bytes = std::move(bytes);
  unstarted_ = unstarted_.subspan(count);
  std::packaged_task<void()> job([this, &batch] { load(batch); });
  batch.loaded = job.get_future();
  queue_.add(std::move(job));
}

void FileQueue::load(Batch& batch) const {
  char* room = batch.bytes.get();
  for (std::size_t i = 0; i < batch.members.size(); ++i) {
    const std::uint64_t size = room_for(batch.members[i]);
    if (size == 0) continue;
    std::unique_ptr<InputFile> file = open_(*batch.members[i].file);
    if (file->preload({room, size})) batch.files[i] = std::move(file);
    room += size;
  }
}

InputFile& FileQueue::next() {
  current_.reset();
  if (taken_ == batches_.front().members.size()) {
    if (!unstarted_.empty()) start_batch(std::move(batches_.front().bytes));
    batches_.pop_front();
    taken_ = 0;
  }
  Batch& batch = batches_.front();
  if (taken_ == 0) {
    while (batch.loaded.wait_for(std::chrono::seconds(0)) != std::future_status::ready && queue_.help()) {
    }
    batch.loaded.get();
  }
  current_ = std::move(batch.files[taken_]);
  if (!current_) current_ = open_(*batch.members[taken_].file);
  ++taken_;
  return *current_;
}

}  // namespace vfarch::packing
