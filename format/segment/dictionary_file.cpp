#include "format/segment/dictionary_file.h"

#include <fmt/format.h>

#include "vfarch/error.h"

namespace vfarch::format {
namespace {

constexpr std::string_view kMagic = "\x89VFD\r\n\x1a\n";
constexpr std::uint32_t kFileVersion = 1;

void take_rules(Fields& fields, DictionaryFile& file) {
  struct Shape {
    std::uint32_t length = 1;
    std::uint32_t height = 0;
  };
  const auto count = fields.take<std::uint32_t>();
  if (count > kMaxDictionarySize - kBytePhrases) fields.fail("has too many rules");
  std::vector<Shape> shapes(kBytePhrases);
  for (std::uint32_t rule = 0; rule < count; ++rule) {
    const auto left = fields.take<std::uint32_t>();
    const auto right = fields.take<std::uint32_t>();
    if (left >= shapes.size() || right >= shapes.size()) fields.fail("has a rule that comes before its child");
    if (shapes[left].height < shapes[right].height) fields.fail("has a rule that is not left-tall");
    shapes.push_back({shapes[left].length + shapes[right].length, shapes[left].height + 1});
    if (shapes.back().length > kMaxDictionaryPhrase) fields.fail("has a rule whose phrase is too long");
    file.rules.emplace_back(left, right);
  }
}

}  // namespace

std::string DictionaryFile::encode(int zstd_level) const {
  const std::string payload = phrases.encode(zstd_level);
  std::string bytes(kMagic);
  put<std::uint32_t>(bytes, kFileVersion);
  put<std::uint32_t>(bytes, payload.size());
  bytes += payload;
  put<std::uint32_t>(bytes, rules.size());
  for (const auto& [left, right] : rules) {
    put<std::uint32_t>(bytes, left);
    put<std::uint32_t>(bytes, right);
  }
  put<std::uint32_t>(bytes, checksum(bytes));
  return bytes;
}

DictionaryFile DictionaryFile::decode(std::string_view bytes) {
  if (!bytes.starts_with(kMagic)) {
    throw Error(ErrorKind::invalid_argument, "is not a dictionary file; 'vfarch train' makes one");
  }
  const std::string_view checked = bytes.substr(0, bytes.size() - sizeof(std::uint32_t));
  require(checksum(checked) == load<std::uint32_t>(&bytes[checked.size()]),
          "the dictionary file fails its checksum; train it again");
  Fields fields(checked, "the dictionary file");
  fields.bytes(kMagic.size());
  if (const auto version = fields.take<std::uint32_t>(); version != kFileVersion) {
    throw Error(ErrorKind::unsupported,
                fmt::format("is a dictionary file of version {}, which needs a newer vfarch", version));
  }
  const auto size = fields.take<std::uint32_t>();
  if (size > kMaxCompressedSize) fields.fail("has too large a list of phrases");
  DictionaryFile file{Dictionary::decode(fields.bytes(size))};
  take_rules(fields, file);
  fields.expect_end();
  return file;
}

}  // namespace vfarch::format
