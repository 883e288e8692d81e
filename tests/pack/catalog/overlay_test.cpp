// An append edits the catalog's tables. Here random inputs are appended, beside a naive model of the whole tree.

#include <sys/stat.h>
#include <sys/xattr.h>

#include <filesystem>
#include <random>

#include <fmt/format.h>

#include "support/archives.h"
#include "vfarch/tooling/check.h"

namespace vfarch::packing {
namespace {

namespace fs = std::filesystem;

/// For each path: "/" for a directory, "->" and a link's target, or a file's bytes, which tell its inode from any
/// other.
using Model = std::map<std::string, std::string>;

Model model_of(const Archive& archive, std::map<std::string, InodeNumber>& numbers) {
  Model model;
  std::map<std::string, InodeNumber> files;
  numbers.clear();
  archive.walk("", [&](const std::string& path, const Stat& stat) {
    numbers[path] = stat.inode;
    if (S_ISREG(stat.mode)) {
      model[path] = test::read_range(archive.open_file(stat.inode), 0, stat.size);
      EXPECT_EQ(files.try_emplace(model[path], stat.inode).first->second, stat.inode) << path;
    } else if (!path.empty()) {
      model[path] = S_ISDIR(stat.mode) ? "/" : "->" + archive.link_target(stat.inode);
    }
    return true;
  });
  return model;
}

void lay_over(Model& model, const Model& input) {
  for (const auto& [path, what] : input) {
    if (what != "/") model.erase(model.lower_bound(path + '/'), model.lower_bound(path + char{'/' + 1}));
    model[path] = what;
  }
}

class Overlay : public testing::Test {
 protected:
  /// Makes up to `count` paths on disk.
  Model make_input(std::size_t count) {
    fs::remove_all(source_);
    fs::create_directory(source_);
    Model input;
    std::string last_file;
    while (count-- > 0) {
      std::string path = fmt::format("d{}", random_() % 12);
      for (std::uint64_t depth = random_() % 64; depth != 0; depth /= 8) {
        if (input.try_emplace(path, "/").first->second != "/") break;
        fs::create_directory(source_ / path);
        path += fmt::format("/{}", random_() % 20);
      }
      if (input.contains(path) || (count > 100 && std::ranges::count(path, '/') < 2)) continue;
      const std::uint64_t kind = random_() % 8;
      if (kind == 0) {
        fs::create_symlink("target", source_ / path);
        input[path] = "->target";
      } else if (kind <= 2 && !last_file.empty()) {
        fs::create_hard_link(source_ / last_file, source_ / path);
        input[path] = input[last_file];
      } else {
        test::write_file(source_ / path, input[path] = fmt::format("file {}", ++files_));
        // Few enough that the last of them comes and goes. A filesystem without attributes only tests less.
        if (count < 10 && random_() % 8 == 0) ::setxattr((source_ / path).c_str(), "user.a", "b", 1, 0);
        last_file = path;
      }
    }
    return input;
  }

  test::TempDir dir_;
  fs::path source_ = dir_ / "source";
  std::string path_ = dir_ / "test.vfa";
  std::mt19937_64 random_{1};
  int files_ = 0;
};

TEST_F(Overlay, EveryGenerationIsTheModelsAndPassesTheCheck) {
  Model model;
  std::map<std::string, InodeNumber> numbers;
  for (int round = 0; round < 24; ++round) {
    const bool is_large = round % 8 == 0 || round == 13;
    const bool is_snapshot = round == 8 || round == 21;
    const Model input = make_input(is_large ? 3000 : 12);
    pack(PathsInput{{source_}}, path_, {.level = 1, .append = true, .delete_missing = is_snapshot});
    const Model before = is_snapshot ? std::exchange(model, {}) : model;
    const std::map<std::string, InodeNumber> numbers_before = numbers;
    lay_over(model, input);
    ASSERT_TRUE(model_of(Archive::open(path_), numbers) == model) << round;
    for (const auto& [path, what] : model) {
      const auto earlier = before.find(path);
      if (earlier != before.end() && earlier->second == what) {
        ASSERT_EQ(numbers.at(path), numbers_before.at(path)) << round << ' ' << path;
      }
    }
  }
  EXPECT_THAT(check(path_).faults, testing::IsEmpty());
}

}  // namespace
}  // namespace vfarch::packing
