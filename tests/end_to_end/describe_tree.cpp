#include "end_to_end/describe_tree.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <set>
#include <system_error>

#include <fmt/format.h>

namespace vfarch::test {
namespace {

template <class Result>
Result checked(Result result, const std::string& path) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), path);
  return result;
}

std::size_t hash(std::string_view bytes) { return std::hash<std::string_view>()(bytes); }

std::string describe_content(const std::string& path, off_t size) {
  const int file = checked(open(path.c_str(), O_RDONLY), path);
  std::string text = fmt::format(" size={}", size);
  for (off_t data = lseek(file, 0, SEEK_DATA); data >= 0; data = lseek(file, data, SEEK_DATA)) {
    std::string bytes(checked(lseek(file, data, SEEK_HOLE), path) - data, '\0');
    bytes.resize(checked(pread(file, bytes.data(), bytes.size(), data), path));
    text += fmt::format(" data@{}+{}={:x}", data, bytes.size(), hash(bytes));
    data += std::max<off_t>(static_cast<off_t>(bytes.size()), 1);
  }
  close(file);
  return text;
}

std::string describe_attributes(const std::string& path) {
  std::string names(65536, '\0');
  names.resize(checked(llistxattr(path.c_str(), names.data(), names.size()), path));
  std::set<std::string> sorted;
  for (std::size_t start = 0; start < names.size(); start = names.find('\0', start) + 1) sorted.insert(&names[start]);
  std::string text;
  for (const std::string& name : sorted) {
    std::string value(65536, '\0');
    value.resize(checked(lgetxattr(path.c_str(), name.c_str(), value.data(), value.size()), path));
    text += fmt::format(" [{}]={:x}", name, hash(value));
  }
  return text;
}

class Describer {
 public:
  /// `handle` is a short path to the same file as `path`, which may be too long for the kernel.
  void visit(const std::string& handle, const std::string& path) {
    struct stat status {};
    checked(lstat(handle.c_str(), &status), path);
    std::string& text = tree[path];
    text = fmt::format("mode={:o} owner={}:{} mtime={}.{:09} links={} device={:x}", status.st_mode, status.st_uid,
                       status.st_gid, status.st_mtim.tv_sec, status.st_mtim.tv_nsec, status.st_nlink, status.st_rdev);
    if (const auto [first, is_new] = first_names_.try_emplace(status.st_ino, path); !is_new) {
      text += " same-as=" + first->second;
    }
    text += describe_attributes(handle);
    if (S_ISREG(status.st_mode)) text += describe_content(handle, status.st_size);
    if (S_ISLNK(status.st_mode)) {
      std::array<char, 4096> target{};
      text +=
          " -> " + std::string(target.data(), checked(readlink(handle.c_str(), target.data(), target.size()), path));
    }
    if (S_ISDIR(status.st_mode)) visit_children(handle, path);
  }

  TreeDescription tree;

 private:
  void visit_children(const std::string& handle, const std::string& path) {
    DIR* directory = fdopendir(checked(open(handle.c_str(), O_RDONLY | O_DIRECTORY), path));
    std::set<std::string> names;
    while (const dirent* entry = readdir(directory)) names.insert(entry->d_name);
    for (const std::string& name : names) {
      if (name == "." || name == "..") continue;
      visit(fmt::format("/proc/self/fd/{}/{}", dirfd(directory), name), fmt::format("{}/{}", path, name));
    }
    closedir(directory);
  }

  std::map<ino_t, std::string> first_names_;
};

}  // namespace

TreeDescription describe_tree(const std::string& directory) {
  Describer describer;
  describer.visit(directory, ".");
  return describer.tree;
}

std::string differences(const TreeDescription& expected, const TreeDescription& actual) {
  std::string text;
  const auto add_unmatched = [&](char sign, const TreeDescription& tree, const TreeDescription& other) {
    for (const auto& [path, line] : tree) {
      const auto found = other.find(path);
      if (found == other.end() || found->second != line) text += fmt::format("{} {:.80}: {:.400}\n", sign, path, line);
    }
  };
  add_unmatched('-', expected, actual);
  add_unmatched('+', actual, expected);
  return text;
}

}  // namespace vfarch::test
