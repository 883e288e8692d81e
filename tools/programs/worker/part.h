#pragma once

#include <functional>
#include <span>

#include "message.h"
#include "vfarch/search.h"

namespace vfarch::worker {

/// One task of a search: an archive, or a run of its files.
struct Part {
  std::string location;
  std::string from;  ///< As for limit_to_part().
  std::string to;
  std::uint32_t generation = 0;  ///< Unless it is the whole archive: the generation that was cut,
  std::string state;             ///< and what tells that from another archive's.

  static Part take(Message& request);

  /// Makes a search of `options` and `scope` one of this part. Only an archive's first part warns as it is opened.
  void apply(OpenOptions& options, SearchScope& scope) const;

  /// Throws if the archive is not the one that was cut.
  void check(const Archive& archive) const;
};

/// Adds the parts of the archives to `answer`: about `wanted`, or one for each archive. `open` gives nothing for an
/// archive that is not to be cut. `paths` are those that the search is given.
void put_parts(Message& answer, std::span<const std::string> locations, std::span<const std::string> paths,
               std::uint64_t wanted, const std::function<std::optional<Archive>(const std::string&)>& open);

}  // namespace vfarch::worker
