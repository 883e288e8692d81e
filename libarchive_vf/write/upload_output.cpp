// The two outputs that are objects in a bucket.
//
// A writer that reads its own bytes back has them in a local file, the spool, from which parts are sent. In an append
// the spool holds only the new bytes: the old ones are read from the server when they are needed, and the server
// copies them into the new object. A writer that reads nothing back needs only the parts that are under way.

#include "write/upload_output.h"

#include <algorithm>
#include <cassert>
#include <utility>

#include <fmt/format.h>

#include "io/remote_module.h"
#include "vfarch/error.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::packing {
namespace {

constexpr unsigned kMaxUploads = 3;

/// When the parts run out, the upload starts again with room for so many times as much.
constexpr std::uint64_t kGrowthOfUpload = 16;

constexpr std::uint64_t kLargestObject = std::uint64_t{5} << 40;

/// A larger part waits in a temporary file.
constexpr std::uint64_t kLargestPartInMemory = 16U << 20;

constexpr std::string_view kSpoolName = "the archive's temporary copy, in TMPDIR or /var/tmp";

void require_bucket(const std::string& url) {
  if (is_s3_url(url)) return;
  throw Error(ErrorKind::invalid_argument,
              shown_name(url) + ": of URLs, only an s3:// one can be written; write a file, and upload that");
}

void require_whole(std::size_t length, std::span<const char> buffer) {
  if (length != buffer.size()) throw Error(ErrorKind::io, fmt::format("{}: has shrunk", kSpoolName));
}

/// The bytes of an object that is being written: the old ones that it keeps, and then the spool's.
struct ObjectBytes {
  void read(std::uint64_t offset, std::span<char> buffer) const { require_whole(read_at(offset, buffer), buffer); }

  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const {
    const std::size_t old_part = std::min<std::uint64_t>(buffer.size(), kept - std::min(kept, offset));
    if (old_part != 0) old->read_at(offset, buffer.first(old_part));
    if (old_part == buffer.size()) return old_part;
    return old_part + io::read_at(spool.get(), offset + old_part - kept, buffer.subspan(old_part), kSpoolName);
  }

  std::shared_ptr<const io::RemoteSource> old;  ///< None for a new object.
  std::uint64_t kept = 0;                       ///< At most its size, and fixed from the first write on.
  io::Descriptor spool;
};

class WrittenObject final : public io::ByteSource {
 public:
  WrittenObject(std::shared_ptr<const ObjectBytes> bytes, std::string name, std::uint64_t size)
      : bytes_(std::move(bytes)), name_(std::move(name)), size_(size) {}

  const std::string& name() const override { return name_; }
  std::uint64_t size() const override { return size_; }
  std::size_t read_at(std::uint64_t offset, std::span<char> out) const override { return bytes_->read_at(offset, out); }

  std::uint64_t window(io::Need need) const override {
    // The upload depends on the very version that was opened, so no other is of use.
    return bytes_->old && need != io::Need::marks ? bytes_->old->window(need) : 0;
  }
  void prepare(const io::Needs& needs) const override { bytes_->old->prepare(needs); }
  io::SourceTraits traits() const override { return bytes_->old ? bytes_->old->traits() : io::SourceTraits(); }

 private:
  std::shared_ptr<const ObjectBytes> bytes_;
  std::string name_;
  std::uint64_t size_;
};

/// What the two have in common. A new object's upload starts at once, and an append's in resume_at(), so that a refusal
/// comes before the work.
class UploadOutput : public Output {
 public:
  std::shared_ptr<const io::ByteSource> written() const override {
    const std::uint64_t readable = is_readable() ? std::max(size(), bytes_->kept) : bytes_->kept;
    return std::make_shared<const WrittenObject>(bytes_, path(), readable);
  }

 protected:
  UploadOutput(const std::string& url, io::UploadOptions options, std::shared_ptr<const io::RemoteSource> old,
               Reading reading)
      : Output(url), options_(std::move(options)), bytes_(std::make_shared<ObjectBytes>()) {
    bytes_->kept = old ? old->size() : 0;
    bytes_->old = std::move(old);
    bytes_->spool = open_copy(path(), reading);
    if (!bytes_->old) start();
  }

  void start() {
    upload_ = io::remote_module(path()).start_upload(path(), options_);
    upload_->expect(expected_);
    sent_ = 0;
  }

  /// Of those that are kept or in the spool.
  void send_whole_parts(std::uint64_t end) {
    while (end - sent_ >= upload_->part_size()) send_next(upload_->part_size());
  }

  void send_next(std::uint64_t length) {
    upload_->add_part(length, [bytes = bytes_, first = sent_](std::uint64_t offset, std::span<char> buffer) {
      bytes->read(first + offset, buffer);
    });
    sent_ += length;
  }

  /// Then the upload is dropped, and the object stays as it is.
  bool changes_nothing() const { return bytes_->old && size() == bytes_->kept && size() == bytes_->old->size(); }

  io::UploadOptions options_;
  std::shared_ptr<ObjectBytes> bytes_;
  std::unique_ptr<io::Upload> upload_;
  std::uint64_t expected_ = 0;
  std::uint64_t sent_ = 0;  ///< Whole parts, until the last is sent.

 private:
  void cut(std::uint64_t end) override {
    if (upload_)
      throw Error(ErrorKind::invalid_argument, path() + ": what was written cannot be changed; write to a file");
    assert(end <= bytes_->kept);
    options_.kept = bytes_->kept = end;
    start();
  }
};

class SpoolUpload final : public UploadOutput {
 public:
  SpoolUpload(const std::string& url, io::UploadOptions options, std::shared_ptr<const io::RemoteSource> old)
      : UploadOutput(url, std::move(options), std::move(old), Reading::all) {}

