// Where jobs are cut, and how the turn passes. A large file is cut at the ends of segments, so that each segment is
// unpacked by the one thread that reads it.

#include "tree/ordered_output.h"

#include <algorithm>
#include <cassert>
#include <cstring>
#include <system_error>
#include <utility>

#include "format/base/digest.h"
#include "io/parallel.h"
#include "read/file_digest.h"
#include "read/reader.h"
#include "vfarch/tooling/write_ranges.h"

namespace vfarch {
namespace tree {
namespace {

/// A job is closed once it has the first size, and may grow to the second to reach the end of a segment.
constexpr std::uint64_t kJobSize = 2U << 20;
constexpr std::uint64_t kMaxJobSize = 16U << 20;

/// Small enough to stay in the processor's cache from decoding to writing.
constexpr std::uint64_t kPieceSize = 256U << 10;

/// One stream's writes can keep no more threads busy, and more would push each other's tables out of the cache.
constexpr unsigned kMaxThreads = 8;

constexpr unsigned kJobsPerThread = 2;

}  // namespace

OrderedOutput::OrderedOutput(const Archive& archive, const Write& write, unsigned threads)
    : archive_(archive), write_(write), threads_(std::min(io::thread_count(threads), kMaxThreads)) {}

OrderedOutput::~OrderedOutput() {
  std::unique_lock lock(mutex_);
  is_ending_ = true;
  lock.unlock();
  changed_.notify_all();
}

void OrderedOutput::add(std::string_view bytes) {
  while (!bytes.empty() && !has_thrown_) {
    const std::string_view part = bytes.substr(0, kJobSize - open_.size);
    open_.text += part;
    open_.size += part.size();
    bytes.remove_prefix(part.size());
    if (open_.size >= kJobSize) submit();
  }
}

void OrderedOutput::add(InodeNumber inode, const File& file, std::span<const io::Range> ranges, bool verify) {
  const auto sum = verify ? std::make_shared<Sum>() : nullptr;
  if (verify) {
    sum->inode = inode;
    for (const io::Range& range : ranges) sum->bytes_left += range.size;
  }
  for (io::Range rest : ranges) {
    assert(rest.end() <= file.size() && (!verify || rest.offset % format::Digest::kBlockSize == 0));
    while (rest.size != 0 && !has_thrown_) {
      const std::uint64_t size = cut(inode, rest, verify);
      open_.items.push_back({open_.text.size() - open_.text_in_items, file, {rest.offset, size}, sum});
      open_.text_in_items = open_.text.size();
      open_.size += size;
      rest = {rest.offset + size, rest.size - size};
      if (open_.size >= kJobSize || rest.size != 0) submit();
    }
  }
}

/// How much of the range goes into the open job.
std::uint64_t OrderedOutput::cut(InodeNumber inode, io::Range range, bool verify) const {
  if (open_.size + range.size <= 2 * kJobSize) return range.size;
  std::uint64_t end = range.offset + kJobSize;
  try {
    const read::Reader& reader = read::Reader::of(archive_);
    const format::Extent extent = read::ExtentCursor(reader.catalog(), reader.content_of(inode), end).extent();
    if (extent.kind == format::ExtentKind::range) {
      const std::uint64_t source = extent.source + (end - extent.offset);
      end += reader.stream().segment_at(source).content_end() - source;
    }
  } catch (const Error&) {
    // It is for the read that comes there to report.
  }
  end = std::min(end, range.offset + kMaxJobSize - open_.size);
  if (verify) end -= end % format::Digest::kBlockSize;
  return std::min(end, range.end()) - range.offset;
}

void OrderedOutput::submit() {
  std::unique_lock lock(mutex_);
  queue_.push_back(std::exchange(open_, {}));
  changed_.notify_one();
  if (turn_ + queue_.size() - started_ > 1 && helpers_.size() + 1 < threads_) {
    try {
      helpers_.emplace_back([this] {
        std::unique_lock held(mutex_);
        work_while(held, [this] { return !is_ending_; });
      });
    } catch (const std::system_error&) {
      // The system has no thread to give, and the caller's does the work.
    }
  }
  work_while(lock, [this] { return queue_.size() > std::size_t{kJobsPerThread} * threads_; });
  throw_failure();
}

void OrderedOutput::flush() {
  if (has_thrown_) return;
  if (open_.size != 0) submit();
  std::unique_lock lock(mutex_);
  work_while(lock, [this] { return !queue_.empty(); });
  throw_failure();
}

void OrderedOutput::throw_failure() {
  has_thrown_ = failure_ != nullptr;
  if (has_thrown_) std::rethrow_exception(failure_);
}

void OrderedOutput::work_while(std::unique_lock<std::mutex>& lock, const std::function<bool()>& goes_on) {
  while (!failure_ && goes_on()) {
    if (started_ == turn_ + queue_.size()) {
      changed_.wait(lock);
      continue;
    }
    const std::uint64_t number = started_++;
    Job& job = queue_[number - turn_];
    if (!spare_buffers_.empty()) {
      job.buffer = std::move(spare_buffers_.back());
      spare_buffers_.pop_back();
    }
    lock.unlock();
    try {
      decode(job, number);
    } catch (...) {
      job.failure = std::current_exception();
    }
    job.items.clear();
    lock.lock();
    job.is_done = true;
    if (number == turn_) pass_turn(lock);
  }
}

void OrderedOutput::decode(Job& job, std::uint64_t number) {
  assert(job.size <= kMaxJobSize);
  // Only the pages that are used take memory.
  if (!job.buffer) job.buffer = std::make_unique_for_overwrite<char[]>(kMaxJobSize);
  std::string_view text = job.text;
  const auto take_text = [&](std::size_t size) {
    job.filled += text.copy(&job.buffer[job.filled], size);
    text.remove_prefix(size);
  };
  for (const Item& item : job.items) {
    take_text(item.text_size);
    format::Digest digest(item.sum ? item.range.offset : 0);
    for (std::uint64_t offset = item.range.offset; offset < item.range.end();) {
      if (job.filled >= kPieceSize && number == turn_) write_({job.buffer.get(), std::exchange(job.filled, 0)});
      const std::span<char> piece(&job.buffer[job.filled], std::min(kPieceSize, item.range.end() - offset));
      offset += item.file.read(offset, piece);
      if (item.sum) digest.add({piece.data(), piece.size()});
      if (item.sum && offset == item.range.end()) {
        item.sum->shares += digest.share();
        if ((item.sum->bytes_left -= item.range.size) == 0) {
          read::verify_digest(archive_, item.sum->inode, item.sum->shares);
        }
      }
      job.filled += piece.size();
    }
  }
  take_text(text.size());
}

/// Writes the finished jobs at the front of the queue.
void OrderedOutput::pass_turn(std::unique_lock<std::mutex>& lock) {
  while (!failure_ && !is_ending_ && !queue_.empty() && queue_.front().is_done) {
    Job& job = queue_.front();
    lock.unlock();
    try {
      if (job.filled != 0) write_({job.buffer.get(), job.filled});
    } catch (...) {
      job.failure = std::current_exception();
    }
    lock.lock();
    failure_ = job.failure;
    if (!failure_) {
      spare_buffers_.push_back(std::move(job.buffer));
      queue_.pop_front();
      ++turn_;
    }
    changed_.notify_all();
  }
}

}  // namespace tree

void write_ranges(const Archive& archive, std::span<const FilePart> ranges,
                  const std::function<void(std::string_view bytes)>& write, unsigned threads) {
  tree::OrderedOutput output(archive, write, threads);
  try {
    for (const FilePart& range : ranges) {
      const File file = archive.open_file(range.inode);
      const std::uint64_t offset = std::min(range.offset, file.size());
      const io::Range within{offset, std::min(range.length, file.size() - offset)};
      output.add(range.inode, file, {&within, 1}, false);
    }
  } catch (const Error&) {
    output.flush();
    throw;
  }
  output.flush();
}

}  // namespace vfarch
