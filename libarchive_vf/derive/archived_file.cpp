#include "derive/archived_file.h"

#include <fmt/format.h>

#include "format/base/digest.h"

namespace vfarch::packing {
namespace {

class ArchivedFile : public InputFile {
 public:
  ArchivedFile(const read::Reader& reader, const PendingFile& file)
      : reader_(reader),
        name_(fmt::format("{}: {}", reader.file().path(), file.path)),
        content_(read::CatalogCursor(reader.catalog()).content(file.origin)) {}

  std::uint64_t data_size() override { return content_.size - content_.hole_size; }

  std::string_view peek(std::uint64_t offset, std::span<char> buffer) override {
    return {buffer.data(), read_from(offset, buffer).data};
  }

  Portion next(std::span<char> buffer) override {
    const Portion piece = read_from(position_, buffer);
    position_ += piece.hole + piece.data;
    digest_.add_zeros(piece.hole);
    digest_.add({buffer.data(), piece.data});
    return piece;
  }

  void finish() override {
    if (format::Digest::of_file(digest_.share(), position_) == content_.digest) return;
    throw Error(ErrorKind::damaged, name_ + ": its bytes do not match the digest that was taken when it was packed");
  }

 private:
  Portion read_from(std::uint64_t offset, std::span<char> buffer) const try {
    Portion piece;
    if (offset >= content_.size) return piece;
    read::ExtentCursor cursor(reader_.catalog(), content_, offset);
    do {
      const format::Extent& extent = cursor.extent();
      if (extent.kind == format::ExtentKind::hole) {
        if (piece.data != 0) break;
        piece.hole += extent.end() - offset;
      } else {
        const std::size_t size = std::min<std::uint64_t>(buffer.size() - piece.data, extent.end() - offset);
        reader_.stream().read(extent, offset - extent.offset, buffer.subspan(piece.data, size));
        piece.data += size;
      }
      offset = extent.end();
    } while (piece.data < buffer.size() && cursor.next());
    return piece;
  } catch (const Error& error) {
    read::rethrow_naming(name_, error);
  }

  const read::Reader& reader_;
  std::string name_;
  format::ContentRecord content_;
  format::Digest digest_;
  std::uint64_t position_ = 0;
};

}  // namespace

std::unique_ptr<InputFile> open_archived(const read::Reader& reader, const PendingFile& file) {
  return std::make_unique<ArchivedFile>(reader, file);
}

}  // namespace vfarch::packing
