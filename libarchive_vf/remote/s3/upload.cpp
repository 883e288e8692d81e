// Sends the parts of a Multipart, each on a thread of its own, and keeps a register of the uploads that are unfinished,
// so that a program that is told to end can abort them all.

#include "remote/s3/upload.h"

#include <algorithm>
#include <condition_variable>
#include <set>
#include <utility>

#include "remote/s3/multipart.h"
#include "vfarch/error.h"

namespace vfarch::remote::s3 {
namespace {

// S3's limits.
constexpr std::uint64_t kLeastPartSize = 5U << 20;
constexpr std::uint64_t kMaxPartSize = std::uint64_t{5} << 30;
constexpr std::size_t kMaxParts = 10'000;

constexpr std::uint64_t kUsualPartSize = 8U << 20;

/// A part that is copied costs a request but no bytes, so fewer and larger ones are better.
constexpr std::uint64_t kCopiedPartSize = 64U << 20;

constexpr std::size_t kPartsAtOnce = 4;

class S3Upload;

/// The uploads of this process that a server may hold parts of.
struct Register {
  std::mutex mutex;
  std::set<S3Upload*> uploads;
  std::vector<std::string> leftovers;  ///< What to say of the uploads that could not be aborted.
};

Register& unfinished() {
  static Mutex mutex;
  static auto* const one = new PerProcess<Register>;
  const std::lock_guard lock(mutex);
  return one->get();
}

class S3Upload final : public io::Upload {
 public:
  S3Upload(const std::string& url, const io::UploadOptions& options)
      : multipart_(url, options), kept_(options.kept), part_size_(size_of_parts(2 * kept_, kept_)) {}

  ~S3Upload() override {
    Register& all = unfinished();
    const std::lock_guard lock(all.mutex);
    if (all.uploads.erase(this) != 0) abort(all);
  }

  const std::string& url() const { return multipart_.url(); }

  void expect(std::uint64_t size) override {
    if (etags_.empty()) part_size_ = size_of_parts(std::max(size, 2 * kept_), kept_);
  }

  std::uint64_t part_size() const override { return part_size_; }
  std::uint64_t capacity() const override { return part_size_ * kMaxParts; }

  void add_part(std::uint64_t size, io::BytesReader read) override {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return running_ < kPartsAtOnce || failure_; });
    if (failure_) std::rethrow_exception(failure_);
    if (etags_.size() == kMaxParts) throw Error(ErrorKind::refused, multipart_.url() + ": is too large for S3");
    etags_.emplace_back();
    start_thread([this, number = etags_.size(), size, own = std::move(read)] { send(number, size, own); });
    ++running_;
  }

  bool complete(const std::function<void(std::uint64_t)>& progress) override {
    std::unique_lock lock(mutex_);
    while (running_ != 0 && !failure_) {
      const std::uint64_t arrived = arrived_;
      lock.unlock();
      if (progress) progress(arrived);
      lock.lock();
      changed_.wait(lock, [&] { return arrived_ != arrived || running_ == 0 || failure_; });
    }
    if (failure_) std::rethrow_exception(failure_);
    lock.unlock();
    if (!multipart_.complete(etags_, stop_.get_token())) return false;
    const std::lock_guard registered(unfinished().mutex);
    unfinished().uploads.erase(this);
    return true;
  }

  /// The parts are stopped first, as one that arrived later could stay on the server. Needs the register's lock.
  void abort(Register& all) {
    std::unique_lock lock(mutex_);
    if (!failure_) failure_ = std::make_exception_ptr(Error(ErrorKind::remote, multipart_.url() + ": interrupted"));
    stop_.request_stop();
    changed_.wait(lock, [&] { return running_ == 0; });
    lock.unlock();
    if (std::string message = multipart_.abort(); !message.empty()) all.leftovers.push_back(std::move(message));
  }

 private:
  void send(std::size_t number, std::uint64_t size, const io::BytesReader& read) {
    std::string etag;
    std::exception_ptr failure;
    try {
      const io::Range part{(number - 1) * part_size_, size};
      if (part.end() <= kept_) etag = multipart_.copy_part(number, part, stop_.get_token());
      if (etag.empty()) etag = multipart_.put_part(number, size, read, stop_.get_token());
    } catch (...) {
      failure = std::current_exception();
    }
    const std::lock_guard lock(mutex_);
    etags_[number - 1] = std::move(etag);
    arrived_ += size;
    if (!failure_) failure_ = failure;
    --running_;
    changed_.notify_all();
  }

  Multipart multipart_;
  const std::uint64_t kept_;
  std::uint64_t part_size_;  ///< Fixed from the first part on.
  std::stop_source stop_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<std::string> etags_;  ///< One for each part that was added. It is empty while that is under way.
  std::size_t running_ = 0;         ///< At most kPartsAtOnce.
  std::uint64_t arrived_ = 0;
  std::exception_ptr failure_;
};

}  // namespace

std::uint64_t size_of_parts(std::uint64_t size, std::uint64_t kept) {
  const std::uint64_t needed = std::min(size / kMaxParts + 1, kMaxPartSize);
  if (kept < std::max(needed, kLeastPartSize)) return std::max(needed, kUsualPartSize);
  const std::uint64_t count = std::max(kept / std::max(needed, kCopiedPartSize), kept / (kMaxPartSize + 1) + 1);
  return std::min(kept / count, kMaxPartSize);
}

std::unique_ptr<io::Upload> start_upload(const std::string& url, const io::UploadOptions& options) {
  auto upload = std::make_unique<S3Upload>(url, options);
  const std::lock_guard lock(unfinished().mutex);
  unfinished().uploads.insert(upload.get());
  return upload;
}

bool is_being_uploaded(const std::string& url) {
  Register& all = unfinished();
  const std::lock_guard lock(all.mutex);
  return std::ranges::any_of(all.uploads, [&](const S3Upload* upload) { return upload->url() == url; });
}

std::vector<std::string> abandon_uploads() {
  Register& all = unfinished();
  const std::lock_guard lock(all.mutex);
  for (S3Upload* upload : std::exchange(all.uploads, {})) upload->abort(all);
  return std::exchange(all.leftovers, {});
}

}  // namespace vfarch::remote::s3
