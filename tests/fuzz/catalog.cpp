// The input is the drafts of all sections that follow the sample's segments: pages, catalogs and trailers.

#include "fuzz/exercise.h"
#include "fuzz/model.h"
#include "fuzz/target.h"

namespace vfarch::fuzz {
namespace {

const Draft& content_sections() {
  static const Draft start = [] {
    const Model model = sample_model();
    Draft draft = model.draft();
    draft.sections.resize(1 + model.segments.size());
    return draft;
  }();
  return start;
}

bool run(std::string_view input) {
  Draft draft = content_sections();
  for (const std::string_view section : split(input)) draft.sections.emplace_back(section);
  return exercise(draft.seal());
}

std::vector<std::string> seeds() {
  std::vector<std::string> inputs;
  for (const std::size_t rows_per_page : {100, 4, 2}) {
    for (const bool has_other_inodes : {false, true}) {
      Model model = sample_model();
      model.rows_per_page = rows_per_page;
      model.has_other_inodes = has_other_inodes;
      model.generations = rows_per_page == 4 ? 2 : 1;
      const std::vector<std::string> sections = model.draft().sections;
      inputs.push_back(join({sections.begin() + std::ssize(content_sections().sections), sections.end()}));
    }
  }
  return inputs;
}

}  // namespace

const Target kCatalog{"catalog", run, seeds};

}  // namespace vfarch::fuzz
