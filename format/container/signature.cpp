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

// These take any text. What is malformed gives a value whose own text differs.

std::string_view take_value(std::string_view& text, std::string_view name) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line.substr(std::min(name.size() + 1, line.size()));
}

template <class Number>
void take_number(std::string_view& text, std::string_view name, Number& number) {
  const std::string_view digits = take_value(text, name);
  std::from_chars(digits.data(), digits.data() + digits.size(), number);
}

void take_hex(std::string_view& text, std::string_view name, std::span<char> bytes) {
  const std::string_view digits = take_value(text, name);
  for (std::size_t i = 0; i < std::min(bytes.size(), digits.size() / 2); ++i) {
    unsigned char value = 0;
    std::from_chars(digits.data() + 2 * i, digits.data() + 2 * i + 2, value, 16);
    bytes[i] = static_cast<char>(value);
  }
}

}  // namespace

void BlockEntry::put_to(std::string& out) const {
  out.append(hash.data(), hash.size());
  put<std::uint16_t>(out, begin);
  put<std::uint16_t>(out, end);
}

BlockEntry BlockEntry::decode(std::string_view entry, std::size_t block_size) {
  assert(entry.size() >= entry_size(0));
  BlockEntry block{.begin = load<std::uint16_t>(&entry[sizeof hash]),
                   .end = load<std::uint16_t>(&entry[sizeof hash + 2])};
  entry.copy(block.hash.data(), sizeof hash);
  require(block.begin <= block.end && block.end <= block_size,
          "its hash tree has an entry that lies outside its block");
  return block;
}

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

bool is_signed_name(std::string_view name) {
  return name.size() <= kMaxSignedNameSize &&
         std::ranges::none_of(name, [](unsigned char byte) { return byte < 0x20 || byte == 0x7F; });
}

std::string Statement::text() const {
  return fmt::format("{}name {}\ngeneration {}\nlength {}\noffset {}\nroot {}\nnodes {}\ntrailer {}\n", kFirstLine,
                     name, generation, length, offset, to_hex(root), to_hex(nodes), to_hex(trailer));
}

std::string encode_signature(const Signature& signature) {
  const Statement& statement = signature.statement;
  std::string payload(reinterpret_cast<const char*>(&signature.minisig), sizeof(Minisig));
  payload += statement.text();
  assert(payload.size() <= kSignatureSize - kFrameSize);
  payload.resize(kSignatureSize - kFrameSize);
  const Frame frame{kSignatureSection, statement.generation, 0, kSignatureSize - kFrameSize, checksum(payload)};
  return encode_frame(frame, statement.offset) + payload;
}

std::optional<Signature> decode_signature(std::string_view bytes, std::uint64_t offset) {
  const std::optional<Frame> frame = decode_frame(bytes, offset);
  if (!frame || frame->type != kSignatureSection) return std::nullopt;
  Fields in(bytes.substr(kFrameSize), "its signature");
  Signature signature{{.trailer = std::string(kTrailerSize, '\0')}};
  std::ranges::copy(in.bytes(sizeof(Minisig)), reinterpret_cast<char*>(&signature.minisig));
  std::string_view text = in.bytes(kStatementRoom).substr(kFirstLine.size());
  Statement& statement = signature.statement;
  statement.name = take_value(text, "name");
  take_number(text, "generation", statement.generation);
  take_number(text, "length", statement.length);
  take_number(text, "offset", statement.offset);
  take_hex(text, "root", statement.root);
  take_hex(text, "nodes", statement.nodes);
  take_hex(text, "trailer", statement.trailer);
  if (!is_signed_name(statement.name) || statement.offset != offset || encode_signature(signature) != bytes)
    in.fail("is malformed, or fails its checksum");
  const TreeShape shape{statement.length};
  if (statement.length < kHeaderSize || statement.length > offset ||
      offset - statement.length < kFrameSize + shape.node_size(shape.top(), 0)) {
    in.fail("has a length out of range");
  }
  return signature;
}

}  // namespace vfarch::format
