#include "vfarch/pack.h"

#include <algorithm>
#include <set>
#include <utility>

#include "derive/rewriter.h"
#include "pack/input/output_as_input.h"
#include "pack/packer.h"
#include "read/layers.h"
#include "vfarch/tooling/open.h"
#include "write/keyed_output.h"
#include "write/rehearsal_output.h"
#include "write/settings.h"
#include "write/signing.h"

namespace vfarch {
namespace packing {
namespace {

/// Opens the last of the generations of `archive` that `input` asks for, and lists them all.
Rewriter::Job choose_generations(const ArchiveInput& input, Archive archive, const Settings& settings) {
  std::set<std::uint32_t> named;
  if (input.generation != 0) named.insert(input.generation);
  for (const std::string& name : input.generations)
    named.insert(find_generation(archive, {.generation_name = name, .at = input.at}));
  if (input.at && input.generations.empty()) named.insert(find_generation(archive, {.at = input.at}));
  if (!named.empty() && *named.rbegin() != archive.generation().number)
    archive = open_generation(archive, *named.rbegin());

  // A compact segment is read fast only if the cache has room for its text, which the memory plan does not allow for.
  constexpr std::uint64_t kCompactCache = 128U << 20;
  const bool is_compact = (read::Reader::of(archive).trailer().required_features & format::kCompactFeature) != 0;
  const std::uint32_t last = archive.generation().number;
  if (is_compact && settings.encoding.memory == 0 && !input.reuse)
    archive = open_again(archive, {.generation = last, .cache_size = kCompactCache});

  Rewriter::Job job{.input = std::move(archive), .generations = {named.begin(), named.end()}};
  const std::uint32_t count = !named.empty() ? 0 : input.keep_last != 0 ? std::min(input.keep_last, last) : last;
  for (std::uint32_t back = count; back != 0; --back) job.generations.push_back(last - back + 1);
  if (input.reuse) job.keep = Keep::mostly_used;
  return job;
}

PackSummary pack_archive(const ArchiveInput& input, const std::string& output, const Settings& settings) {
  // First, so that no append can come between the reading of an archive and its replacement.
  auto file = settings.commits.dry_run
                  ? create_rehearsal(output, false, settings.commits.overwrite)
                  : Output::create(output, settings.commits.overwrite, Reading::all, {&input.path, 1});
  const bool in_place = is_in_place(input.path, output);
  const OpenOptions how{.generation = input.generation,
                        .cache_size = kReadBackCache,
                        .warn = settings.listeners.warn,
                        .keys = settings.keys};
  Archive archive = Archive::open(input.path, how);
  file = create_with_keys(std::move(file), settings.keys, {{{read::sealing_of(archive), in_place}}});
  vet_input(archive, how, *file, in_place);
  Rewriter::Job job = choose_generations(input, std::move(archive), settings);
  job.in_place = in_place;
  Rewriter rewriter(std::move(job), std::move(file), settings);
  rewriter.write();
  return rewriter.commit();
}

}  // namespace
}  // namespace packing

PackSummary pack(const PackInput& input, const std::string& output, const PackOptions& options) {
  const packing::Settings settings(input, output, options);
  packing::refuse_output_as_input(input, output, options.dictionary);
  const auto* const archive = std::get_if<ArchiveInput>(&input);
  return archive != nullptr ? packing::pack_archive(*archive, output, settings)
                            : packing::pack_input(input, output, settings);
}

}  // namespace vfarch
