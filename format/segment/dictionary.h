#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace vfarch::format {

/// A dictionary starts with the single bytes.
inline constexpr std::uint32_t kBytePhrases = 256;

/// The longest phrase in a dictionary, in bytes: one vector copy moves any of them.
inline constexpr std::uint32_t kMaxDictionaryPhrase = 32;

/// The most phrases in a dictionary, counting the 256 single bytes.
inline constexpr std::uint32_t kMaxDictionarySize = 1U << 18;

/// Where a phrase lies in a flat array of bytes: its offset in the high 24 bits, and its length in the low 8.
using PhraseSpan = std::uint32_t;

constexpr PhraseSpan phrase_span(std::size_t offset, std::size_t length) {
  return static_cast<PhraseSpan>(offset << 8 | length);
}
constexpr std::uint32_t span_offset(PhraseSpan span) { return span >> 8; }
constexpr std::uint32_t span_length(PhraseSpan span) { return span & 0xff; }

/// The phrases that segments share, flat in memory. Phrases 0 to 255 are the single bytes. Immutable.
class Dictionary {
 public:
  /// The single bytes, and then `phrases`, which take least room in an archive when they are sorted.
  explicit Dictionary(std::span<const std::string_view> phrases = {});

  /// The single bytes alone: what a segment without a dictionary imports from.
  static const Dictionary& bytes_only();

  std::string encode(int zstd_level) const;
  static Dictionary decode(std::string_view payload);

  std::uint32_t size() const { return static_cast<std::uint32_t>(spans_.size()); }
  std::span<const PhraseSpan> spans() const { return spans_; }

  /// kMaxDictionaryPhrase bytes can be read from the start of any phrase.
  const char* text() const { return text_.data(); }

  std::string_view phrase(std::uint32_t number) const {
    return {text() + span_offset(spans_[number]), span_length(spans_[number])};
  }

  std::size_t memory_size() const { return text_.capacity() + spans_.capacity() * sizeof(PhraseSpan); }

  bool operator==(const Dictionary& other) const {
    const std::size_t used = text_.size() - kMaxDictionaryPhrase;
    return spans_ == other.spans_ && text_.compare(0, used, other.text_, 0, used) == 0;
  }

 private:
  std::string text_;
  std::vector<PhraseSpan> spans_;
};

}  // namespace vfarch::format
