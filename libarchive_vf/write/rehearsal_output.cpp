#include "write/rehearsal_output.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "vfarch/tooling/remote.h"
#include "write/existing_file.h"

namespace vfarch::packing {
namespace {

/// The bytes of an archive up to `end`, and then those of a temporary file.
struct Rehearsed final : io::ByteSource {
  const std::string& name() const override { return path; }
  std::uint64_t size() const override { return end + added_size; }

  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const override {
    const std::size_t old = std::min<std::uint64_t>(buffer.size(), end - std::min(end, offset));
    if (const std::size_t got = old != 0 ? archive->read_at(offset, buffer.first(old)) : 0; got < old) return got;
    return old == buffer.size() ? old : old + io::read_at(added->get(), offset + old - end, buffer.subspan(old), path);
  }

  std::string path;
  std::shared_ptr<const io::ByteSource> archive;  ///< Null, and `end` 0, for a new one.
  std::uint64_t end = 0;
  std::shared_ptr<const io::Descriptor> added;
  std::uint64_t added_size = 0;
};

class RehearsalOutput final : public Output {
 public:
  RehearsalOutput(const std::string& location, bool append)
      : Output(shown_name(location)), identity_(tree::regular_file_at(location)), appends_(append) {
    bytes_.path = path();
    bytes_.added = std::make_shared<const io::Descriptor>(open_copy(path(), Reading::all));
    if (!append) return;
    bytes_.archive = io::open_source(location);
    bytes_.end = bytes_.archive->size();
  }

  void checkpoint() override {}
  std::shared_ptr<const io::ByteSource> written() const override { return std::make_shared<const Rehearsed>(bytes_); }
  bool is(tree::FileIdentity identity) const override { return identity == identity_; }
  bool replaces(tree::FileIdentity identity) const override { return !appends_ && is(identity); }

 private:
  void put(std::string_view bytes) override {
    io::write_at(bytes_.added->get(), bytes_.added_size, bytes, "a dry run's temporary file, in TMPDIR or /var/tmp");
    bytes_.added_size += bytes.size();
  }

  void cut(std::uint64_t end) override {
    bytes_.end = std::min(bytes_.end, end);
    bytes_.added_size = end - bytes_.end;
  }

  void finish(const Progress& /*progress*/) override {}

  std::optional<tree::FileIdentity> identity_;
  bool appends_;
  Rehearsed bytes_;
};

}  // namespace

std::unique_ptr<Output> create_rehearsal(const std::string& path, bool append, bool overwrite) {
  // Only for their Errors.
  if (path != "-" && !is_url(path)) {
    if (append) lock_for_appending(path);
    if (!append) Output::create(path, overwrite);
  }
  return std::make_unique<RehearsalOutput>(path, append);
}

}  // namespace vfarch::packing
