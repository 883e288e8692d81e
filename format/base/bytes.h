#pragma once

#include <bit>
#include <concepts>
#include <cstdint>
#include <cstring>
#include <memory>
#include <string>
#include <string_view>

namespace vfarch::format {

static_assert(std::endian::native == std::endian::little, "load() and put() do not swap bytes");

/// Throws a damaged Error about an archive. Whoever knows the file adds its name.
[[noreturn]] void damaged(std::string_view cause);

inline void require(bool condition, std::string_view cause) {
  if (!condition) [[unlikely]] {
    damaged(cause);
  }
}

/// CRC-32 as in gzip. `previous` continues an earlier one.
std::uint32_t checksum(std::string_view bytes, std::uint32_t previous = 0);

constexpr std::uint64_t divide_up(std::uint64_t value, std::uint64_t unit) {
  return value / unit + (value % unit != 0 ? 1 : 0);
}

template <std::integral T>
T load(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

/// Appends `value` as a little-endian T. The caller must name T, so that the width on disk is never deduced.
template <std::integral T>
void put(std::string& out, std::integral auto value) {
  const auto narrow = static_cast<T>(value);
  out.append(reinterpret_cast<const char*>(&narrow), sizeof narrow);
}

void put_varint(std::string& out, std::uint64_t value);

/// Its size as a varint, and then its bytes.
inline void put_text(std::string& out, std::string_view text) {
  put_varint(out, text.size());
  out += text;
}

/// Takes fields from untrusted bytes, and throws where they run out.
class Fields {
 public:
  /// `what` names the structure in errors, and must outlive this.
  Fields(std::string_view bytes, std::string_view what) : rest_(bytes), what_(what) {}

  std::string_view bytes(std::uint64_t count) {
    if (count > rest_.size()) fail("ends too early");
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return taken;
  }

  template <std::integral T>
  T take() {
    return load<T>(bytes(sizeof(T)).data());
  }

  std::uint64_t varint() {
    const auto first = take<std::uint8_t>();
    return first < 0x80 ? first : long_varint(first);
  }

  /// What put_text() wrote.
  std::string_view text() { return bytes(varint()); }

  std::string_view rest() const { return rest_; }

  void expect_end() const {
    if (!rest_.empty()) fail("has bytes after its end");
  }

  [[noreturn]] void fail(std::string_view cause) const;

 private:
  std::uint64_t long_varint(std::uint8_t first);

  std::string_view rest_;
  std::string_view what_;
};

/// An array that is not zeroed first, so memory that is never written is never touched.
template <class T>
using Array = std::unique_ptr<T[]>;

template <class T>
Array<T> make_array(std::size_t count) {
  return std::make_unique_for_overwrite<T[]>(count);
}

}  // namespace vfarch::format
