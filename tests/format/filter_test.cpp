#include "format/filter/filter.h"

#include <random>
#include <set>

#include <gtest/gtest.h>

#include "read/decode/filtered_read.h"
#include "vfarch/error.h"

namespace vfarch::format {
namespace {

using namespace std::string_literals;

Filter one_zone(std::size_t length, Transform transform, std::uint32_t base = 0) {
  Filter filter(base);
  filter.add_zone(static_cast<std::uint32_t>(length), kMinFilterBlock, std::move(transform));
  return filter;
}

std::string applied(std::string bytes, const Transform& transform, std::uint32_t base = 0) {
  one_zone(bytes.size(), transform, base).apply(default_kernel(), bytes);
  return bytes;
}

NumberFilters templates(std::initializer_list<std::string_view> texts) { return {texts.begin(), texts.end()}; }

TEST(Filter, MakesCallsOfOneFunctionEqual) {
  EXPECT_EQ(applied("\xe8\x20\0\0\0\x90\x90\x90\xe8\x18\0\0\0"s, CodeOperands::calls, 0x1000),
            "\xe8\x21\x10\0\0\x90\x90\x90\xe8\x21\x10\0\0"s);
}

TEST(Filter, MakesUsesOfOneVariableEqualUnlessItIsTheFirstReleases) {
  const std::string code = "\x48\x8d\x3d\x20\0\0\0\x8b\x05\x1a\0\0\0\x74\x05\x01\0\0\0"s;
  EXPECT_EQ(applied(code, CodeOperands::calls_and_data), "\x48\x8d\x3d\x23\0\0\0\x8b\x05\x23\0\0\0\x74\x05\x01\0\0\0"s);
  EXPECT_EQ(applied(code, CodeOperands::calls), code);
}

/// All fields that `text` has.
FieldFilter fields_of(std::string_view text, FieldRule rule) {
  std::vector<FieldNumber> numbers;
  read_fields(rule, text, numbers);
  std::set<FieldKey> keys;
  for (const FieldNumber& number : numbers) keys.insert(number.key);
  return {rule, {keys.begin(), keys.end()}};
}

TEST(Filter, LeavesTheStepsOfEachField) {
  const auto filtered = [](const std::string& text, FieldRule rule) { return applied(text, fields_of(text, rule)); };
  EXPECT_EQ(filtered("a=17 b=9.5 a=18 b=9.7", {2}), "a=17 b=9.5 a=01 b=0.2");
  EXPECT_EQ(filtered("a=17 b=95 a=18 b=97", {1}), "a=17 b=78 a=23 b=79");
  EXPECT_EQ(filtered("10,50,x,70\n11,49,,70\n", {0, ','}), "10,50,x,70\n01,99,,00\n");
  EXPECT_EQ(filtered("2023-12-31:23:59:58\n2024-01-01:00:00:59", {8}), "2023-12-31:23:59:58\n0000-88-69:76:41:01");
  EXPECT_EQ(applied("a=17 b=95 a=18 b=97", fields_of("a=00", {2})), "a=17 b=95 a=01 b=97");
}

TEST(Filter, LeavesTheStepsOfATable) {
  EXPECT_EQ(applied("x\xff\0\7\0\1\1\7\0\3\1\6\0y"s, TableShape{2, 2, 1}), "x\xff\0\7\0\2\0\0\0\2\0\xff\xffy"s);
}

TEST(Filter, LeavesTheStepsOfNumbers) {
  EXPECT_EQ(applied("09:58 09:59 10:00 1:00 09:00", templates({"00:00"})), "09:58 00:01 00:41 1:00 99:00");
  EXPECT_EQ(applied("=999999999999999 =000000000000001", templates({"=000000000000000"})),
            "=999999999999999 =000000000000002");
}

TEST(Filter, JoinsFullLinesAndEscapesLongerOnes) {
  EXPECT_EQ(applied("GT\nACGT\nTTGA\nC\n>seqtwo\nACGT\n", LineWrap{4}), "\2GTACGTTTGAC\n>seq\ntwo\nACGT\n\n");
  EXPECT_EQ(applied("ab\ncd\nef\n\ngh", LineWrap{2}), "\2abcdef\n\n\ngh");
  EXPECT_FALSE(wrap_filter_fits({2}, "ab\ncde\n"));
  EXPECT_THROW(applied("ab\ncde\n", LineWrap{2}), Error);
}

/// Every text of a few bytes, so every order of empty, short, full and long lines, cut off at every place.
TEST(Filter, UndoesEveryStartOfWrappedLinesFromItsReach) {
  constexpr std::uint32_t kSize = 13;
  for (const LineWrap wrap : {LineWrap{1}, LineWrap{2}, LineWrap{3}}) {
    int fitting = 0;
    for (std::uint32_t newlines = 0; newlines < 1U << kSize; ++newlines) {
      std::string text;
      for (std::uint32_t i = 0; i < kSize; ++i) text += (newlines >> i & 1) != 0 ? '\n' : static_cast<char>('a' + i);
      if (!wrap_filter_fits(wrap, text)) continue;
      ++fitting;
      const Filter filter = one_zone(kSize, wrap);
      for (std::uint32_t end = 1; end <= kSize; ++end) {
        std::string bytes = applied(text, wrap).substr(0, filter.reach(end));
        filter.undo(default_kernel(), bytes, 0);
        ASSERT_EQ(bytes.substr(0, end), text.substr(0, end));
      }
    }
    EXPECT_GT(fitting, 100);
  }
}

TEST(Filter, StartsAfreshInEachBlock) {
  const std::string gap(kMinFilterBlock - 8, ' ');
  EXPECT_EQ(applied("[7][8]" + gap + "[9][9][9]", templates({"[0]"})), "[7][1]" + gap + "[9][9][0]");
}

TEST(Filter, APartIsFilteredAsItWasInTheWhole) {
  std::string code;
  while (code.size() < 3 * kMinFilterBlock) code += "\x90\x90\x90\xe8\x20\0\0\0"s;
  Filter whole = one_zone(kMinFilterBlock, {}, 77);
  whole.add_zone(2 * kMinFilterBlock, kMinFilterBlock, CodeOperands::calls_and_data);
  EXPECT_EQ(whole.part(0, kMinFilterBlock).kind(), SegmentFilter::none);

  std::string head;
  whole.part(2 * kMinFilterBlock, kMinFilterBlock).put(head);
  Fields fields(head, "a head");
  std::string filtered = code;
  whole.apply(default_kernel(), filtered);
  std::string last = filtered.substr(2 * kMinFilterBlock);
  ASSERT_NE(last, code.substr(2 * kMinFilterBlock));
  // Wherever it now lies in the content stream.
  Filter::take(fields, SegmentFilter::zones, 123456789, kMinFilterBlock).undo(default_kernel(), last, 0);
  EXPECT_EQ(last, code.substr(2 * kMinFilterBlock));
}

/// Zones of every kind and of odd lengths, over bytes that give each much to do.
TEST(Filter, EveryKernelUndoesEveryRange) {
  const std::vector<std::pair<Transform, std::string>> kinds = {
      {CodeOperands::calls_and_data, "\xe8\0\0\0\xff\xff\x07\xf8\x8d\x05\x3dx"s},
      {CodeOperands::calls_and_data, "\xe8\xe8\x05\xff\0"s},
      {TableShape{4, 3, 3}, "ab\xff"},
      {TableShape{2, 1, 0}, "ab\xff"},
      {TableShape{1, 255, 0}, "ab\xff"},
      {templates({"0:00", "00:0", ":0", "000000:"}), "00999:/"},
      {fields_of("0,0,0,00,00,00\n0,00\n0.0,000\n0000000000000000", {0, ','}), "09.,\n"},
      {fields_of("0000000000000000 0000000000000000000000000000000000", {1}), "012345678900099999999999 "},
      {templates({" 000000000000000", "000000000000000 "}), "0123456789000999 "},
      {{}, "0\xe8"}};
  std::mt19937 random(1);
  Filter filter(0xfffff000);
  std::string original;
  for (std::size_t i = 0; i < 5 * kinds.size(); ++i) {
    const auto& [transform, letters] = kinds[i % kinds.size()];
    const auto length = static_cast<std::uint32_t>(1 + random() % (i % 3 == 0 ? 20000 : 900));
    filter.add_zone(length, kMinFilterBlock << random() % 7, transform);
    for (std::uint32_t at = 0; at < length; ++at) original += letters[random() % letters.size()];
  }
  std::string filtered = original;
  filter.apply(Kernel::scalar, filtered);
  ASSERT_NE(filtered, original);
  const read::FilteredSource source = [&](std::uint32_t offset, std::span<char> out) {
    ASSERT_EQ(filtered.copy(out.data(), out.size(), offset), out.size());
  };
  for (const Kernel kernel : supported_kernels()) {
    std::string again = original;
    filter.apply(kernel, again);
    ASSERT_TRUE(again == filtered) << kernel_name(kernel);
    for (int i = 0; i < 3000; ++i) {
      const auto offset = static_cast<std::uint32_t>(i == 0 ? 0 : random() % original.size());
      const std::string expected = original.substr(offset, i % 100 == 0 ? original.size() : 1 + random() % 300);
      std::string out(expected.size(), '?');
      read::read_filtered(kernel, filter, source, offset, out);
      ASSERT_TRUE(out == expected) << offset << " for " << out.size() << ", " << kernel_name(kernel);
    }
  }
}

}  // namespace
}  // namespace vfarch::format
