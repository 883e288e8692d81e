#pragma once

#include <cstddef>
#include <cstring>
#include <span>
#include <string_view>

namespace vfarch::search {

/// Text that may grow to a line of gigabytes. A string would copy itself as it grows, and so take up to three times its
/// size; this has the kernel move its pages.
class LineBuffer {
 public:
  LineBuffer() = default;
  LineBuffer(const LineBuffer&) = delete;
  LineBuffer& operator=(const LineBuffer&) = delete;
  ~LineBuffer();

  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  std::string_view view() const { return {size_ == 0 ? "" : bytes_, size_}; }
  std::span<char> bytes() { return {bytes_, size_}; }

  /// Adds room for so many bytes, and returns it.
  std::span<char> extend(std::size_t size) {
    if (size > capacity_ - size_) grow(size_ + size);
    size_ += size;
    return bytes().last(size);
  }

  void append(std::string_view text) {
    if (!text.empty()) std::memcpy(extend(text.size()).data(), text.data(), text.size());
  }

  /// Drops all but the last `size` bytes, and gives back the memory of a long line.
  void keep_last(std::size_t size);
  void clear() { keep_last(0); }

 private:
  void grow(std::size_t size);
  void remap(std::size_t capacity);

  char* bytes_ = nullptr;
  std::size_t size_ = 0;  ///< At most `capacity_`.
  std::size_t capacity_ = 0;
};

}  // namespace vfarch::search
