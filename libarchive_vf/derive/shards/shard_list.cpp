#include "derive/shards/shard_list.h"

#include <sys/stat.h>

#include <fmt/format.h>

#include "pack/input/disk_file.h"

namespace vfarch::packing {

void ShardItem::put(std::string& out) const {
  format::put_text(out, path);
  format::put_text(out, disk_path);
  for (const std::uint64_t number :
       {size, static_cast<std::uint64_t>(mtime.seconds), std::uint64_t{mtime.nanoseconds}, change_time, begin, end}) {
    format::put_varint(out, number);
  }
}

ShardItem ShardItem::take(format::Fields& fields) {
  return {.path = std::string(fields.text()),
          .disk_path = std::string(fields.text()),
          .size = fields.varint(),
          .mtime = {static_cast<std::int64_t>(fields.varint()), static_cast<std::uint32_t>(fields.varint())},
          .change_time = fields.varint(),
          .begin = fields.varint(),
          .end = fields.varint()};
}

std::string ShardFiles::name_of(std::size_t place) { return fmt::format("{:08x}", place); }

void ShardFiles::add(const ShardItem& item) {
  const NodeId node = tree_.add();
  tree_.assign(node, {.mode = S_IFREG, .seconds = item.mtime.seconds, .nanoseconds = item.mtime.nanoseconds});
  tree_.set_child(Tree::kRoot, name_of(files_.size()), node);

  const std::size_t shared = item.disk_path.ends_with(item.path) ? item.path.size() : 0;
  Source source{item.disk_path.substr(0, item.disk_path.size() - shared), item.path.size() - shared};
  if (item.is_piece()) source = {source.start, source.skipped, true, item.begin, item.size};
  if (sources_.empty() || sources_.back() != source) sources_.push_back(std::move(source));
  files_.push_back({node, item.end - item.begin, sources_.size() - 1}, item.path);
}

std::unique_ptr<InputFile> ShardFiles::open(const PendingFile& file) const {
  const Source& source = sources_[file.origin];
  auto opened = std::make_unique<DiskFile>(file, source.start + file.path.substr(source.skipped), follows_links_, tree_,
                                           reporter_);
  if (source.is_piece) opened->narrow(source.begin, source.whole_size);
  return opened;
}

}  // namespace vfarch::packing
