#include "vfarch/writer.h"

#include <sys/stat.h>

#include <filesystem>

#include <gtest/gtest.h>

#include "support/archives.h"
#include "support/samples.h"
#include "vfarch/tooling/check.h"

namespace vfarch {
namespace {

using test::FailsWith;

class Writing : public testing::Test {
 protected:
  test::Files files() const {
    EXPECT_EQ(check(path_, {}).faults, std::vector<std::string>());
    return test::read_files(Archive::open(path_));
  }

  const test::TempDir work_;
  const std::string path_ = work_ / "a.vfa";
};

TEST_F(Writing, EveryKindOfMemberComesBack) {
  Writer out(path_);
  out.add("d/e/file", "text", {.mode = 04711, .mtime = Timestamp{5, 6}});
  out.add("./empty", "");
  out.add_directory("d", {.mode = 0700});
  out.add_symlink("link", "../elsewhere");
  out.add_hard_link("again", "d/e/file");
  out.open("opened").close();
  EXPECT_EQ(out.commit().new_files, 5U);
  EXPECT_EQ(files(), (test::Files{{"again", "text"}, {"d/e/file", "text"}, {"empty", ""}, {"opened", ""}}));
  const Archive archive = Archive::open(path_);
  EXPECT_EQ(archive.resolve("again").inode, archive.resolve("d/e/file").inode);
  EXPECT_EQ(archive.resolve("again").mode, S_IFREG | 04711U);
  EXPECT_EQ(archive.resolve("again").mtime, (Timestamp{5, 6}));
  EXPECT_EQ(archive.resolve("empty").mode, S_IFREG | 0644U);
  EXPECT_EQ(archive.resolve("d").mode, S_IFDIR | 0700U);
  EXPECT_EQ(archive.link_target(archive.lookup(kRootInode, "link").value().inode), "../elsewhere");
}

TEST_F(Writing, OpenMembersTakeTurnsAndAreStoredOnce) {
  const test::Files wanted{{"a", test::random_bytes(3U << 20, 1)}, {"b", test::random_bytes(2'500'000, 2)}, {"c", "c"}};
  for (const bool is_again : {false, true}) {
    Writer out(path_, {.append = true});
    Writer::File a = out.open("a");
    Writer::File b = out.open("b");
    for (std::size_t at = 0, step = 70'001; at < wanted.at("a").size(); at += step) {
      a.write(std::string_view(wanted.at("a")).substr(at, step));
      if (at < wanted.at("b").size()) b.write(std::string_view(wanted.at("b")).substr(at, step));
    }
    out.add("c", "c");
    a.close();
    b.close();
    EXPECT_THAT([&] { a.write("more"); }, FailsWith(ErrorKind::invalid_argument, "is closed"));
    EXPECT_EQ(out.commit().written_bytes < 5000, is_again);
    EXPECT_TRUE(files() == wanted);
  }
}

TEST_F(Writing, AWrongMemberIsRefusedAndChangesNothing) {
  Writer out(path_);
  out.add("d/file", "first");
  out.add_symlink("link", "d");
  out.add_directory("");
  for (const std::string& path : std::vector<std::string>{"d/file",
                                                          "d//./file",
                                                          "d",
                                                          "d/file/x",
                                                          "link/x",
                                                          "",
                                                          "new/",
                                                          "/a",
                                                          "../a",
                                                          "new/../a",
                                                          {"new/a\0b", 7},
                                                          "new/" + std::string(1025, 'a')}) {
    EXPECT_THAT([&] { out.add(path, "second"); }, FailsWith(ErrorKind::invalid_argument, path_)) << path;
    EXPECT_THAT([&] { out.add_hard_link(path, "d/file"); }, FailsWith(ErrorKind::invalid_argument, path_)) << path;
  }
  for (const char* target : {"d", "none", "", "../d/file", "link/file"})
    EXPECT_THAT([&] { out.add_hard_link("new", target); }, FailsWith(ErrorKind::invalid_argument, "no earlier file"));
  EXPECT_THAT([&] { out.add_directory("."); }, FailsWith(ErrorKind::invalid_argument, "added before"));
  EXPECT_THAT([&] { out.add_symlink("new", ""); }, FailsWith(ErrorKind::invalid_argument, "target"));
  EXPECT_THAT([&] { out.add("new", "", {.mode = 010644}); }, FailsWith(ErrorKind::invalid_argument, "mode"));
  EXPECT_EQ(out.commit().inodes, 4U);
  EXPECT_EQ(files(), (test::Files{{"d/file", "first"}}));
}

TEST_F(Writing, NothingIsCommittedUnlessAllWentWell) {
  Writer(path_).add("a", "a");
  EXPECT_TRUE(std::filesystem::is_empty(work_ / ""));
  Writer(path_).commit();
  const std::string before = test::read_file(path_);
  std::optional<Writer> out(std::in_place, path_, PackOptions{.append = true});
  Writer::File file = out->open("unclosed");
  file.write(test::random_bytes(40U << 20, 1));
  EXPECT_THAT([&] { out->commit(); }, FailsWith(ErrorKind::invalid_argument, "unclosed: was not closed"));
  out.emplace(path_, PackOptions{.append = true, .progress = [](const PackProgress&) { throw std::range_error(""); }});
  EXPECT_THAT([&] { file.close(); }, FailsWith(ErrorKind::invalid_argument, "abandoned"));
  EXPECT_THROW(out->add("a", "a"), std::range_error);
  EXPECT_THAT([&] { out->commit(); }, FailsWith(ErrorKind::invalid_argument, "has failed"));
  EXPECT_TRUE(test::read_file(path_) == before);
}

/// A frame whose blocks are stored as they are.
std::string raw_zstd_frame(std::string_view bytes) {
  std::string frame("\x28\xb5\x2f\xfd\x00\x38", 6);
  while (!bytes.empty()) {
    const std::string_view block = bytes.substr(0, 100'000);
    bytes.remove_prefix(block.size());
    const std::size_t head = block.size() << 3 | (bytes.empty() ? 1 : 0);
    for (const int shift : {0, 8, 16}) frame += static_cast<char>(head >> shift);
    frame += block;
  }
  return frame;
}

TEST_F(Writing, TheCapOnThePackersMemoryLimitsADecompressorsWindow) {
  std::string frame = raw_zstd_frame("text");
  frame[5] = '\x88';  // A window of 128 MiB.
  Writer out(path_, {.decompress = true, .packer_memory = 64U << 20});
  out.add("wide.zst", frame);
  out.commit();
  EXPECT_EQ(files(), (test::Files{{"wide.zst", frame}}));
}

TEST_F(Writing, TheOptionsOfAPackApply) {
  const std::string large = test::random_bytes(1'500'000, 1);
  Writer out(path_, {.prefix = "top", .excludes = {"*.key"}, .decompress = true, .dereference = true});
  for (const char* name : {"large.zst", "large.key"}) {
    Writer::File file = out.open(name);
    file.write(raw_zstd_frame(large));
    file.close();
  }
  out.add("small.zst", raw_zstd_frame("small"));
  out.add_symlink("link.zst", "small.zst");
  out.commit();
  EXPECT_TRUE(files() == (test::Files{{"top/large", large}, {"top/link", "small"}, {"top/small", "small"}}));
  for (const PackOptions& options :
       {PackOptions{.one_file_system = true}, {.charset = "raw"}, {.checkpoint_seconds = 1}})
    EXPECT_THAT([&] { Writer(work_ / "b.vfa", options).commit(); }, FailsWith(ErrorKind::invalid_argument, "--"));
}

}  // namespace
}  // namespace vfarch
