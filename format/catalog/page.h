#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "format/container/container.h"

namespace vfarch::format {

// A table is a tree of pages. Its leaves hold records, sorted by key and stored column by column; an inner page holds
// one record for each child: its first key, its number of records, and where it is.

inline constexpr std::size_t kMaxPageRecords = 4096;
inline constexpr std::size_t kMaxPageSize = 8U << 20;  ///< Decompressed.
inline constexpr unsigned kMaxPageLevel = 7;

/// The shape of a table's records: numbers, then texts. The key is the first `key_numbers` numbers (one or two), and
/// then the first text if `key_text`.
struct Schema {
  std::uint8_t id;
  std::uint8_t numbers;
  std::uint8_t texts;
  std::uint8_t key_numbers;
  bool key_text;
};

/// Parts that a table's key lacks are zero or empty.
struct Key {
  std::uint64_t first = 0;
  std::uint64_t second = 0;
  std::string_view text;

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the generated body.
  auto operator<=>(const Key&) const = default;
};

struct Child {
  std::uint64_t records = 0;
  SectionRef ref;
};

class Page {
 public:
  explicit Page(const Schema& schema, unsigned level = 0);

  /// Appends a record to a leaf. Keys must rise.
  void add(std::initializer_list<std::uint64_t> numbers, std::initializer_list<std::string_view> texts = {});

  /// Appends a row of another page of the same table and level, with any bits that this version does not know.
  void add_row(const Page& from, std::size_t row);

  /// Appends a record to an inner page.
  void add_child(const Key& key, const Child& child);

  std::string encode(int zstd_level) const;
  static Page decode(std::string_view payload, const Schema& schema);

  const Schema& schema() const { return *schema_; }
  unsigned level() const { return level_; }
  std::size_t size() const { return numbers_.size() / number_columns_; }

  /// In the leaves at or below this page.
  std::uint64_t record_count() const { return record_count_; }

  std::uint64_t number(std::size_t row, std::size_t column) const { return numbers_[row * number_columns_ + column]; }

  std::string_view text(std::size_t row, std::size_t column) const {
    const std::size_t cell = row * text_columns_ + column;
    return {text_.data() + text_starts_[cell], text_starts_[cell + 1] - text_starts_[cell]};
  }

  Key key(std::size_t row) const {
    return {number(row, 0), schema_->key_numbers > 1 ? number(row, 1) : 0,
            schema_->key_text ? text(row, 0) : std::string_view()};
  }

  Child child(std::size_t row) const;

  /// The number of rows whose key is at most `key`.
  std::size_t upper_bound(const Key& key) const;

  std::size_t text_size() const { return text_.size(); }
  std::size_t memory_size() const;

  bool operator==(const Page&) const = default;

 private:
  void add_text(std::string_view text);
  void count_last_row();

  const Schema* schema_;
  unsigned level_;
  std::size_t number_columns_;
  std::size_t text_columns_;
  std::uint64_t record_count_ = 0;
  // Row by row in memory, so that a record is one or two cache lines.
  std::vector<std::uint64_t> numbers_;
  std::vector<std::uint32_t> text_starts_{0};
  std::string text_;
};

/// Checks `child` against row `row` of its parent. `bound` is the table's first key after the child's, if any.
void check_child(const Page& parent, std::size_t row, const Page& child, const std::optional<Key>& bound);

}  // namespace vfarch::format
