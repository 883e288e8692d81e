#include "remote/cache_record.h"

#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <tuple>

#include <fmt/format.h>

#include "remote/http/digest.h"
#include "remote/http/text.h"

namespace vfarch::remote {
namespace {

constexpr std::size_t kMaxRecordSize = 16U << 20;

std::string short_digest(std::string_view text) { return hex(sha256(text).substr(0, 16)); }

CacheRecord::Stage stage_of(const std::string& identity, const Version& version) {
  CacheRecord::Stage stage{version.size};
  std::memcpy(&stage.seed, sha256(fmt::format("{}\n{} {}", identity, version.tag, version.size)).data(),
              sizeof stage.seed);
  return stage;
}

}  // namespace

CacheRecord CacheRecord::first(const std::string& identity, const Version& version) {
  return {version, {stage_of(identity, version)}};
}

CacheRecord CacheRecord::continued(const std::string& identity, const Version& later) const {
  CacheRecord next{later, stages, marks};
  // What lay beyond the marks was an unfinished append, and may have been written anew.
  for (Stage& stage : next.stages) stage.end = std::min(stage.end, marks.back().range().end());
  if (next.stages.back().end < later.size) next.stages.push_back(stage_of(identity, later));
  return next;
}

// A record is lines of a word, a number and a value. The first line is the digest of the others, which shows a torn
// one.

void CacheRecord::save(const CacheDirectory& directory, const std::string& identity) const {
  std::string text = fmt::format("version {} {}\n", version.size, percent_encode(version.tag));
  for (const Stage& stage : stages) text += fmt::format("stage {} {}\n", stage.end, stage.seed);
  for (const Excerpt& mark : marks) text += fmt::format("mark {} {}\n", mark.offset, percent_encode(mark.bytes));
  text.insert(0, short_digest(text) + '\n');
  const std::string name = short_digest(identity);
  directory.write(name, text.size(), [&](int file) {
    io::write_at(file, 0, text, name);
    std::ignore = ::ftruncate(file, static_cast<off_t>(text.size()));
  });
}

std::optional<CacheRecord> CacheRecord::load(const CacheDirectory& directory, const std::string& identity) {
  const io::Descriptor file = directory.open(short_digest(identity));
  const off_t size = file ? ::lseek(file.get(), 0, SEEK_END) : 0;
  std::string text(std::clamp<off_t>(size, 0, kMaxRecordSize), '\0');
  if (text.empty() || ::pread(file.get(), text.data(), text.size(), 0) != size) return std::nullopt;
  const std::string_view lines = std::string_view(text).substr(text.find('\n') + 1);
  if (!text.starts_with(short_digest(lines))) return std::nullopt;
  CacheRecord record;
  for (const std::string_view line : split(lines, '\n')) {
    const std::vector<std::string_view> words = split(line, ' ');
    if (words.size() != 3) return std::nullopt;
    const std::uint64_t number = to_number(words[1]).value_or(0);
    if (words[0] == "version") record.version = {percent_decode(words[2]), number};
    if (words[0] == "stage") record.stages.push_back({number, to_number(words[2]).value_or(0)});
    if (words[0] == "mark") record.marks.push_back({number, percent_decode(words[2])});
  }
  if (record.stages.empty() || record.stages.back().end != record.version.size) return std::nullopt;
  return record;
}

}  // namespace vfarch::remote
