// Every reply says which version it is of. One that is not the opened version's is held back while a second request
// fetches the marks. If those are right, and of the same version, that version is remembered, and costs nothing more.

#include "remote/range_reader.h"

#include <algorithm>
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

/// Enough for the mirrors of one archive.
constexpr std::size_t kKeptContinuations = 16;

/// How often a read is made again because the object changed between the reply and the look at its marks.
constexpr unsigned kMaxRereads = 3;

Version version_of(const Reply& reply, std::uint64_t size) {
  const std::string etag = reply.header("etag");
  return {etag.empty() ? reply.header("last-modified") : etag, size};
}

/// With neighbours joined, so that they take one request.
Marks joined_marks(const Marks& marks) {
  Marks joined;
  for (const Excerpt& mark : marks) {
    if (joined.empty() || joined.back().range().end() != mark.offset) joined.push_back({mark.offset});
    joined.back().bytes += mark.bytes;
  }
  return joined;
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

std::vector<Excerpt> RangeReader::open(std::uint64_t tail_size) {
  std::optional<TailRequest> request;
  if (tail_size != 0) request.emplace(*object_, tail_size);
  std::optional<Excerpt> first = read_first_block();
  const Reply tail = request && version_.size > kBlockSize ? request->take() : Reply();
  // Some servers know ranges, but none that counts from the end. Those bytes are then fetched like any others.
  const std::optional<ContentRange> given = tail.range();
  const auto fits = [&] { return given && version_of(tail, given->total) == version_; };
  // The two may have come from two mirrors, or from before and after an append. Later requests go to one place.
  if (given && !fits()) first = read_first_block();
  std::vector<Excerpt> blocks;
  if (first) blocks.push_back(*std::move(first));
  if (!given || !fits() || given->last + 1 != version_.size) return blocks;
  const std::uint64_t begin = std::max(kBlockSize, round_up(given->first, kBlockSize));
  if (begin < version_.size) blocks.push_back({begin, tail.body.substr(begin - given->first)});
  return blocks;
}

std::optional<Excerpt> RangeReader::read_first_block() {
  // Not HEAD, which a presigned URL refuses.
  Reply head = object_->get(range_text({0, kBlockSize}), kBlockSize, {});
  version_ = version_of(head, 0);
  if (is_of_empty_file(head)) return std::nullopt;
  if (head.is(404) || head.is(410)) throw Error(ErrorKind::not_found, name_ + ": " + object_->complaint(head));
  Answer answer = answer_in(std::move(head), {0, kBlockSize});
  version_ = answer.version;
  const Range rest = between(answer.bytes.size(), std::min(version_.size, kBlockSize));
  return Excerpt{0, answer.bytes + read(rest, {})};
}

void RangeReader::set_marks(Marks marks) {
  const std::lock_guard lock(mutex_);
  marks_ = std::move(marks);
}

bool RangeReader::has(const Marks& marks) const {
  return !marks.empty() && marks.back().range().end() <= version_.size &&
         std::ranges::all_of(joined_marks(marks),
                             [&](const Excerpt& one) { return read(one.range(), {}) == one.bytes; });
}

std::string RangeReader::read(Range range, const std::stop_token& stop) const {
  std::string bytes;
  // A server may send less than was asked for, as some CDNs do.
  for (Range rest = range; rest.size != 0; rest = between(range.offset + bytes.size(), range.end())) {
    std::string more = read_some(rest, stop);
    if (bytes.empty()) bytes.swap(more);
    bytes += more;
  }
  return bytes;
}

std::string RangeReader::read_some(Range range, const std::stop_token& stop) const {
  std::uint64_t size = version_.size;
  bool only_grows = true;
  for (unsigned rereads = 0;; ++rereads) {
    Answer answer = ask(range, stop);
    if (is_known(answer.version)) return std::move(answer.bytes);
    const std::optional<Version> marked = find_marks(stop);
    if (marked == answer.version) return std::move(answer.bytes);
    // A file that is being appended to in place never stands still. It had the marks just before, and has them now.
    only_grows &= marked && size <= answer.version.size && answer.version.size < marked->size;
    size = marked ? marked->size : size;
    if (rereads < kMaxRereads) continue;
    if (only_grows) return std::move(answer.bytes);
    fail(kChanged);
  }
}

bool RangeReader::is_known(const Version& version) const {
  const std::lock_guard lock(mutex_);
  return version == version_ || std::ranges::count(continuations_, version) != 0;
}

std::optional<Version> RangeReader::find_marks(const std::stop_token& stop) const {
  std::unique_lock lock(mutex_);
  const Marks marks = joined_marks(marks_);
  lock.unlock();
  if (marks.empty()) fail(kChanged);
  std::optional<Version> version;
  for (const Excerpt& mark : marks) {
    for (std::size_t done = 0; done < mark.bytes.size();) {
      const Answer answer = ask(between(mark.offset + done, mark.range().end()), stop);
      if (mark.bytes.compare(done, answer.bytes.size(), answer.bytes) != 0) fail(kChanged);
      if (version && version != answer.version) return std::nullopt;
      version = answer.version;
      done += answer.bytes.size();
    }
  }
  lock.lock();
  if (continuations_.size() == kKeptContinuations) continuations_.erase(continuations_.begin());
  continuations_.push_back(version.value());
  return version;
}

RangeReader::Answer RangeReader::ask(Range range, const std::stop_token& stop) const {
  Reply reply = object_->get(range_text(range), range.size, stop);
  if (reply.is(416)) fail(kChanged);
  if (reply.is(404) || reply.is(410)) fail("the archive has been deleted from the server since it was opened");
  if (reply.status == 200 && !reply.range() && version_of(reply, version_.size) != version_) fail(kChanged);
  return answer_in(std::move(reply), range);
}

RangeReader::Answer RangeReader::answer_in(Reply reply, Range range) const {
  if (reply.may_pass()) throw Outage(name_ + ": " + object_->complaint(reply));
  const std::optional<ContentRange> given = reply.range();
  if (reply.status == 200 && !given) fail(kNoRanges);
  if (!reply.is_success()) fail(object_->complaint(reply));
  if (!given || given->first != range.offset || given->size() > range.size) {
    fail(fmt::format("the server's reply is not the range that was asked for, bytes {}", range_text(range)));
  }
  Version version = version_of(reply, given->total);
  return {std::move(version), std::move(reply.body)};
}

void RangeReader::fail(std::string_view cause) const {
  throw Error(ErrorKind::remote, fmt::format("{}: {}", name_, cause));
}

}  // namespace vfarch::remote
