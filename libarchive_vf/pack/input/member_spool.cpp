#include "pack/input/member_spool.h"

#include <algorithm>

#include "format/base/bytes.h"

namespace vfarch::packing {
namespace {

constexpr std::size_t kSpoolBuffer = 256U << 10;

class SpooledFile final : public InputFile {
 public:
  SpooledFile(const keys::ScratchFile& spool, const FileFacts& file) : spool_(spool), file_(file) {}

  std::uint64_t data_size() override { return file_.size; }
  void finish() override {}

  std::string_view peek(std::uint64_t offset, std::span<char> buffer) override {
    buffer = buffer.first(std::min<std::uint64_t>(buffer.size(), file_.size - std::min(offset, file_.size)));
    return {buffer.data(), spool_.read_at(file_.origin + offset, buffer)};
  }

  Portion next(std::span<char> buffer) override {
    const std::size_t size = peek(position_, buffer).size();
    position_ += size;
    return {.data = size};
  }

 private:
  const keys::ScratchFile& spool_;
  FileFacts file_;
  std::uint64_t position_ = 0;
};

}  // namespace

void MemberSpool::add(NodeId node, std::string_view path, tree::ContentSource& content) {
  if (!file_) file_.emplace(kName);
  const std::uint64_t start = size_;
  const auto buffer = format::make_array<char>(kSpoolBuffer);
  for (tree::ContentSource::Portion portion;
       portion = content.next({buffer.get(), kSpoolBuffer}), portion.hole + portion.data != 0;) {
    if (portion.hole + portion.data > format::kMaxOffset - size_)
      throw Error(ErrorKind::refused, "a file is larger than 8 EiB");
    file_->add_hole({size_, portion.hole});
    size_ += portion.hole;
    file_->write_at(size_, {buffer.get(), portion.data});
    size_ += portion.data;
  }
  files_.add({node, size_ - start, start}, path);
}

std::unique_ptr<InputFile> MemberSpool::open(const PendingFile& file) const {
  return open_spooled(file_.value(), file);
}

std::unique_ptr<InputFile> open_spooled(const keys::ScratchFile& spool, const FileFacts& file) {
  return std::make_unique<SpooledFile>(spool, file);
}

}  // namespace vfarch::packing
