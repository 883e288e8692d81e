#include "remote/range_reader.h"

#include <future>

#include <fmt/format.h>

#include "remote/http/fork.h"
#include "vfarch/error.h"

namespace vfarch::remote {
namespace {

constexpr std::string_view kNoRanges =
    "the server does not serve ranges of a file; download the archive, and read that";
constexpr std::string_view kChanged =
    "the archive has changed on the server since it was opened, and two versions are never mixed; open it again";

std::string version_of(const Reply& reply, std::uint64_t size) {
  std::string mark = reply.header("etag");
  if (mark.empty()) mark = reply.header("last-modified");
  return mark.empty() ? "" : fmt::format("{} {}", mark, size);
}

std::string range_text(Range range) { return fmt::format("{}-{}", range.offset, range.end() - 1); }

/// No range of an empty file exists, and servers differ in how they say so.
bool is_of_empty_file(const Reply& reply) { return reply.is(416) || (reply.is(200) && reply.body.empty()); }

/// A request for an object's last bytes, on a thread of its own. It is cancelled if nobody takes the reply.
class TailRequest {
 public:
  TailRequest(Object& object, std::uint64_t size) {
    const auto task = std::make_shared<std::packaged_task<Reply()>>(
        [&object, size, stop = stop_.get_token()] { return object.get(fmt::format("-{}", size), size, stop); });
    reply_ = task->get_future();
    start_thread([task] { (*task)(); });
  }

  ~TailRequest() {
    stop_.request_stop();
    if (reply_.valid()) reply_.wait();
  }

  Reply take() { return reply_.get(); }

 private:
  std::stop_source stop_;
  std::future<Reply> reply_;
};

}  // namespace

RangeReader::RangeReader(std::unique_ptr<Object> object, std::string name, std::uint64_t tail_size)
    : object_(std::move(object)), name_(std::move(name)) {
  std::optional<TailRequest> tail;
  if (tail_size != 0) tail.emplace(*object_, tail_size);
  open();
  if (!tail || size_ <= kBlockSize) return;
  const Reply end = tail->take();
  // The two may have come from two mirrors, or from before and after an append. Later requests go to one place.
  if (end.range() && !is_of_this_version(end)) open();
  add_tail(end);
}

void RangeReader::open() {
  // Not HEAD, which a presigned URL refuses.
  Reply head = object_->get(range_text({0, kBlockSize}), kBlockSize, {});
  size_ = 0;
  first_bytes_.clear();
  if (is_of_empty_file(head)) return;
  if (head.is(404) || head.is(410)) throw Error(ErrorKind::not_found, name_ + ": " + object_->complaint(head));
  if (head.status == 200 && !head.range()) fail(kNoRanges);
  size_ = head.range().value_or(ContentRange()).total;
  version_ = version_of(head, size_);
  const Range block{0, std::min(size_, kBlockSize)};
  std::string bytes = bytes_of(std::move(head), block);
  if (bytes.size() < block.size) bytes += read(between(bytes.size(), block.size), {});
  first_bytes_.push_back({0, std::move(bytes)});
}

void RangeReader::add_tail(const Reply& reply) {
  // Some servers know ranges, but none that counts from the end. Those bytes are then fetched like any others.
  const std::optional<ContentRange> given = reply.range();
  if (!given || given->last + 1 != size_ || !is_of_this_version(reply)) return;
  const std::uint64_t begin = std::max(kBlockSize, round_up(given->first, kBlockSize));
  if (begin < size_) first_bytes_.push_back({begin, reply.body.substr(begin - given->first)});
}

bool RangeReader::is_of_this_version(const Reply& reply) const {
  const std::optional<ContentRange> given = reply.range();
  return given && given->total == size_ && version_of(reply, size_) == version_;
}

std::string RangeReader::read(Range range, const std::stop_token& stop) const {
  std::string bytes;
  // A server may send less than was asked for, as some CDNs do.
  for (Range rest = range; rest.size != 0; rest = between(range.offset + bytes.size(), range.end())) {
    std::string more = bytes_of(object_->get(range_text(rest), rest.size, stop), rest);
    bytes = bytes.empty() ? std::move(more) : std::move(bytes) + more;
  }
  return bytes;
}

std::string RangeReader::bytes_of(Reply reply, Range range) const {
  if (reply.is(416)) fail(kChanged);
  if (reply.is(404) || reply.is(410)) fail("the archive has been deleted from the server since it was opened");
  const std::optional<ContentRange> given = reply.range();
  if (reply.status == 200 && !given && reply.failure != Failure::interrupted && reply.failure != Failure::stalled) {
    fail(version_of(reply, size_) != version_ ? kChanged : kNoRanges);
  }
  if (!reply.is_success()) fail(object_->complaint(reply));
  if (given && !is_of_this_version(reply)) fail(kChanged);
  if (!given || given->first != range.offset || given->size() > range.size) {
    fail(fmt::format("the server's reply is not the range that was asked for, bytes {}", range_text(range)));
  }
  return std::move(reply.body);
}

void RangeReader::fail(std::string_view cause) const {
  throw Error(ErrorKind::remote, fmt::format("{}: {}", name_, cause));
}

}  // namespace vfarch::remote
