// The input is the payload of a section of read times, before it is compressed.

#include "format/catalog/read_times.h"

#include "format/base/zstd_frame.h"
#include "fuzz/target.h"

namespace vfarch::fuzz {
namespace {

using format::ReadTimes;

bool run(std::string_view input) {
  const std::string bytes(input);
  const auto times = result_of([&] { return ReadTimes::decode(format::compress_parts({&bytes, 1}, 1)); });
  if (!times) return false;
  const ReadTimes again = ReadTimes::decode(times->encode(1));
  expect(again.generation == times->generation && again.runs.size() == times->runs.size(), "read times are kept");
  for (const ReadTimes::Run& each : times->runs) {
    expect(again.of(each.first_inode) == each.time, "an inode has the time of its run");
  }
  return true;
}

std::vector<std::string> seeds() {
  const ReadTimes times{7, {{1, {1'700'000'000'123'456'789, 2}}, {300, {}}, {format::kMaxOffset, {1, 1}}}};
  return {format::decompress(times.encode(1), format::kMaxCompressedSize, "a seed")};
}

}  // namespace

const Target kReadTimes{"read_times", run, seeds};

}  // namespace vfarch::fuzz
