// A page is stored column by column, and then compressed with zstd, because the values of one column are alike: keys
// rise in small steps, and modes and owners repeat. A column of numbers takes the shortest of three codings: varints,
// varints of the differences, or eight bytes each. Texts are stored as their sizes and then their bytes. In memory a
// page is row by row, which suits look-ups.

#include "format/catalog/page.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "format/base/zstd_frame.h"

namespace vfarch::format {
namespace {

constexpr std::string_view kWhat = "a table page";

/// After the key, an inner page's records have these many numbers: records, offset, size.
constexpr std::size_t kChildNumbers = 3;

enum class Coding : std::uint8_t { plain = 0, difference = 1, fixed = 2 };

std::uint64_t zigzag(std::uint64_t value) { return value << 1 ^ (0 - (value >> 63)); }
std::uint64_t unzigzag(std::uint64_t value) { return value >> 1 ^ (0 - (value & 1)); }

/// Encodes one column of numbers in the coding that needs the fewest bits, which is a fair guess at the one that zstd
/// will make smallest.
template <class ValueAt>
std::string encode_column(std::size_t count, const ValueAt& value_at) {
  const auto cost = [](std::uint64_t value) { return std::bit_width(value) * 8 / 7; };
  std::array<std::uint64_t, 3> bits{0, 0, count * 64};
  std::uint64_t previous = 0;
  for (std::size_t row = 0; row < count; previous = value_at(row++)) {
    bits[0] += cost(value_at(row));
    bits[1] += cost(zigzag(value_at(row) - previous));
  }
  const auto coding = static_cast<Coding>(std::ranges::min_element(bits) - bits.begin());
  std::string out(1, static_cast<char>(coding));
  previous = 0;
  for (std::size_t row = 0; row < count; previous = value_at(row++)) {
    if (coding == Coding::fixed) {
      put<std::uint64_t>(out, value_at(row));
    } else {
      put_varint(out, coding == Coding::plain ? value_at(row) : zigzag(value_at(row) - previous));
    }
  }
  return out;
}

/// Whether each of the next `count` varints is one byte, as in most columns.
bool has_small_values(const Fields& fields, std::size_t count) {
  unsigned char all = 0;
  for (const char byte : fields.rest().substr(0, count)) all |= static_cast<unsigned char>(byte);
  return all < 0x80;
}

template <class Store>
void decode_column(Fields& fields, std::size_t count, const Store& store) {
  const auto coding = Coding{fields.take<std::uint8_t>()};
  if (coding > Coding::fixed) fields.fail("has a column in an unknown coding");
  const auto store_all = [&](const auto& next) {
    if (coding != Coding::difference) {
      for (std::size_t row = 0; row < count; ++row) store(row, next(row));
      return;
    }
    std::uint64_t value = 0;
    for (std::size_t row = 0; row < count; ++row) store(row, value += unzigzag(next(row)));
  };
  if (coding == Coding::fixed) {
    const char* const bytes = fields.bytes(count * sizeof(std::uint64_t)).data();
    store_all([bytes](std::size_t row) { return load<std::uint64_t>(bytes + row * sizeof(std::uint64_t)); });
  } else if (has_small_values(fields, count)) {
    const char* const bytes = fields.bytes(count).data();
    store_all([bytes](std::size_t row) { return std::uint64_t{static_cast<unsigned char>(bytes[row])}; });
  } else {
    // Most varints are read here, where the place in the page can stay in a register.
    std::string_view rest = fields.rest();
    const auto catch_up = [&] { fields.bytes(fields.rest().size() - rest.size()); };
    store_all([&](std::size_t) {
      std::uint64_t value = 0;
      for (std::size_t i = 0; i < sizeof value && rest.size() >= sizeof value; ++i) {
        value |= std::uint64_t{static_cast<unsigned char>(rest[i] & 0x7f)} << (7 * i);
        if ((rest[i] & 0x80) != 0) continue;
        rest.remove_prefix(i + 1);
        return value;
      }
      catch_up();
      value = fields.varint();
      rest = fields.rest();
      return value;
    });
    catch_up();
  }
}

}  // namespace

Page::Page(const Schema& schema, unsigned level)
    : schema_(&schema),
      level_(level),
      number_columns_(level == 0 ? schema.numbers : schema.key_numbers + kChildNumbers),
      text_columns_(level == 0 ? schema.texts : static_cast<std::size_t>(schema.key_text)) {}

void Page::add_text(std::string_view text) {
  text_ += text;
  text_starts_.push_back(static_cast<std::uint32_t>(text_.size()));
}

void Page::count_last_row() { record_count_ += level_ == 0 ? 1 : number(size() - 1, schema_->key_numbers); }

void Page::add(std::initializer_list<std::uint64_t> numbers, std::initializer_list<std::string_view> texts) {
  numbers_.insert(numbers_.end(), numbers);
  for (const std::string_view text : texts) add_text(text);
  count_last_row();
}

void Page::add_row(const Page& from, std::size_t row) {
  for (std::size_t column = 0; column < number_columns_; ++column) numbers_.push_back(from.number(row, column));
  for (std::size_t column = 0; column < text_columns_; ++column) add_text(from.text(row, column));
  count_last_row();
}

void Page::add_child(const Key& key, const Child& child) {
  numbers_.push_back(key.first);
  if (schema_->key_numbers > 1) numbers_.push_back(key.second);
  if (schema_->key_text) add_text(key.text);
  add({child.records, child.ref.offset, child.ref.size});
}

std::string Page::encode(int zstd_level) const {
  std::vector<std::string> parts(1);
  put<std::uint8_t>(parts[0], level_);
  put<std::uint16_t>(parts[0], size());
  for (std::size_t column = 0; column < number_columns_; ++column) {
    parts.push_back(encode_column(size(), [&](std::size_t row) { return number(row, column); }));
  }
  for (std::size_t column = 0; column < text_columns_; ++column) {
    parts.push_back(encode_column(size(), [&](std::size_t row) { return text(row, column).size(); }));
  }
  for (std::size_t column = 0; column < text_columns_; ++column) {
    std::string& bytes = parts.emplace_back();
    for (std::size_t row = 0; row < size(); ++row) bytes += text(row, column);
  }
  return compress_parts(parts, zstd_level);
}

Page Page::decode(std::string_view payload, const Schema& schema) {
  const std::string bytes = decompress(payload, kMaxPageSize, kWhat);
  Fields fields(bytes, kWhat);
  Page page(schema, fields.take<std::uint8_t>());
  const std::size_t count = fields.take<std::uint16_t>();
  if (page.level_ > kMaxPageLevel) fields.fail("lies too deep");
  if (count == 0 || count > kMaxPageRecords) fields.fail("has a wrong number of records");

  page.numbers_.resize(count * page.number_columns_);
  for (std::size_t column = 0; column < page.number_columns_; ++column) {
    decode_column(fields, count,
                  [cells = &page.numbers_[column], width = page.number_columns_](std::size_t row, std::uint64_t value) {
                    cells[row * width] = value;
                  });
  }
  const std::size_t text_columns = page.text_columns_;
  page.text_starts_.resize(count * text_columns + 1);
  std::uint64_t text_size = 0;
  std::size_t used_columns = 0;  // Those after them hold only empty texts.
  for (std::size_t column = 0; column < text_columns; ++column) {
    std::uint64_t sum = 0;
    std::uint64_t longest = 0;
    decode_column(fields, count, [&, lengths = &page.text_starts_[column + 1]](std::size_t row, std::uint64_t length) {
      longest = std::max(longest, length);
      sum += length;
      lengths[row * text_columns] = static_cast<std::uint32_t>(length);
    });
    if (longest > bytes.size()) fields.fail("ends too early");
    if (sum != 0) used_columns = column + 1;
    text_size += sum;
  }
  const char* source = fields.bytes(text_size).data();
  fields.expect_end();
  std::partial_sum(page.text_starts_.begin(), page.text_starts_.end(), page.text_starts_.begin());
  if (used_columns == 1) page.text_.assign(source, text_size);  // One column is in the order of the rows already.
  page.text_.resize(text_size);
  for (std::size_t column = 0; used_columns > 1 && column < used_columns; ++column) {
    for (std::size_t row = 0; row < count; ++row) {
      const std::size_t length = page.text(row, column).size();
      if (length != 0) std::memcpy(&page.text_[page.text_starts_[row * text_columns + column]], source, length);
      source += length;
    }
  }

  for (std::size_t row = 0; row < count; ++row) {
    const bool rises = row == 0 || page.number(row - 1, 0) < page.number(row, 0) || page.key(row - 1) < page.key(row);
    if (!rises) fields.fail("has keys that are repeated or out of order");
    const std::uint64_t records = page.level_ == 0 ? 1 : page.child(row).records;
    if (records == 0 || records > kMaxOffset - page.record_count_) fields.fail("has a wrong count of records");
    page.record_count_ += records;
  }
  return page;
}

Child Page::child(std::size_t row) const {
  const std::size_t first = schema_->key_numbers;
  return {number(row, first), make_ref(number(row, first + 1), number(row, first + 2))};
}

std::size_t Page::upper_bound(const Key& key) const {
  std::size_t low = 0;
  std::size_t high = size();
  // Inodes and contents are numbered without gaps until an append removes some, so a guess is usually right.
  if (const std::uint64_t guess = key.first - number(0, 0); guess < high && this->key(guess) == key) return guess + 1;
  while (low < high) {
    const std::size_t middle = (low + high) / 2;
    if (this->key(middle) <= key) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

std::size_t Page::memory_size() const {
  return sizeof(Page) + numbers_.capacity() * sizeof numbers_[0] + text_starts_.capacity() * sizeof text_starts_[0] +
         text_.capacity();
}

void check_child(const Page& parent, std::size_t row, const Page& child, const std::optional<Key>& bound) {
  const Key last = child.key(child.size() - 1);
  require(&child.schema() == &parent.schema() && child.level() + 1 == parent.level() &&
              child.record_count() == parent.number(row, parent.schema().key_numbers) &&
              child.key(0) == parent.key(row) && (!bound || last < *bound),
          "a table page disagrees with its parent");
}

}  // namespace vfarch::format
