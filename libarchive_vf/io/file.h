#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace vfarch::io {

/// Throws an io Error that reads "PATH: cannot ACTION: " and the text of errno.
[[noreturn]] void fail(std::string_view path, std::string_view action);

/// Owns a file descriptor. One that has the number of a closed standard descriptor is moved to a higher number, or else
/// whatever the process prints would be written into that file.
class Descriptor {
 public:
  Descriptor() = default;
  explicit Descriptor(int descriptor);
  Descriptor(Descriptor&& other) noexcept : descriptor_(other.release()) {}
  Descriptor& operator=(Descriptor other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~Descriptor();

  int get() const { return descriptor_; }
  int release() { return std::exchange(descriptor_, -1); }
  explicit operator bool() const { return descriptor_ >= 0; }

 private:
  int descriptor_ = -1;
};

// These finish what the system call leaves half done, and use `path` only to name the file in an Error.
// The reads return fewer bytes than asked for only at the end of the file.
std::size_t read(int descriptor, std::span<char> buffer, std::string_view path);
std::size_t read_at(int descriptor, std::uint64_t offset, std::span<char> buffer, std::string_view path);
void write(int descriptor, std::string_view bytes, std::string_view path);
void write_at(int descriptor, std::uint64_t offset, std::string_view bytes, std::string_view path);
void sync(int descriptor, std::string_view path);

}  // namespace vfarch::io
