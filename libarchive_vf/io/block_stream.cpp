#include "io/block_stream.h"

#include <algorithm>

#include "io/file.h"

namespace vfarch::io {
namespace {

class FunctionStream : public BlockStream {
 public:
  explicit FunctionStream(std::function<std::size_t(std::span<char>)> read) : read_(std::move(read)) {}

 private:
  std::string_view produce() override { return {buffer_.get(), read_({buffer_.get(), kStreamBlockSize})}; }

  std::function<std::size_t(std::span<char>)> read_;
  std::unique_ptr<char[]> buffer_ = std::make_unique_for_overwrite<char[]>(kStreamBlockSize);
};

}  // namespace

void BlockStream::gather(std::size_t size) {
  while (ahead_.size() < size && !ended_) {
    // What is left of a block must be saved before the next one overwrites it.
    if (is_joined_) {
      joined_.erase(0, joined_.size() - ahead_.size());
    } else {
      joined_ = ahead_;
    }
    ahead_ = joined_;
    is_joined_ = !joined_.empty();
    const std::string_view block = produce();
    ended_ = block.empty();
    ahead_ = is_joined_ ? std::string_view(joined_ += block) : block;
  }
}

std::size_t BlockStream::read(std::span<char> buffer) {
  std::size_t done = 0;
  while (done < buffer.size() && !peek().empty()) {
    const std::size_t size = ahead_.copy(buffer.data() + done, buffer.size() - done);
    skip(size);
    done += size;
  }
  return done;
}

std::uint64_t BlockStream::discard(std::uint64_t size) {
  const std::uint64_t start = position_;
  while (position_ - start < size && !peek().empty()) {
    skip(std::min<std::uint64_t>(ahead_.size(), size - (position_ - start)));
  }
  return position_ - start;
}

std::uint64_t BlockStream::discard_zeros() {
  const std::uint64_t start = position_;
  while (peek().starts_with('\0')) skip(std::min(ahead_.find_first_not_of('\0'), ahead_.size()));
  return position_ - start;
}

std::unique_ptr<BlockStream> stream_from(std::function<std::size_t(std::span<char>)> read) {
  return std::make_unique<FunctionStream>(std::move(read));
}

std::unique_ptr<BlockStream> stream_file(int descriptor, const std::string& name) {
  return stream_from([descriptor, name](std::span<char> buffer) { return io::read(descriptor, buffer, name); });
}

}  // namespace vfarch::io
