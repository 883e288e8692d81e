// The parts of other archivers' formats that we parse ourselves.
//
// pax: the input is the records of a global header, a NUL, and the records of a member's own. They get their header
//      blocks and checksums here, and the tar is read as vfpack reads it.
// cpio: the input is a cpio file.
// zip: the input is a zip, of which the directory is read and the names are decoded.

#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <numeric>
#include <set>

#include <fmt/format.h>

#include "fuzz/exercise.h"
#include "fuzz/target.h"
#include "tree/tar/cpio_reader.h"
#include "tree/tar/tar_header.h"
#include "tree/tar/tar_reader.h"
#include "tree/tar/zip_names.h"
#include "vfarch/tooling/utf8.h"

namespace vfarch::fuzz {
namespace {

using namespace std::string_literals;

class CheckingSink : public tree::MemberSink {
 public:
  void add(std::string_view path, const tree::Metadata& metadata, tree::ContentSource* content) override {
    expect(S_ISREG(metadata.mode) == (content != nullptr), "just the regular files have content");
    take(path, content);
  }

  void add_link(std::string_view path, std::string_view target, tree::ContentSource* content) override {
    has_dangling_link |= !paths_.contains(std::string(target));
    take(path, content);
  }

  void problem(const std::string& /*message*/) override { has_problem = true; }
  void notice(const std::string& /*message*/) override {}
  bool wants(std::string_view /*path*/) const override { return true; }

  bool has_problem = false;
  bool has_dangling_link = false;

 private:
  void take(std::string_view path, tree::ContentSource* content) {
    paths_.emplace(path);
    std::array<char, 100> buffer;
    while (content != nullptr && content->next(buffer).data != 0) {
    }
  }

  std::set<std::string> paths_;
};

bool reads(std::string_view bytes, decltype(tree::read_tar) read, CheckingSink& sink) {
  const MemoryFile file(bytes);
  return succeeds([&] { read(*io::stream_file(file.descriptor(), "input"), "input", sink); }) && !sink.has_problem;
}

std::string tar_entry(char type, std::string_view body) {
  std::string block(tree::kTarBlockSize, '\0');
  const auto set = [&](std::size_t offset, const std::string& text) { block.replace(offset, text.size(), text); };
  set(0, "name");
  set(100, "0000644");
  set(124, fmt::format("{:011o}", body.size()));
  set(148, "        "s + type);
  set(257, "ustar\0"s + "00");
  set(148, fmt::format("{:06o}", std::accumulate(block.begin(), block.end(), 0)) + '\0');
  return block.append(body) + tree::tar_padding(body.size());
}

bool run_pax(std::string_view input) {
  const std::size_t end = std::min(input.find('\0'), input.size());
  const std::string tar = tar_entry('g', input.substr(0, end)) +
                          tar_entry('x', input.substr(std::min(end + 1, input.size()))) + tar_entry('0', "text") +
                          tar_entry('5', "") + std::string(2 * tree::kTarBlockSize, '\0');
  CheckingSink sink;
  return reads(tar, tree::read_tar, sink);
}

std::vector<std::string> pax_seeds() {
  // A length counts itself, and here has two digits.
  const auto records = [](std::initializer_list<std::string_view> texts) {
    std::string bytes;
    for (const std::string_view text : texts) bytes += fmt::format("{} {}\n", text.size() + 4, text);
    return bytes;
  };
  return {records({"uid=1234", "gname=staff", "mtime=-1.25", "SCHILY.xattr.user.a%3D=b"}) + '\0' +
              records({"path=other", "uid=77"}),
          records({"comment=none", "linkpath=there", "SCHILY.acl.default=user::rwx,group::r--,other::---"}) + '\0' +
              records({"mtime=-7.000000001", "RHT.security.selinux=label",
                       "SCHILY.acl.access=user::rw-,user:5:r--,group::r--,mask::r--,other::---"})};
}

bool run_cpio(std::string_view input) {
  CheckingSink sink;
  const bool is_valid = reads(input, tree::read_cpio, sink);
  expect(!sink.has_dangling_link, "a hard link leads to an earlier member");
  return is_valid;
}

std::vector<std::string> cpio_seeds() {
  std::string odc;
  std::string crc;
  for (const auto& [name, mode, data] : {std::tuple("d"s, S_IFDIR, ""s),
                                         {"a", S_IFREG, ""},
                                         {"b", S_IFREG, "text"},
                                         {"c", S_IFREG, "text"},
                                         {"l", S_IFLNK, "a"},
                                         {"TRAILER!!!", 0, ""}}) {
    odc += fmt::format("070707{0:06o}{0:06o}{1:06o}{0:06o}{0:06o}{0:06o}{0:06o}{0:011o}{2:06o}{3:011o}{4}", 2, mode,
                       name.size() + 1, data.size(), (name + '\0').append(data));
    crc += fmt::format("070702{0:08x}{1:08x}{0:08x}{0:08x}{0:08x}{0:08x}{2:08x}{0:032x}{3:08x}{4:08x}", 2, mode,
                       data.size(), name.size() + 1, std::accumulate(data.begin(), data.end(), 0));
    for (const std::string& part : {name + '\0', data}) crc.append(part).append(-crc.size() % 4, '\0');
  }
  return {odc, crc, "\xC7\x71"s + std::string(18, '\0') + "\13\0\0\0\0\0TRAILER!!!\0\0"s};
}

bool run_zip(std::string_view input) {
  const MemoryFile file(input);
  const io::Descriptor descriptor(::dup(file.descriptor()));
  const std::string name = "input";
  const auto directory = result_of([&] { return tree::read_zip_directory({descriptor, name}); });
  if (!directory) return false;
  expect(directory->origin <= directory->comment && directory->comment <= input.size(), "the zip lies in the file");
  CheckingSink sink;
  for (const std::string charset : {"", "SHIFT_JIS"}) {
    tree::ZipNames names(charset, name, sink);
    for (const tree::ZipEntry& entry : directory->entries) {
      expect(is_utf8(names.path_of(entry).value_or("")), "a decoded name is UTF-8");
    }
  }
  return true;
}

std::vector<std::string> zip_seeds() {
  const std::string name = "\x95\\\\a";
  const std::string extra = "\1\0\x08\0"s + std::string(8, '\0') + "up\6\0\1abcde"s;
  std::string entry = "PK\1\2" + std::string(24, '\0');
  format::put<std::uint16_t>(entry, name.size());
  format::put<std::uint16_t>(entry, extra.size());
  entry += std::string(10, '\0') + "\xFF\xFF\xFF\xFF" + name + extra;
  std::string end = "PK\5\6\0\0\0\0\1\0\1\0"s;
  format::put<std::uint32_t>(end, entry.size());
  end += std::string(6, '\0');
  std::string end64 = "PK\6\6" + std::string(28, '\0');
  for (const std::size_t number : {std::size_t{1}, entry.size(), std::size_t{0}})
    format::put<std::uint64_t>(end64, number);
  end64 += "PK\6\7" + std::string(16, '\0');
  return {entry + end, "#!launcher\n" + entry + end64 + end};
}

}  // namespace

const Target kPax{"pax", run_pax, pax_seeds};
const Target kCpio{"cpio", run_cpio, cpio_seeds};
const Target kZip{"zip", run_zip, zip_seeds};

}  // namespace vfarch::fuzz
