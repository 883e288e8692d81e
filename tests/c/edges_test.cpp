// What C alone can ask of the interface. The tests of the Python package reach the rest.

#include <array>
#include <cerrno>
#include <filesystem>

#include "support/archives.h"
#include "support/samples.h"
#include "vfarch/c.h"

namespace vfarch {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class CEdges : public testing::Test {
 protected:
  void SetUp() override {
    test::write_file(dir_ / "tree/log", test::log_lines(200'000, 1));
    test::write_file(dir_ / "tree/words", "one stone\n");
    std::filesystem::create_symlink("words", dir_ / "tree/link");
    const std::string tree = dir_ / "tree";
    const std::array<const char*, 2> inputs{tree.c_str(), nullptr};
    ASSERT_EQ(vfarch_pack(inputs.data(), path_.c_str(), nullptr, nullptr, nullptr), VFARCH_OK);
    ASSERT_EQ(vfarch_open(path_.c_str(), nullptr, &archive_), VFARCH_OK);
  }

  void TearDown() override { vfarch_close(archive_); }

  const test::TempDir dir_;
  const std::string path_ = dir_ / "a.vfa";
  vfarch_archive* archive_ = nullptr;
};

TEST_F(CEdges, ACallbacksFailureKeepsItsErrno) {
  vfarch_archive* other = nullptr;
  const auto denied = [](void*, std::uint64_t, void*, std::uint64_t) -> std::int64_t { return -EACCES; };
  EXPECT_EQ(vfarch_open_callback("name", 1000, denied, nullptr, nullptr, &other), VFARCH_ERROR_IO);
  EXPECT_EQ(vfarch_last_errno(), EACCES);
  EXPECT_THAT(vfarch_last_error(), HasSubstr("name: cannot read: Permission denied"));

  const auto too_much = [](void*, std::uint64_t, void*, std::uint64_t) -> std::int64_t { return INT64_MAX; };
  EXPECT_EQ(vfarch_open_callback("name", 1000, too_much, nullptr, nullptr, &other), VFARCH_ERROR_IO);
  EXPECT_EQ(other, nullptr);
}

TEST_F(CEdges, ACommandGivesRecordsUntilItIsStopped) {
  std::vector<std::string> seen;
  const auto note = [](void* context, const char* kind, const char* const* fields) -> std::int32_t {
    auto& all = *static_cast<std::vector<std::string>*>(context);
    for (all.emplace_back(kind); *fields != nullptr; ++fields) all.back().append(" ").append(*fields);
    return all.size() == 3;
  };
  const std::array<const char*, 3> settings{"string=one", "path=words", nullptr};
  EXPECT_EQ(vfarch_run("locate", archive_, settings.data(), nullptr, note, &seen), VFARCH_OK);
  EXPECT_THAT(seen, ElementsAre("place path=words offset=0", "place path=words offset=6"));
  EXPECT_EQ(vfarch_run("locate", archive_, settings.data(), nullptr, note, &seen), VFARCH_ERROR_STOPPED);
}

TEST_F(CEdges, ASettingThatIsWrongIsRefusedByName) {
  const auto refusal = [&](const char* command, std::vector<const char*> settings) {
    settings.push_back(nullptr);
    EXPECT_EQ(vfarch_run(command, nullptr, settings.data(), nullptr, nullptr, nullptr), VFARCH_ERROR_INVALID_ARGUMENT);
    return std::string(vfarch_last_error());
  };
  const std::string output = "output=" + (dir_ / "b.vfa");
  EXPECT_THAT(refusal("unheard-of", {}), HasSubstr("lacks the command 'unheard-of'"));
  EXPECT_THAT(refusal("check", {}), HasSubstr("'archive' is NULL"));
  EXPECT_THAT(refusal("pack", {"input=x"}), HasSubstr("'output' is missing"));
  for (const auto& [setting, words] : {std::pair("levle=3", "'levle' is unknown"),
                                       {"level=3x", "'level' is out of range, or no number"},
                                       {"memory=-1", "'memory' is out of range"},
                                       {"append=no", "'append' takes no value"},
                                       {"coding=best", "must be one of"},
                                       {"mtime=1.x", "'mtime' is out of range, or no number"},
                                       {"output=other", "'output' can be given only once"}}) {
    EXPECT_THAT(refusal("pack", {"input=x", output.c_str(), setting}), HasSubstr(words));
  }
}

TEST_F(CEdges, AnAnswerIsCutToItsBuffer) {
  std::string buffer = "#####";
  EXPECT_EQ(vfarch_read_link(archive_, "link", buffer.data(), 3), 5);
  EXPECT_EQ(buffer, "wor##");
  EXPECT_EQ(vfarch_get_attribute(archive_, "words", 0, "user.none", nullptr, 0), VFARCH_ERROR_NOT_FOUND);
  EXPECT_EQ(vfarch_last_errno(), ENODATA);
}

TEST_F(CEdges, ADirectoryNeedsRoomForItsLongestName) {
  vfarch_metadata entry{};
  std::array<char, VFARCH_MAX_NAME_SIZE + 1> names{};
  EXPECT_EQ(vfarch_read_directory(archive_, "", 2, &entry, 1, names.data(), names.size() - 1),
            VFARCH_ERROR_INVALID_ARGUMENT);
  EXPECT_EQ(vfarch_read_directory(archive_, "", 2, &entry, 1, names.data(), names.size()), 1);
  EXPECT_STREQ(names.data(), "words");
}

TEST_F(CEdges, ACallbackGetsTheRangesOfMatches) {
  std::vector<std::uint64_t> edges;
  const auto add = [](void* context, const vfarch_line* line) {
    for (const vfarch_range& match : std::span(line->matches, line->match_count)) {
      static_cast<std::vector<std::uint64_t>*>(context)->push_back(match.begin);
      static_cast<std::vector<std::uint64_t>*>(context)->push_back(match.end);
    }
    return 0;
  };
  EXPECT_EQ(vfarch_search(archive_, "words", "one", VFARCH_SEARCH_MATCH_RANGES, add, &edges), 1);
  EXPECT_THAT(edges, ElementsAre(0, 3, 6, 9));
}

TEST_F(CEdges, CursorsOutliveTheArchiveAndEndTheirThreads) {
  const std::int64_t expected = vfarch_search(archive_, "", "e", 0, nullptr, nullptr);
  vfarch_cursor* cursor = nullptr;
  vfarch_cursor* unfinished = nullptr;
  ASSERT_EQ(vfarch_open_search(archive_, "", "e", 0, &cursor), VFARCH_OK);
  ASSERT_EQ(vfarch_open_search(archive_, "", "e", 0, &unfinished), VFARCH_OK);
  vfarch_close(std::exchange(archive_, nullptr));
  vfarch_close_search(unfinished);
  const vfarch_line* const* lines = nullptr;
  std::int64_t total = 0;
  for (std::int64_t count = 0; (count = vfarch_next_lines(cursor, -1, &lines)) > 0;) total += count;
  EXPECT_EQ(total, expected);
  EXPECT_GT(total, 100);
  vfarch_close_search(cursor);
}

TEST_F(CEdges, TheStopFlagAndTheObserverStopWork) {
  const std::int32_t raised = 1;
  vfarch_set_stop_flag(&raised);
  EXPECT_EQ(vfarch_search(archive_, "", "e", 0, nullptr, nullptr), VFARCH_ERROR_STOPPED);
  vfarch_set_stop_flag(nullptr);
  const vfarch_observer impatient{.progress = [](void*, std::uint64_t, std::uint64_t) { return 1; }};
  EXPECT_EQ(vfarch_check(archive_, &impatient), VFARCH_ERROR_STOPPED);
  EXPECT_EQ(vfarch_check(archive_, nullptr), VFARCH_OK);
}

TEST_F(CEdges, NullAndUnknownOptionsAreRefused) {
  const std::array<const char*, 2> inputs{path_.c_str(), nullptr};
  const std::string output = dir_ / "b.vfa";
  const auto pack_with = [&](const vfarch_pack_options& options) {
    return vfarch_pack(inputs.data(), output.c_str(), &options, nullptr, nullptr);
  };
  vfarch_request request{};
  const std::vector<std::int64_t> results{pack_with({.input = 99}),
                                          pack_with({.flags = 1U << 30}),
                                          pack_with({.reserved = {0, 1}}),
                                          vfarch_pack(nullptr, output.c_str(), nullptr, nullptr, nullptr),
                                          vfarch_read_many(&request, 1, 0),
                                          vfarch_file_size(nullptr),
                                          vfarch_generation_count(nullptr),
                                          vfarch_get_generation(archive_, 0, nullptr),
                                          vfarch_read_link(archive_, "link", nullptr, 1),
                                          vfarch_next_lines(nullptr, 0, nullptr),
                                          vfarch_extract(archive_, nullptr, nullptr, 0, nullptr),
                                          vfarch_check(nullptr, nullptr)};
  EXPECT_THAT(results, testing::Each(VFARCH_ERROR_INVALID_ARGUMENT));
}

}  // namespace
}  // namespace vfarch
