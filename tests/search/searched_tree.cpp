#include "search/searched_tree.h"

#include <fcntl.h>

#include "read/reader.h"
#include "support/samples.h"

namespace vfarch::test {

std::map<std::string, std::string> SearchedTree::varied_files() {
  const std::string passage = prose(12000, 1);
  std::string repeats = "start";
  while (repeats.size() < 40000) repeats += "abcab\n";
  return {{"code", machine_code(140000, 2)},
          {"copy", passage},
          {"empty", ""},
          {"log", log_lines(20000, 3)},
          {"noise", random_bytes(9000, 4)},
          {"one", "a"},
          {"original", passage},
          {"quotes", "ab" + passage.substr(100, 9000) + "a" + passage.substr(2000, 9000)},
          {"repeats", repeats + std::string(30000, 'a') + "end"},
          {"sparse", "head\n" + std::string(80000, '\0') + "tail"},
          {"two letters", random_bytes(6000, 5, 2)}};
}

SearchedTree::SearchedTree(std::map<std::string, std::string> files, const PackOptions& options)
    : files_(std::move(files)) {
  write_files(files_);
  pack(PathsInput{{directory_ / "tree"}}, path(), options);
}

void SearchedTree::append(const std::map<std::string, std::string>& files, PackOptions options) {
  for (const auto& [name, bytes] : files) files_[name] = bytes;
  write_files(files);
  options.append = true;
  pack(PathsInput{{directory_ / "tree"}}, path(), options);
}

void SearchedTree::write_files(const std::map<std::string, std::string>& files) {
  for (const auto& [name, bytes] : files) {
    const std::string path = directory_ / ("tree/" + name);
    write_file(path, bytes);
    constexpr off_t kBlock = 4096;
    if (bytes.find(std::string(4 * kBlock, '\0'), kBlock) != kBlock) continue;
    const io::Descriptor file(::open(path.c_str(), O_WRONLY | O_CLOEXEC));
    ::fallocate(file.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, kBlock, 4 * kBlock);
  }
}

Archive SearchedTree::open(format::Kernel kernel) const {
  return read::Reader::archive(read::Reader::open(std::make_unique<const read::ArchiveFile>(path()), {}, {kernel}));
}

}  // namespace vfarch::test
