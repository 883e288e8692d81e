#include "format/segment/dictionary.h"

#include <algorithm>
#include <array>

#include "format/base/bytes.h"
#include "format/base/zstd_frame.h"

namespace vfarch::format {
namespace {

constexpr std::size_t kMaxDecompressedSize = 4 + std::size_t{kMaxDictionarySize} * (2 + kMaxDictionaryPhrase);
constexpr std::string_view kDictionaryName = "a dictionary";

}  // namespace

Dictionary::Dictionary(std::span<const std::string_view> phrases) {
  spans_.reserve(kBytePhrases + phrases.size());
  for (std::uint32_t byte = 0; byte < kBytePhrases; ++byte) {
    spans_.push_back(phrase_span(byte, 1));
    text_ += static_cast<char>(byte);
  }
  for (const std::string_view phrase : phrases) {
    spans_.push_back(phrase_span(text_.size(), phrase.size()));
    text_ += phrase;
  }
  text_.append(kMaxDictionaryPhrase, '\0');
}

const Dictionary& Dictionary::bytes_only() {
  static const Dictionary dictionary;
  return dictionary;
}

std::string Dictionary::encode(int zstd_level) const {
  std::array<std::string, 3> parts;
  auto& [shared_lengths, own_lengths, own_bytes] = parts;
  put<std::uint32_t>(shared_lengths, size() - kBytePhrases);
  std::string_view previous;
  for (std::uint32_t number = kBytePhrases; number < size(); ++number) {
    const std::string_view current = phrase(number);
    const auto shared = static_cast<std::size_t>(std::ranges::mismatch(current, previous).in1 - current.begin());
    put<std::uint8_t>(shared_lengths, shared);
    put<std::uint8_t>(own_lengths, current.size() - shared);
    own_bytes += current.substr(shared);
    previous = current;
  }
  return compress_parts(parts, zstd_level);
}

Dictionary Dictionary::decode(std::string_view payload) {
  const std::string bytes = decompress(payload, kMaxDecompressedSize, kDictionaryName);
  Fields fields(bytes, kDictionaryName);
  const auto count = fields.take<std::uint32_t>();
  if (count > kMaxDictionarySize - kBytePhrases) fields.fail("has too many phrases");
  const auto* shared = reinterpret_cast<const std::uint8_t*>(fields.bytes(count).data());
  const auto* own = reinterpret_cast<const std::uint8_t*>(fields.bytes(count).data());

  Dictionary dictionary;
  dictionary.spans_.resize(kBytePhrases + count);
  PhraseSpan* const spans = dictionary.spans_.data() + kBytePhrases;
  std::size_t text_size = kBytePhrases;
  std::size_t own_size = 0;
  for (std::uint32_t i = 0, previous_length = 0; i < count; ++i) {
    const std::uint32_t length = shared[i] + own[i];
    if (shared[i] > previous_length || length == 0 || length > kMaxDictionaryPhrase) {
      fields.fail("has a phrase of an impossible length");
    }
    spans[i] = phrase_span(text_size, length);
    text_size += length;
    own_size += own[i];
    previous_length = length;
  }
  const char* source = fields.bytes(own_size).data();
  fields.expect_end();

  // Each phrase is put together on top of the one before, with copies of a fixed size wherever the input allows.
  dictionary.text_.resize(text_size + kMaxDictionaryPhrase);
  char* const text = dictionary.text_.data();
  const char* const source_end = source + own_size;
  std::array<char, 2 * kMaxDictionaryPhrase> current{};
  for (std::uint32_t i = 0; i < count; source += own[i++]) {
    if (source_end - source >= kMaxDictionaryPhrase) {
      std::memcpy(&current[shared[i]], source, kMaxDictionaryPhrase);
    } else {
      std::memcpy(&current[shared[i]], source, own[i]);
    }
    std::memcpy(text + span_offset(spans[i]), current.data(), kMaxDictionaryPhrase);
  }
  return dictionary;
}

}  // namespace vfarch::format
