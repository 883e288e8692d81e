#include "cli/open_archive.h"
#include "cli/options.h"
#include "commands.h"
#include "differences.h"

namespace vfarch::commands {

int compare(cli::Arguments arguments) {
  bool json = false;
  bool decompress = false;
  unsigned threads = 0;
  OpenOptions open;
  const cli::Syntax syntax = {
      "vfarch compare",
      "ARCHIVE DIR",
      "Lists every difference in content and metadata between an archive and DIR:\n"
      "paths that are changed, missing from DIR or extra in it. The status is 1 if\n"
      "there is one.",
      {{0, "decompress", "", "for an archive made with vfpack --decompress", cli::set_flag(decompress)},
       cli::json_option(json),
       cli::threads_option(threads),
       cli::generation_option(open.generation)},
      "vfarch compare photos.vfa photos && rm -r photos"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  const std::vector<Difference> differences =
      compare_with_directory(cli::open_archive(operands, 0, open), operands[1], threads, decompress);
  print_differences(differences, {"missing", "extra"}, json);
  return differences.empty() ? cli::kSuccess : cli::kFailure;
}

}  // namespace vfarch::commands
