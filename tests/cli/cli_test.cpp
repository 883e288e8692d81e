#include <gtest/gtest.h>

#include "cli/json.h"
#include "cli/options.h"
#include "cli/progress.h"
#include "cli/text.h"
#include "cli/values.h"

namespace vfarch::cli {
namespace {

TEST(Values, SizesAreReadAsPeopleTypeThem) {
  for (const char* text : {"64M", "64MiB", "64mb", "64 MB", "65536k", "67108864", "67108864B", "0.0625G"}) {
    EXPECT_EQ(parse_size(text), 64U << 20) << text;
  }
  for (const char* text : {"", "M", "-1", "1.5", "1,5M", "64X", "64Mbit", "1.2.3K", "16E", "99999999999999999999"}) {
    EXPECT_THROW(parse_size(text), UsageError) << text;
  }
}

TEST(Values, TimesAreSecondsOrDatesInUtc) {
  for (const char* text : {"86400", "@86400", "1970-01-02", "1970-01-02T00:00:00Z", "1970-01-02 01:30 +0130"}) {
    EXPECT_EQ(parse_time(text), Timestamp{86400}) << text;
  }
  EXPECT_EQ(parse_time("@-1.25"), (Timestamp{-2, 750'000'000}));
  for (const char* text : {"", "now", "2023-02-30", "2023-01-01 noon"})
    EXPECT_THROW(parse_time(text), UsageError) << text;
}

TEST(Text, EscapingKeepsCharactersAndShowsTheRest) {
  EXPECT_EQ(escape("a \xC3\xA9\xF0\x9F\x98\x80"), "a \xC3\xA9\xF0\x9F\x98\x80");
  EXPECT_EQ(escape("\n\\\033\x7F\xC2\x9B"), R"(\n\\\x1b\x7f\xc2\x9b)");
  EXPECT_EQ(escape(std::string("\xE2\x80") + '\xAE'), R"(\xe2\x80\xae)");
  EXPECT_EQ(escape("\xC0\xAF\xED\xA0\x80\xE2\x82"), R"(\xc0\xaf\xed\xa0\x80\xe2\x82)");
}

TEST(Json, BytesThatAreNoTextGetAnExactTwin) {
  EXPECT_EQ(JsonObject().text("a", "\"\\\1\xC3\xA9").number("b", -1).str(),
            "{\"a\": \"\\\"\\\\\\u0001\xC3\xA9\", \"b\": -1}");
  EXPECT_EQ(JsonObject().text("a", "x\xFF").str(), R"({"a": "x\ufffd", "a_base64": "eP8="})");
}

TEST(Progress, ShowsSpeedAndTimeLeftWithinTheTerminal) {
  EXPECT_EQ(progress_line(1 << 20, 4 << 20, 2, 80),
            "[#####...............]  25%  1.0 MiB of 4.0 MiB  512.0 KiB/s  0:06 left");
  EXPECT_EQ(progress_line(1 << 20, std::nullopt, 2, 80), "1.0 MiB  512.0 KiB/s");
  EXPECT_EQ(progress_line(1 << 20, 4 << 20, 2, 14), " 25%  1.0 MiB");
}

TEST(Options, MayFollowOperandsUntilTwoDashes) {
  std::vector<std::string> words = {"test", "one", "-fo", "out", "--output=later", "--", "-f"};
  std::vector<char*> arguments(words.size());
  for (std::size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();
  bool force = false;
  std::vector<std::string> outputs;
  const Syntax syntax = {
      "test", "A B", "", {{'f', "force", "", "", set_flag(force)}, {'o', "output", "X", "", add_text(outputs)}}, ""};
  EXPECT_EQ(parse(syntax, arguments), (std::vector<std::string>{"one", "-f"}));
  EXPECT_EQ(outputs, (std::vector<std::string>{"out", "later"}));
  EXPECT_TRUE(force);
}

}  // namespace
}  // namespace vfarch::cli
