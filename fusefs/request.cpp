// The command line of a mount(8) helper.
//
// An option of -o is one of four kinds: ours, which has a row in mount_options(); the kernel's, which is passed on; one
// that mount(8) hands to every helper, which is ignored; or unknown.

#include "request.h"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "cli/cache_options.h"
#include "cli/key_options.h"
#include "cli/options.h"
#include "cli/text.h"
#include "cli/values.h"

namespace vfarch::fusefs {
namespace {

constexpr bool kAdvanced = true;

/// For libfuse, which passes them to the kernel.
constexpr auto kPassed =
    std::to_array<std::string_view>({"nosuid", "nodev", "exec", "context", "fscontext", "defcontext", "rootcontext"});

/// For mount(8) itself, or without meaning where nothing is written. mount(8) adds "rw" unasked.
constexpr auto kIgnored = std::to_array<std::string_view>(
    {"ro",         "rw",         "defaults",   "auto",     "noauto",     "_netdev",     "user",          "nouser",
     "users",      "nousers",    "owner",      "noowner",  "group",      "nogroup",     "comment",       "atime",
     "noatime",    "diratime",   "nodiratime", "relatime", "norelatime", "strictatime", "nostrictatime", "lazytime",
     "nolazytime", "sync",       "async",      "dirsync",  "silent",     "loud",        "iversion",      "noiversion",
     "acl",        "user_xattr", "nonempty"});

/// The option `--long_name` of every program, as a mount option.
cli::Option key_option(std::string_view name, std::string_view long_name) {
  const std::vector<cli::Option> rows = cli::reader_key_options();
  cli::Option row = *std::ranges::find(rows, long_name, &cli::Option::name);
  row.name = name;
  return row;
}

/// The table of -o options. A row's `value` says whether it needs one.
std::vector<cli::Option> mount_options(MountRequest& request) {
  const auto pass = [&request](const char* option) {
    return [&request, option](const std::string&) { request.fuse_options.emplace_back(option); };
  };
  const auto open_to = [&request](std::string_view option) {
    return [&request, option](const std::string&) {
      request.fuse_options.emplace_back(option);
      request.for_root_alone |= option == "allow_root";
      request.for_other_users = request.enforce_permissions = true;
    };
  };
  return {
      {0, "subdir", "PATH", "mount this directory of the archive", cli::set_text(request.subdir)},
      cli::generation_option(request.open),
      cli::at_option(request.open),
      {0, "history", "", "show each generation as a directory", cli::set_flag(request.history)},
      {0, "follow", "", "move on to each new generation", cli::set_flag(request.follow)},
      {0, "cache_size", "SIZE", "keep at most this much in memory (default: 256M)",
       cli::set_size(request.open.cache_size)},
      {0, "cache_dir", "DIR", cli::cache_dir_option().help, cli::cache_dir_option().action, kAdvanced},
      {0, "cache_limit", "SIZE", "keep at most this much there (default: 4G)", cli::set_cache_limit(), kAdvanced},
      {0, "offline", "[WHEN]", "read a URL from there alone; auto: if the server is down", cli::set_offline(),
       kAdvanced},
      {0, "headers", "FILE", "send the headers in this file to the server", cli::set_headers(), kAdvanced},
      key_option("identity", "identity"),
      key_option("passphrase_file", "passphrase-file"),
      key_option("passphrase_command", "passphrase-command"),
      key_option("trust", "trust"),
      key_option("signed_name", "signed-name"),
      {0, "uid", "USER", "show this owner for everything",
       [&request](const std::string& user) { request.uid = cli::parse_user(user); }},
      {0, "gid", "GROUP", "show this group for everything",
       [&request](const std::string& group) { request.gid = cli::parse_group(group); }},
      {0, "allow_other", "", "let other users in, as modes and ACLs allow", open_to("allow_other")},
      {0, "allow_root", "", "let in root alone", open_to("allow_root"), kAdvanced},
      {0, "default_permissions", "", "hold the user who mounts to the modes too",
       cli::set_flag(request.enforce_permissions), kAdvanced},
      {0, "suid", "", "give effect to set-id bits", pass("suid"), kAdvanced},
      {0, "dev", "", "give effect to devices", pass("dev"), kAdvanced},
      {0, "noexec", "", "run no programs from the mount", pass("noexec"), kAdvanced},
      {0, "auto_unmount", "", "unmount if the daemon is killed", cli::set_flag(request.auto_unmount)},
      {0, "foreground", "", "stay until unmounted, and log to standard error", cli::set_flag(request.foreground)},
      {0, "nopoll", "", "sleep at once between requests, to spare the processor",
       [&request](const std::string&) { request.poll = false; }, kAdvanced},
      {0, "nostore", "", "put nothing into the kernel's cache unasked",
       [&request](const std::string&) { request.store_ahead = false; }, kAdvanced},
      {0, "debug", "", "log libfuse's trace", pass("debug"), kAdvanced},
      {0, "nofail", "", "succeed if the archive is missing", cli::set_flag(request.nofail)},
      {0, "remount", "", "",
       [](const std::string&) { throw cli::UsageError("a mount cannot be changed; unmount it, and mount again"); }},
  };
}

/// Splits at the commas that are neither in double quotes, as an SELinux context's are, nor behind a backslash.
std::vector<std::string> split_options(std::string_view text) {
  std::vector<std::string> words(1);
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '"') quoted = !quoted;
    if (text[i] == ',' && !quoted) {
      words.emplace_back();
    } else {
      words.back() += text[i] == '\\' && i + 1 < text.size() ? text[++i] : text[i];
    }
  }
  std::erase(words, "");
  return words;
}

