#include "recovery/sealed_check.h"

#include <algorithm>
#include <cerrno>
#include <mutex>
#include <set>
#include <utility>

#include <fmt/format.h>

#include "recovery/faults.h"
#include "recovery/ranges.h"

namespace vfarch::recovery {
namespace {

void check_key_copies(const read::SealedFile& file, const CheckOptions& options, std::vector<std::string>& faults) {
  bool are_equal = true;
  for (const std::uint64_t offset : format::kKeysAreaOffsets) {
    if (offset + format::kKeysAreaSize > file.source()->size()) continue;
    const std::string bytes = file.read({offset, format::kKeysAreaSize});
    const std::optional<format::KeysArea> copy = format::KeysArea::decode(bytes);
    if (!copy || copy->file_id != file.area().file_id ||
        bytes.find_first_not_of('\0', format::KeysArea::size_in(bytes)) != std::string::npos) {
      faults.push_back(fmt::format("the copy of its keys at byte {} is damaged", offset));
    } else {
      are_equal = are_equal && copy == file.area();
    }
  }
  if (!are_equal && options.warn)
    options.warn(file.name() +
                 ": the copies of its keys differ, as they do if 'vfarch key' was interrupted; run that again");
}

/// Nothing if no key was given, unless a signature is to be verified.
std::optional<read::Unlocked> unlock_if_possible(const read::SealedFile& file, const Keys& keys) {
  try {
    return read::Unlocked::of(file, keys);
  } catch (const Error& error) {
    if (error.facts().number != ENOKEY || !keys.trust.empty()) throw;
    return std::nullopt;
  }
}

}  // namespace

std::shared_ptr<const read::SealedSource> salvage(read::Unlocked archive) {
  std::uint64_t blocks = format::blocks_in(archive.file.source()->size());
  while (blocks != 0 && !survives([&] { archive.inner_size(blocks); })) --blocks;
  return std::make_shared<const read::SealedSource>(std::move(archive), read::SealedEnd{blocks});
}

CheckReport check_sealed(const read::SealedFile& file, const CheckOptions& options,
                         const std::function<CheckReport(std::shared_ptr<const io::ByteSource>)>& check_inner) {
  std::mutex mutex;
  std::set<std::uint64_t> flawed;
  const auto on_flaw = [&](std::uint64_t number) {
    const std::lock_guard lock(mutex);
    flawed.insert(number);
  };
  const read::SealedEnd end = file.find_end();
  CheckReport report;
  if (std::optional<read::Unlocked> archive = unlock_if_possible(file, options.keys)) {
    archive->on_flaw = on_flaw;
    const auto inner = salvage(*std::move(archive));
    if (inner->size() != 0) report = check_inner(inner);
    if (inner->end().size() < end.size())
      report.faults.push_back(fmt::format("the encrypted blocks from byte {} on have been changed",
                                          std::max(inner->end().size(), format::block_offset(0))));
  } else {
    report.is_without_key = true;
    const std::uint64_t count = format::blocks_in(file.source()->size());
    file.for_each_block(0, count, [&](std::uint64_t number, std::string_view block) {
      if (!file.is_sound(number, block)) on_flaw(number);
      if (options.progress && (number % 256 == 0 || number + 1 == count))
        options.progress(format::end_of_blocks(number + 1), file.source()->size());
    });
  }
  report.archive_bytes = file.source()->size();

  // Where a block is named below, what reading it has said adds nothing.
  std::set<std::string> said;
  for (const std::uint64_t number : flawed) said.insert(read::changed_block(number));
  std::erase_if(report.faults, [&](const std::string& fault) { return said.contains(fault); });
  Ranges ranges;
  for (const std::uint64_t number : flawed) extend(ranges, {format::block_offset(number), format::kSealedBlockSize});
  std::vector<std::string> faults;
  check_key_copies(file, options, faults);
  for (const ByteRange& range : ranges)
    faults.push_back(fmt::format("the encrypted bytes {}-{} fail their checksum", range.offset, range.end() - 1));
  if (end.blocks == 0 || end.tail != read::Tail::none) faults.push_back(file.describe_tail(end));
  report.faults.insert(report.faults.begin(), faults.begin(), faults.end());
  return report;
}

}  // namespace vfarch::recovery
