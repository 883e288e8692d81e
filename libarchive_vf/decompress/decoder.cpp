#include "decompress/decoder.h"

#include <fmt/format.h>

namespace vfarch::decompress {

std::string_view Input::take(std::size_t size) {
  const std::string_view bytes = stream.peek(size).substr(0, size);
  if (bytes.size() < size) truncated();
  stream.skip(size);
  return bytes;
}

std::uint32_t Input::take_number(std::size_t size) {
  const std::string_view bytes = take(size);
  std::uint32_t number = 0;
  while (size-- > 0) number = number << 8 | static_cast<std::uint8_t>(bytes[size]);
  return number;
}

void Input::drop(std::uint64_t size) {
  if (stream.discard(size) < size) truncated();
}

void Input::advance(std::size_t used, std::size_t given, bool ends_member) {
  if (used == 0 && given == 0 && !ends_member) truncated();
  stream.skip(used);
}

void Input::truncated() const {
  throw Error(ErrorKind::damaged,
              {.file = std::string(name), .cause = fmt::format("truncated: the {} data stops before its end", format)});
}

void Input::damaged(std::string_view cause) const {
  throw Error(ErrorKind::damaged,
              {.file = std::string(name), .cause = fmt::format("damaged {} data: {}", format, cause)});
}

void Input::unsupported(std::string_view cause) const {
  throw Error(ErrorKind::unsupported,
              {.file = std::string(name), .cause = fmt::format("this {} data {}", format, cause)});
}

void Input::window_too_large(std::uint64_t max_window) const {
  unsupported(fmt::format("needs more memory than the {} MiB that it may have", max_window >> 20));
}

}  // namespace vfarch::decompress
