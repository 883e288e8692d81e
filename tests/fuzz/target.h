#pragma once

#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "format/base/bytes.h"
#include "vfarch/error.h"

namespace vfarch::fuzz {

struct Target {
  std::string_view name;
  /// Takes any bytes, and returns whether they made something that is valid throughout. Any exception is a finding.
  bool (*run)(std::string_view input);
  /// Inputs that are all valid.
  std::vector<std::string> (*seeds)();
};

extern const Target kContainer, kCatalog, kDictionary, kSegment, kIndex, kRepair, kReadTimes, kSelfIndex, kCompact;
extern const Target kPax, kCpio, kZip, kGzip, kNameList, kPattern, kTimes, kFingerprint, kStatement, kKeys;
inline const std::vector<const Target*> kTargets{
    &kContainer, &kCatalog, &kDictionary, &kSegment,  &kIndex,   &kRepair, &kReadTimes,   &kSelfIndex, &kCompact, &kPax,
    &kCpio,      &kZip,     &kGzip,       &kNameList, &kPattern, &kTimes,  &kFingerprint, &kStatement, &kKeys};

inline void expect(bool condition, const char* claim) {
  if (!condition) throw std::logic_error(std::string("it is not so that ") + claim);
}

/// Whether `work` ended without an Error, which is the only exception that bad input may cause.
bool succeeds(const auto& work) {
  try {
    work();
    return true;
  } catch (const Error&) {
    return false;
  }
}

/// What `work` returns, or nothing after an Error.
auto result_of(const auto& work) {
  std::optional<decltype(work())> result;
  succeeds([&] { result.emplace(work()); });
  return result;
}

/// For slow steps. It is true of one input in `count`, and mutation cannot learn to favour those.
inline bool one_in(unsigned count, std::string_view input) { return format::checksum(input) % count == 0; }

/// Takes choices from the front of an input, which goes on with zeros for ever.
class Choices {
 public:
  explicit Choices(std::string_view input) : rest_(input) {}

  std::string_view bytes(std::size_t most) {
    const std::string_view taken = rest_.substr(0, most);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  template <class T>
  T take() {
    T value = 0;
    bytes(sizeof value).copy(reinterpret_cast<char*>(&value), sizeof value);
    return value;
  }

  std::string_view rest() const { return rest_; }

 private:
  std::string_view rest_;
};

}  // namespace vfarch::fuzz
