#include "vfarch/tooling/runs.h"

#include "grammar/methods/lambda.h"
#include "read/reader.h"

namespace vfarch {

void for_each_run(const Archive& archive, InodeNumber inode, const std::function<void(const Run&)>& visit) {
  const read::Reader& reader = read::Reader::of(archive);
  const std::vector<format::Extent> extents =
      reader.naming_errors([&] { return read::extents_of(reader.catalog(), reader.content_of(inode)); });
  for (const format::Extent& extent : extents) {
    if (extent.kind == format::ExtentKind::range) continue;
    Run run{extent.kind == format::ExtentKind::hole, extent.offset, extent.length, std::max(extent.period, 1U)};
    run.pattern.resize(std::min(run.period, Run::kLongestPattern));
    reader.naming_errors([&] { reader.stream().read(extent, 0, run.pattern); });
    visit(run);
  }
}

std::optional<LambdaTerm> lambda_term(const Run& run) {
  if (run.pattern.size() < run.period) return std::nullopt;
  const std::string_view rest = std::string_view(run.pattern).substr(0, run.length % run.period);
  grammar::Term term = grammar::run_term(run.pattern, run.count(), rest);
  return LambdaTerm{std::move(term.text), term.size, grammar::binary_run_term(run.pattern, run.count(), rest).size};
}

}  // namespace vfarch
