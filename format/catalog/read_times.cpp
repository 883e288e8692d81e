#include "format/catalog/read_times.h"

#include <algorithm>
#include <utility>

#include "format/base/zstd_frame.h"

namespace vfarch::format {
namespace {

constexpr std::string_view kReadTimesName = "the section of read times";

}  // namespace

ReadTime ReadTimes::of(std::uint64_t inode) const {
  const auto next = std::ranges::upper_bound(runs, inode, {}, &Run::first_inode);
  return next == runs.begin() ? ReadTime() : std::prev(next)->time;
}

std::string ReadTimes::encode(int zstd_level) const {
  std::string out;
  put<std::uint32_t>(out, generation);
  std::uint64_t previous = 0;
  for (const Run& run : runs) {
    put_varint(out, run.first_inode - std::exchange(previous, run.first_inode));
    put<std::uint64_t>(out, run.time.start);
    put<std::uint32_t>(out, run.time.place);
  }
  return compress_parts({&out, 1}, zstd_level);
}

ReadTimes ReadTimes::decode(std::string_view payload) {
  const std::string bytes = decompress(payload, kMaxCompressedSize, kReadTimesName);
  Fields fields(bytes, kReadTimesName);
  ReadTimes times{.generation = fields.take<std::uint32_t>()};
  for (std::uint64_t inode = 0; !fields.rest().empty();) {
    const std::uint64_t step = fields.varint();
    if (step == 0 || step > kMaxOffset - inode) fields.fail("has inode numbers that do not rise, or are too high");
    if (times.runs.size() == kMaxRuns) fields.fail("has too many runs");
    inode += step;
    times.runs.push_back({inode, {fields.take<std::uint64_t>(), fields.take<std::uint32_t>()}});
  }
  return times;
}

}  // namespace vfarch::format
