#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

namespace vfarch::format {

// A template knows a number by its own form alone, so it cannot tell the counters of a JSON line, or the columns of a
// table, apart. Here a number belongs to a *field*, whose key is a hash of its form, of the bytes before it, and of its
// column. The filter replaces each number of the listed fields by its difference from the one before it in that field.
// No key depends on a digit's value, and digits stay digits, so the same fields are found afterwards.

/// A number is a digit and the digits and marks (- . / :) after it, up to this many bytes.
inline constexpr std::size_t kMaxNumberSize = 16;
inline constexpr std::size_t kMaxFieldContext = 8;
inline constexpr std::size_t kMaxFields = 1024;

using FieldKey = std::uint16_t;

/// What tells fields apart, beside the forms of their numbers.
struct FieldRule {
  std::uint8_t context = 0;  ///< So many bytes before the number in its line, where an earlier number counts as one.
  char separator = '\n';     ///< The column is the count of these before it in its line, so a newline means no columns.

  bool operator==(const FieldRule&) const = default;
};

struct FieldNumber {
  FieldKey key = 0;
  std::uint64_t value = 0;    ///< Its digits as one decimal number.
  std::uint64_t modulus = 1;  ///< 10 to the power of their count.
};

/// Appends all numbers of a block.
void read_fields(FieldRule rule, std::string_view block, std::vector<FieldNumber>& numbers);

/// Immutable, and cheap to copy.
class FieldFilter {
 public:
  /// The keys rise. There is at least one, and at most kMaxFields.
  FieldFilter(FieldRule rule, std::vector<FieldKey> keys);

  FieldRule rule() const { return rule_; }
  const std::vector<FieldKey>& keys() const { return tables_->keys; }

  /// `bytes` are a block or its start. A number that they may hold only in part can come out wrong.
  void apply(std::span<char> bytes) const;
  void undo(std::span<char> bytes) const;

  std::size_t memory_size() const;

  bool operator==(const FieldFilter& other) const { return rule_ == other.rule_ && keys() == other.keys(); }

 private:
  struct Tables {
    std::vector<FieldKey> keys;
    /// For each value of a key's top bits: the index of the first key that has those or higher ones. One more ends it.
    std::vector<std::uint16_t> starts;
    unsigned shift = 0;
  };

  template <bool kUndoes>
  void convert(std::span<char> bytes) const;

  FieldRule rule_;
  std::shared_ptr<const Tables> tables_;
};

}  // namespace vfarch::format
