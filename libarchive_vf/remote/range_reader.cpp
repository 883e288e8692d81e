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
  // Not HEAD, which a presigned URL refuses.
  open(object_->get(range_text({0, kBlockSize}), kBlockSize, {}));
  if (tail && size_ > kBlockSize) add_tail(tail->take(), tail_size);
}

void RangeReader::open(Reply head) {
  if (is_of_empty_file(head)) return;
  if (head.is(404) || head.is(410)) throw Error(ErrorKind::not_found, name_ + ": " + object_->complaint(head));
  if (const std::optional<ContentRange> range = head.content_range()) size_ = range->total;
  version_ = version_of(head, size_);
  if (head.status == 200) fail(kNoRanges);
  check(head, {0, size_ != 0 ? std::min(size_, kBlockSize) : kBlockSize});
  first_bytes_.push_back({0, std::move(head.body)});
}

void RangeReader::add_tail(const Reply& reply, std::uint64_t tail_size) {
  // Some servers know ranges, but none that counts from the end. Those bytes are then fetched like any others.
  if (reply.status != 206) return;
  const Range tail = between(size_ - std::min(size_, tail_size), size_);
  check(reply, tail);
  const std::uint64_t begin = std::max(kBlockSize, round_up(tail.offset, kBlockSize));
  if (begin < size_) first_bytes_.push_back({begin, reply.body.substr(begin - tail.offset)});
}

std::string RangeReader::read(Range range, const std::stop_token& stop) const {
  Reply reply = object_->get(range_text(range), range.size, stop);
  if (reply.is(416)) fail(kChanged);
  if (reply.is(404) || reply.is(410)) fail("the archive has been deleted from the server since it was opened");
  if (reply.status == 200) fail(version_of(reply, size_) != version_ ? kChanged : kNoRanges);
  check(reply, range);
  return std::move(reply.body);
}

void RangeReader::check(const Reply& reply, Range range) const {
  if (!reply.is(206)) fail(object_->complaint(reply));
  const std::optional<ContentRange> given = reply.content_range();
  if (given && (given->total != size_ || version_of(reply, given->total) != version_)) fail(kChanged);
  if (!given || given->first != range.offset || given->size() != range.size || reply.body.size() != range.size) {
    fail(fmt::format("the server's reply is not the range that was asked for, bytes {}", range_text(range)));
  }
}

void RangeReader::fail(std::string_view cause) const {
  throw Error(ErrorKind::remote, fmt::format("{}: {}", name_, cause));
}

}  // namespace vfarch::remote
