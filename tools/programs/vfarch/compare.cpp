#include "cli/excludes.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "commands.h"
#include "differences.h"

namespace vfarch::commands {

int compare(cli::Arguments arguments) {
  bool json = false;
  CompareOptions options;
  OpenOptions open;
  const cli::Syntax syntax = {
      "vfarch compare",
      "ARCHIVE SOURCE",
      "Lists every difference in content and metadata between an archive and SOURCE,\n"
      "a directory or one file: paths that are changed, missing from it or extra in it.\n"
      "The status is 1 if there is one.",
      {
          {0, "exclude", "GLOB", "leave out what matches; may be repeated", cli::add_text(options.excludes)},
          cli::exclude_from_option(options.excludes),
          {0, "dereference", "", "compare what symbolic links in SOURCE lead to", cli::set_flag(options.dereference),
           true},
          {0, "decompress", "", "for an archive made with vfpack --decompress", cli::set_flag(options.decompress)},
          cli::json_option(json),
          cli::threads_option(options.threads),
          cli::generation_option(open),
          cli::at_option(open),
      },
      "vfarch compare photos.vfa photos && rm -r photos"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  const std::vector<Difference> differences =
      compare_with_disk(cli::open_archive(operands, 0, open), operands[1], options);
  print_differences(differences, {"missing", "extra"}, json);
  return differences.empty() ? cli::kSuccess : cli::kFailure;
}

}  // namespace vfarch::commands