  void expect(std::uint64_t total) override {
    expected_ = total;
    if (upload_) upload_->expect(total);
  }

 private:
  void put(std::string_view bytes) override {
    io::write_at(bytes_->spool.get(), size() - bytes_->kept, bytes, kSpoolName);
    const std::uint64_t end = size() + bytes.size();
    if (end > upload_->capacity() && expected_ < kLargestObject) {
      expected_ = std::min(end * kGrowthOfUpload, kLargestObject);
      start();
    }
    send_whole_parts(end);
  }

  void finish(const Progress& progress) override {
    if (changes_nothing()) return;
    for (unsigned uploads = 1;; ++uploads, start()) {
      send_whole_parts(size());
      if (sent_ < size()) send_next(size() - sent_);
      if (upload_->complete(progress)) return;
      if (uploads == kMaxUploads)
        throw Error(ErrorKind::remote, path() + ": cannot upload: other writes keep interfering");
    }
  }
};

class StreamUpload final : public UploadOutput {
 public:
  StreamUpload(const std::string& url, io::UploadOptions options, std::shared_ptr<const io::RemoteSource> old)
      : UploadOutput(url, std::move(options), std::move(old), Reading::none) {
    StreamUpload::expect(kLargestObject / 2);
  }

  bool is_readable() const override { return false; }

  void expect(std::uint64_t total) override {
    expected_ = 2 * total;  // It cannot start again.
    if (upload_ && !has_begun_) upload_->expect(expected_);
  }

 private:
  struct Part {
    std::uint64_t size = 0;
    std::string start;    ///< Up to kLargestPartInMemory bytes.
    io::Descriptor file;  ///< All bytes in place of that, once there are more.
  };

  void put(std::string_view bytes) override {
    send_kept();
    add(bytes);
  }

  /// The kept bytes that fill no whole part go in the first new one.
  void send_kept() {
    if (std::exchange(has_begun_, true)) return;
    send_whole_parts(bytes_->kept);
    for (std::string rest; sent_ < bytes_->kept; sent_ += rest.size()) {
      rest.resize(std::min(bytes_->kept - sent_, kLargestPartInMemory));
      bytes_->read(sent_, rest);
      add(rest);
    }
  }

  void add(std::string_view bytes) {
    while (!bytes.empty()) {
      const std::string_view more = bytes.substr(0, upload_->part_size() - part_.size);
      if (!part_.file && part_.size + more.size() > kLargestPartInMemory) {
        part_.file = open_copy(path(), Reading::all);
        io::write_at(part_.file.get(), 0, std::exchange(part_.start, {}), kSpoolName);
      }
      if (part_.file) {
        io::write_at(part_.file.get(), part_.size, more, kSpoolName);
      } else {
        part_.start.reserve(std::min(upload_->part_size(), kLargestPartInMemory));
        part_.start += more;
      }
      part_.size += more.size();
      bytes.remove_prefix(more.size());
      if (part_.size == upload_->part_size()) send();
    }
  }

  void finish(const Progress& progress) override {
    if (changes_nothing()) return;
    send_kept();
    if (part_.size != 0) send();
    if (!upload_->complete(progress))
      throw Error(ErrorKind::remote, path() + ": cannot upload: another write to it interfered; try again");
  }

  void send() {
    const auto part = std::make_shared<const Part>(std::exchange(part_, {}));
    upload_->add_part(part->size, [part](std::uint64_t offset, std::span<char> buffer) {
      if (part->file) return require_whole(io::read_at(part->file.get(), offset, buffer, kSpoolName), buffer);
      part->start.copy(buffer.data(), buffer.size(), offset);
    });
  }

  bool has_begun_ = false;
  Part part_;
};

std::unique_ptr<Output> upload_for(Reading reading, const std::string& url, io::UploadOptions options,
                                   std::shared_ptr<const io::RemoteSource> old) {
  if (reading == Reading::all) return std::make_unique<SpoolUpload>(url, std::move(options), std::move(old));
  return std::make_unique<StreamUpload>(url, std::move(options), std::move(old));
}

}  // namespace

std::unique_ptr<Output> create_upload(const std::string& url, bool overwrite, Reading reading,
                                      std::span<const std::string> sources) {
  require_bucket(url);
  using io::Replacing;
  const bool is_rewrite = std::ranges::count(sources, url) != 0;
  return upload_for(reading, url,
                    {!overwrite   ? Replacing::nothing
                     : is_rewrite ? Replacing::version
                                  : Replacing::anything},
                    nullptr);
}

std::unique_ptr<Output> append_to_object(const std::string& url, Reading reading) {
  require_bucket(url);
  // Old bytes may be sent again, so they must be the server's own, and not a cache's.
  const io::SourceOptions options{.fresh = true,
                                  .tail_size = reading == Reading::all ? io::kTailSize : io::kLeastTailSize};
  std::shared_ptr<const io::RemoteSource> old = io::remote_module(url).open(url, options);
  if (old->version().empty()) throw Error(ErrorKind::remote, url + ": cannot be added to: the server gives no ETag");
  io::UploadOptions upload{io::Replacing::version, old->version()};
  return upload_for(reading, url, std::move(upload), std::move(old));
}

bool object_exists(const std::string& url) {
  require_bucket(url);
  try {
    io::remote_module(url).open(url, {.fresh = true, .tail_size = 0});
    return true;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::not_found) throw;
    return false;
  }
}

}  // namespace vfarch::packing
