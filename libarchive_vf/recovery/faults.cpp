#include "recovery/faults.h"

#include <algorithm>

#include "format/base/bytes.h"

namespace vfarch::recovery {

void Faults::add(std::string cause) {
  const std::lock_guard lock(mutex_);
  causes_.insert(std::move(cause));
}

std::string Faults::cause_of(const Error& error) const {
  const ErrorFacts& facts = error.facts();
  return facts.file.empty() || facts.file == path_ ? facts.cause : error.what();
}

bool Faults::empty() const {
  const std::lock_guard lock(mutex_);
  return causes_.empty();
}

std::vector<std::string> Faults::list() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> all(causes_.begin(), causes_.end());
  // Shorter messages first, so that those which differ only in an offset come in the order of their offsets.
  std::ranges::stable_sort(all, {}, [](const std::string& cause) { return cause.size(); });
  return all;
}

}  // namespace vfarch::recovery