void apply(const cli::Option& row, const std::string& word) {
  std::string value = word.substr(std::min(row.name.size() + 1, word.size()));
  if (value.size() >= 2 && value.starts_with('"') && value.ends_with('"')) value = value.substr(1, value.size() - 2);
  if (row.value.empty() && !value.empty()) throw cli::UsageError(fmt::format("-o {} takes no value", row.name));
  if (!row.value.empty() && !row.value.starts_with('[') && value.empty()) {
    throw cli::UsageError(fmt::format("-o {0} needs a value: -o {0}={1}", row.name, row.value));
  }
  try {
    row.action(value);
  } catch (const cli::UsageError& error) {
    throw cli::UsageError(fmt::format("-o {}: {}", row.name, error.what()));
  }
}

cli::UsageError unknown_option(std::string_view name, const std::vector<cli::Option>& rows) {
  std::vector<std::string_view> names(kPassed.begin(), kPassed.end());
  for (const cli::Option& row : rows) names.push_back(row.name);
  const std::string_view meant = cli::closest(name, names);
  return cli::UsageError(meant.empty() ? fmt::format("unknown option -o {}; see 'mount.vfarch --help'", name)
                                       : fmt::format("unknown option -o {}; did you mean -o {}?", name, meant));
}

}  // namespace

MountRequest parse_mount_request(cli::Arguments arguments) {
  MountRequest request;
  const std::vector<cli::Option> rows = mount_options(request);
  std::vector<std::string> lists;
  bool sloppy = false;
  const auto ignore = [](const std::string&) {};
  const cli::Syntax syntax = {
      "mount.vfarch",
      "ARCHIVE DIR",
      "Mounts an archive read-only; 'umount DIR' or 'fusermount3 -u DIR' ends it.",
      {
          {'o', "options", "LIST", "the options above, with commas between", cli::add_text(lists), false, "", &rows},
          {'v', "verbose", "", "say what was mounted", cli::set_flag(request.verbose), kAdvanced},
          {'f', "fake", "", "check everything, but do not mount", cli::set_flag(request.fake)},
          {'s', "sloppy", "", "ignore unknown options for -o", cli::set_flag(sloppy), kAdvanced},
          {'N', "namespace", "NS", "mount in the namespace of a process id or a file",
           cli::set_text(request.mount_namespace), kAdvanced},
          {'n', "", "", "", ignore},
          {'r', "", "", "", ignore},
          {'t', "", "TYPE", "", ignore},
      },
      "mount.vfarch include.vfa /mnt/inc -o subdir=linux,allow_other"};
  request.operands = cli::parse(syntax, arguments);

  for (const std::string& list : lists) {
    for (const std::string& word : split_options(list)) {
      const std::string name = word.substr(0, word.find('='));
      const bool is_for_others = name.starts_with("x-") || name.starts_with("X-");
      if (const auto row = std::ranges::find(rows, name, &cli::Option::name); row != rows.end()) {
        apply(*row, word);
      } else if (std::ranges::count(kPassed, name) > 0) {
        request.fuse_options.push_back(word);
      } else if (std::ranges::count(kIgnored, name) == 0 && !is_for_others) {
        if (!sloppy) throw unknown_option(name, rows);
        request.unknown_options.push_back(name);
      }
    }
  }
  if (request.follow && (request.open.generation != 0 || !request.open.generation_name.empty() || request.open.at)) {
    throw cli::UsageError("-o follow shows the newest generation, so it cannot take generation= or at=");
  }
  request.open.keys = cli::keys();
  return request;
}

}  // namespace vfarch::fusefs
