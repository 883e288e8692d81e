#include "read/read_ahead.h"

#include <algorithm>

namespace vfarch::read {
namespace {

/// How many segments may be decoded and not yet read: enough for a few readers at once.
constexpr std::size_t kMaxAhead = 8;

struct PlainText {
  format::Array<char> bytes;
  std::size_t size;
  std::uint64_t content_offset;

  std::size_t memory_size() const { return size; }
};

Cache::Key key_of(std::uint64_t section_offset) { return {section_offset, Cache::Form::plain_text}; }

}  // namespace

void ReadAhead::request(const format::SegmentRecord& record) {
  if (record.length > cache_.budget() / kMaxAhead) return;
  const std::lock_guard lock(mutex_);
  if (std::ranges::find(recent_, record.ref.offset) != recent_.end()) return;
  if (recent_.size() == kMaxAhead) {
    cache_.drop(key_of(recent_.front()));
    recent_.pop_front();
  }
  if (waiting_.size() == kMaxAhead) waiting_.pop_front();
  recent_.push_back(record.ref.offset);
  waiting_.push_back(record);
  if (!thread_.joinable()) thread_ = std::jthread([this](const std::stop_token& stop) { work(stop); });
  requested_.notify_one();
}

bool ReadAhead::take(const format::SegmentRecord& record, std::uint32_t offset, std::span<char> out) {
  const auto text = cache_.find<PlainText>(key_of(record.ref.offset));
  if (!text || text->size != record.length || text->content_offset != record.content_offset) return false;
  std::memcpy(out.data(), &text->bytes[offset], out.size());
  if (offset + out.size() == record.length) cache_.drop(key_of(record.ref.offset));
  return true;
}

void ReadAhead::work(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (requested_.wait(lock, stop, [&] { return !waiting_.empty(); }) && !stop.stop_requested()) {
    const format::SegmentRecord record = waiting_.front();
    waiting_.pop_front();
    lock.unlock();
    try {
      cache_.get<PlainText>(key_of(record.ref.offset), [&] {
        auto text = std::make_shared<PlainText>(
            PlainText{format::make_array<char>(record.length), record.length, record.content_offset});
        segments_.read_whole(*segments_.load(record), text->bytes.get());
        return text;
      });
    } catch (const std::exception&) {
      // The reader decodes this segment itself, and reports the fault if its own range has it.
    }
    lock.lock();
  }
}

}  // namespace vfarch::read
