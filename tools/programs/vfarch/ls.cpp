#include <sys/stat.h>

#include "cli/json.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/text.h"
#include "commands.h"
#include "paths.h"
#include "vfarch/tooling/selection.h"

namespace vfarch::commands {
namespace {

struct FileType {
  char letter;
  std::string_view name;
};

FileType type_of(const Stat& stat) {
  if (S_ISDIR(stat.mode)) return {'d', "directory"};
  if (S_ISLNK(stat.mode)) return {'l', "symlink"};
  if (S_ISCHR(stat.mode)) return {'c', "character_device"};
  if (S_ISBLK(stat.mode)) return {'b', "block_device"};
  if (S_ISFIFO(stat.mode)) return {'p', "fifo"};
  if (S_ISSOCK(stat.mode)) return {'s', "socket"};
  return {'-', "file"};
}

bool is_device(const Stat& stat) { return S_ISCHR(stat.mode) || S_ISBLK(stat.mode); }

std::string permissions(std::uint32_t mode) {
  std::string text = "rwxrwxrwx";
  for (std::size_t bit = 0; bit < text.size(); ++bit) {
    if ((mode & (S_IRUSR >> bit)) == 0) text[bit] = '-';
  }
  if ((mode & S_ISUID) != 0) text[2] = text[2] == 'x' ? 's' : 'S';
  if ((mode & S_ISGID) != 0) text[5] = text[5] == 'x' ? 's' : 'S';
  if ((mode & S_ISVTX) != 0) text[8] = text[8] == 'x' ? 't' : 'T';
  return text;
}

std::string long_line(const Archive& archive, const std::string& path, const Stat& stat) {
  const OwnerNames names = archive.owner_names(stat.inode);
  const auto owner = [](const std::string& name, std::uint32_t id) {
    return name.empty() ? std::to_string(id) : cli::escape(name);
  };
  const std::string size =
      is_device(stat) ? fmt::format("{},{}", stat.device_major, stat.device_minor) : std::to_string(stat.size);
  const std::string target = S_ISLNK(stat.mode) ? " -> " + cli::printable(archive.link_target(stat.inode)) : "";
  return fmt::format("{}{} {:>3} {:>5} {:>5} {:>11} {} {}{}", type_of(stat).letter, permissions(stat.mode), stat.links,
                     owner(names.user, stat.uid), owner(names.group, stat.gid), size,
                     cli::local_time(stat.mtime.seconds), cli::printable(path), target);
}

cli::JsonObject json_entry(const Archive& archive, const std::string& path, const Stat& stat) {
  cli::JsonObject entry;
  entry.text("path", path).text("type", type_of(stat).name).number("size", stat.size);
  entry.number("mode", stat.mode & ALLPERMS).number("uid", stat.uid).number("gid", stat.gid);
  entry.number("mtime", stat.mtime.seconds).number("mtime_ns", stat.mtime.nanoseconds);
  entry.number("inode", stat.inode).number("links", stat.links);
  if (S_ISLNK(stat.mode)) entry.text("target", archive.link_target(stat.inode));
  if (is_device(stat)) entry.number("major", stat.device_major).number("minor", stat.device_minor);
  return entry;
}

}  // namespace

int ls(cli::Arguments arguments) {
  bool long_form = false;
  bool json = false;
  bool null = false;
  OpenOptions open;
  const cli::Syntax syntax = {
      "vfarch ls",
      "ARCHIVE [PATH...]",
      "Lists every path below each PATH, or in the whole archive, one a line.",
      {
          {'l', "long", "", "show mode, links, owner, group, size and time too", cli::set_flag(long_form)},
          {0, "null", "", "end each entry with a NUL, not a newline", cli::set_flag(null)},
          cli::json_option(json),
          cli::generation_option(open),
          cli::at_option(open),
      },
      "vfarch ls -l include.vfa linux"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  const Archive archive = cli::open_archive(operands, 0, open);
  require_paths(archive, std::span(operands).subspan(1));

  cli::JsonArrayPrinter array;
  std::optional<std::string> selected;
  walk_selection(archive, {operands.begin() + 1, operands.end()}, [&](const std::string& path, const Stat& stat) {
    if (!selected || !path.starts_with(*selected)) {
      // A directory that was asked for stands for what is below it.
      selected = path.empty() ? "" : path + "/";
      if (S_ISDIR(stat.mode)) return true;
    }
    if (json) {
      array.add(json_entry(archive, path, stat));
    } else {
      cli::write_output((long_form ? long_line(archive, path, stat) : cli::printable(path)) + (null ? '\0' : '\n'));
    }
    return true;
  });
  if (json) array.finish();
  return cli::kSuccess;
}

}  // namespace vfarch::commands
