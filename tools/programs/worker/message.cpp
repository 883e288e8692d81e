#include "message.h"

#include <array>
#include <bit>
#include <fstream>
#include <iterator>

#include "cli/values.h"
#include "vfarch/error.h"

namespace vfarch::worker {
namespace {

using SizeField = std::array<char, sizeof(std::uint64_t)>;

[[noreturn]] void refuse() {
  throw Error(ErrorKind::invalid_argument, "a step got a malformed request; is vfarch the same on every machine?");
}

}  // namespace

Message Message::decode(std::string_view bytes) {
  Message message;
  while (!bytes.empty()) {
    SizeField field{};
    if (bytes.copy(field.data(), field.size()) != field.size()) refuse();
    bytes.remove_prefix(field.size());
    const auto size = std::bit_cast<std::uint64_t>(field);
    if (size > bytes.size()) refuse();
    message.fields_.emplace_back(bytes.substr(0, size));
    bytes.remove_prefix(size);
  }
  return message;
}

std::string Message::encode() const {
  std::string bytes;
  for (const std::string& field : fields_) {
    const auto size = std::bit_cast<SizeField>(std::uint64_t{field.size()});
    bytes.append(size.data(), size.size()).append(field);
  }
  return bytes;
}

Message Message::read(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw Error(ErrorKind::io, path + ": cannot read the request");
  return decode(std::string(std::istreambuf_iterator<char>(file), {}));
}

void Message::write(const std::string& path) const {
  if (!(std::ofstream(path, std::ios::binary) << encode() << std::flush))
    throw Error(ErrorKind::io, path + ": cannot write the answer");
}

Message& Message::put(std::string text) {
  fields_.push_back(std::move(text));
  return *this;
}

std::string Message::take() {
  if (fields_.empty()) refuse();
  std::string field = std::move(fields_.front());
  fields_.pop_front();
  return field;
}

std::uint64_t Message::take_number() { return cli::parse_number(take()); }

CommandLine::CommandLine(std::string program, Message words) : words_{std::move(program)} {
  while (!words.empty()) words_.push_back(words.take());
  for (std::string& word : words_) pointers_.push_back(word.data());
}

}  // namespace vfarch::worker
