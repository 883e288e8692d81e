#pragma once

// One stream of bytes, decoded on all cores.
//
// The caller lists what the stream holds, and that list is cut into *jobs* of a few megabytes. A thread decodes a
// job into a buffer. The oldest job has the *turn*: its thread writes each piece at once, while that is still in its
// processor's cache. A job that is finished early waits in the queue, and is written by the thread that passes the turn
// on. The caller's thread works too whenever the queue is full, so a short stream starts no thread.

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "io/byte_source.h"
#include "vfarch/archive.h"

namespace vfarch::tree {

/// For one thread. Any method may throw the failure of something that was added earlier, once all bytes before that are
/// written. From then on, the methods do nothing.
class OrderedOutput {
 public:
  using Write = std::function<void(std::string_view bytes)>;

  /// `write` is called from any thread, one call at a time.
  OrderedOutput(const Archive& archive, const Write& write, unsigned threads);
  OrderedOutput(const OrderedOutput&) = delete;
  OrderedOutput& operator=(const OrderedOutput&) = delete;
  ~OrderedOutput();

  void add(std::string_view bytes);

  /// Ranges of a file, which lie within it. With `verify` they hold all of its data, in whole blocks of the digest, and
  /// a wrong digest is a failure that comes before their last byte.
  void add(InodeNumber inode, const File& file, std::span<const io::Range> ranges, bool verify);

  /// Writes all that was added.
  void flush();

 private:
  /// A file whose digest is being summed.
  struct Sum {
    InodeNumber inode = 0;
    std::atomic<std::uint64_t> bytes_left = 0;
    std::atomic<std::uint64_t> shares = 0;
  };

  /// Some of a job's text, and then a range of a file.
  struct Item {
    std::size_t text_size = 0;
    File file;
    io::Range range;
    std::shared_ptr<Sum> sum;  ///< Null if the file is not verified.
  };

  struct Job {
    std::string text;
    std::size_t text_in_items = 0;  ///< The rest of the text comes last.
    std::vector<Item> items;
    std::uint64_t size = 0;  ///< Of its output.
    std::unique_ptr<char[]> buffer;
    std::size_t filled = 0;  ///< The bytes in `buffer` that are good and not yet written.
    std::exception_ptr failure;
    bool is_done = false;
  };

  std::uint64_t cut(InodeNumber inode, io::Range range, bool verify) const;
  void submit();
  void work_while(std::unique_lock<std::mutex>& lock, const std::function<bool()>& goes_on);
  void decode(Job& job, std::uint64_t number);
  void pass_turn(std::unique_lock<std::mutex>& lock);
  void throw_failure();

  const Archive& archive_;
  const Write& write_;
  const unsigned threads_;
  Job open_;  ///< The one that is being listed.
  bool has_thrown_ = false;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Job> queue_;                ///< Its first is job number `turn_`.
  std::atomic<std::uint64_t> turn_ = 0;  ///< Changed only under the lock, by the thread that has written that job.
  std::uint64_t started_ = 0;            ///< The jobs that threads have taken: from `turn_` to the queue's end.
  std::vector<std::unique_ptr<char[]>> spare_buffers_;
  std::exception_ptr failure_;
  bool is_ending_ = false;
  std::vector<std::jthread> helpers_;
};

}  // namespace vfarch::tree
