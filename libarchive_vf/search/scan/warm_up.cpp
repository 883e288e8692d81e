#include "search/scan/warm_up.h"

#include <system_error>

#include "io/parallel.h"

namespace vfarch::search {
namespace {

/// With fewer, the listing is over before a thread has started.
constexpr std::uint64_t kMinInodes = 500;

void load_ahead(const read::Reader& reader, const PhraseAutomaton* automaton, const std::stop_token& stop) {
  const auto goes_on = [&] { return !stop.stop_requested() && reader.cache().used() < reader.cache().budget() / 2; };
  for (const read::Table* table : {&reader.catalog().contents, &reader.catalog().extents}) {
    read::Cursor cursor(*table);
    for (bool more = cursor.seek(0); more && goes_on();) {
      more = cursor.seek(cursor.position() + cursor.page().size());
    }
  }
  // On a server each dictionary costs a trip, and the scan fetches those that it needs together with their segments.
  constexpr std::uint64_t kDictionarySize = 256U << 10;
  if (!reader.file().source()->prefers_chain(1, kDictionarySize)) return;
  for (std::uint32_t number = 1; goes_on() && read::find_section(reader.sections(), format::kDictionarySection, number);
       ++number) {
    const auto dictionary = reader.store().dictionary(number);
    if (automaton != nullptr) automaton->dictionary_steps(number, *dictionary);
  }
}

}  // namespace

std::jthread warm_up(const read::Reader& reader, const SearchScope& scope, const PhraseAutomaton* automaton) {
  if (!scope.paths.empty() || reader.generation().inodes < kMinInodes || io::thread_count(scope.threads) == 1)
    return {};
  try {
    return std::jthread([&reader, automaton](const std::stop_token& stop) {
      try {
        load_ahead(reader, automaton, stop);
      } catch (const std::exception&) {
        // The search meets it again, if it needs that part.
      }
    });
  } catch (const std::system_error&) {
    return {};
  }
}

}  // namespace vfarch::search
