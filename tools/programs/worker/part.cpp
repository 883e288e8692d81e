#include "part.h"

#include <fmt/format.h>

#include "vfarch/tooling/parts.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::worker {
namespace {

std::string state_of(const Archive& archive) {
  const Generation& generation = archive.generation();
  const Timestamp time = archive.stat(kRootInode).mtime;
  return fmt::format("{} {} {} {} {}", generation.inodes, generation.size, generation.date.value_or(0), time.seconds,
                     time.nanoseconds);
}

void put(Message& answer, const Part& part) {
  answer.put(Message().put(part.location).put(part.from).put(part.to).put(part.generation).put(part.state));
}

}  // namespace

Part Part::take(Message& request) {
  Message fields = request.take_message();
  return {fields.take(), fields.take(), fields.take(), static_cast<std::uint32_t>(fields.take_number()), fields.take()};
}

void Part::apply(OpenOptions& options, SearchScope& scope) const {
  if (generation != 0) {
    options.generation_name = std::to_string(generation);
    options.at.reset();
  }
  if (!from.empty()) options.warn = [](const std::string&) {};
  if (scope.threads == 0) scope.threads = 1;  // A worker runs a task on each of its threads.
  limit_to_part(scope, from, to);
}

void Part::check(const Archive& archive) const {
  if (generation != 0 && state_of(archive) != state)
    throw Error(ErrorKind::refused, shown_name(location) + ": was replaced during the search; try again");
}

void put_parts(Message& answer, std::span<const std::string> locations, std::span<const std::string> paths,
               std::uint64_t wanted, const std::function<std::optional<Archive>(const std::string&)>& open) {
  for (const std::string& location : locations) {
    Part part{location};
    try {
      // Several paths are each walked in turn, so a path would not say where in the search it is.
      const auto archive = locations.size() < wanted && paths.size() <= 1 ? open(location) : std::nullopt;
      if (archive) {
        const std::string state = state_of(*archive);
        for (const std::string& cut :
             cut_into_parts(*archive, paths.empty() ? "" : paths[0], wanted / locations.size())) {
          put(answer, {location, part.from, cut, archive->generation().number, state});
          part = {location, cut, "", archive->generation().number, state};
        }
      }
    } catch (const Error&) {
      // The part that is the whole archive meets the fault again, and reports it in its turn.
    }
    put(answer, part);
  }
}

}  // namespace vfarch::worker
