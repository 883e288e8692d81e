#include "format/container/signature.h"

#include <algorithm>
#include <cassert>
#include <charconv>
#include <span>

#include <fmt/format.h>

namespace vfarch::format {
namespace {

constexpr std::string_view kFirstLine = "vfarch signature 1\n";
constexpr unsigned kBitsPerLevel = 7;
static_assert(kNodeEntries == 1U << kBitsPerLevel && sizeof(Minisig) == 136);

std::string to_hex(std::span<const char> bytes) {
  std::string text;
  for (const char byte : bytes) text += fmt::format("{:02x}", static_cast<unsigned char>(byte));
  return text;
}

// These two take any text. What is malformed gives a value whose own text differs.

template <class Number>
void take_number(Fields& in, std::string_view name, std::size_t digits, Number& number) {
  const std::string_view text = in.bytes(name.size() + digits + 2).substr(name.size() + 1, digits);
  std::from_chars(text.data(), text.data() + text.size(), number);
}

void take_hex(Fields& in, std::string_view name, std::span<char> bytes) {
  const char* text = &in.bytes(name.size() + 2 * bytes.size() + 2)[name.size() + 1];
  for (char& byte : bytes) {
    unsigned char value = 0;
    std::from_chars(text, text + 2, value, 16);
    byte = static_cast<char>(value);
    text += 2;
  }
}

}  // namespace

std::uint64_t TreeShape::entries(unsigned level) const {
  return (((length - 1) / kSignedBlockSize) >> (kBitsPerLevel * level)) + 1;
}

std::uint64_t TreeShape::final_entries(unsigned level) const {
  return (length / kSignedBlockSize) >> (kBitsPerLevel * level);
}

unsigned TreeShape::top() const {
  unsigned level = 0;
  while (entries(level) > kNodeEntries) ++level;
  return level;
}

std::size_t TreeShape::node_size(unsigned level, std::uint64_t number) const {
  assert(number * kNodeEntries < entries(level));
  return std::min<std::uint64_t>(kNodeEntries, entries(level) - number * kNodeEntries) * entry_size(level);
}

std::string Statement::text() const {
  return fmt::format("{}generation {:010}\nlength {:020}\nroot {}\nnodes {}\ntrailer {}\n", kFirstLine, generation,
                     length, to_hex(root), to_hex(nodes), to_hex(trailer));
}

std::string encode_signed_end(const Signature& signature, std::uint64_t offset) {
  std::string payload = signature.statement.text();
  assert(payload.size() == kStatementSize);
  payload.append(reinterpret_cast<const char*>(&signature.minisig), sizeof(Minisig));
  const Frame frame{kSignatureSection, signature.statement.generation, 0, kSignatureSize - kFrameSize,
                    checksum(payload)};
  return encode_frame(frame, offset) + payload + signature.statement.trailer;
}

std::optional<Signature> decode_signature(std::string_view bytes, std::uint64_t offset) {
  const std::optional<Frame> frame = decode_frame(bytes, offset);
  if (!frame || frame->type != kSignatureSection) return std::nullopt;
  Fields in(bytes.substr(kFrameSize), "its signature");
  Signature signature{{.trailer = std::string(kTrailerSize, '\0')}};
  Statement& statement = signature.statement;
  in.bytes(kFirstLine.size());
  take_number(in, "generation", 10, statement.generation);
  take_number(in, "length", 20, statement.length);
  take_hex(in, "root", statement.root);
  take_hex(in, "nodes", statement.nodes);
  take_hex(in, "trailer", statement.trailer);
  std::ranges::copy(in.bytes(sizeof(Minisig)), reinterpret_cast<char*>(&signature.minisig));
  if (!encode_signed_end(signature, offset).starts_with(bytes)) in.fail("is malformed, or fails its checksum");
  const TreeShape shape{statement.length};
  if (statement.length < kHeaderSize || statement.length > offset ||
      offset - statement.length < kFrameSize + shape.node_size(shape.top(), 0)) {
    in.fail("has a length out of range");
  }
  return signature;
}

}  // namespace vfarch::format
