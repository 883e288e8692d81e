// One command with several actions, since they share their options. The first operand names the action.

#include <algorithm>
#include <array>
#include <cstdlib>
#include <optional>

#include "cli/json.h"
#include "cli/key_options.h"
#include "cli/output.h"
#include "cli/upload_guard.h"
#include "commands.h"
#include "vfarch/tooling/encryption.h"
#include "vfarch/tooling/remote.h"
#include "vfarch/tooling/signing.h"

namespace vfarch::commands {
namespace {

struct KeyRequest {
  std::string action;
  std::string file;
  std::vector<std::string> keys;  ///< The operands after those two.
  KeyChange change;
  bool for_signing = false;
  bool json = false;
};

void print_keys(const KeyList& list, bool json) {
  if (json) {
    std::vector<cli::JsonObject> recipients;
    for (const KeyList::Recipient& one : list.recipients)
      recipients.emplace_back().text("key", one.key).boolean("writes", one.writes);
    return cli::print(
        "{}\n", cli::JsonObject().objects("recipients", recipients).number("passphrases", list.passphrases).str());
  }
  for (const KeyList::Recipient& one : list.recipients) cli::print("{}{}\n", one.key, one.writes ? " writes" : "");
  for (std::size_t i = 1; i <= list.passphrases; ++i) cli::print("passphrase-{}\n", i);
}

std::string make_key(const KeyRequest& request) {
  if (!request.for_signing) {
    if (request.change.add_passphrase) throw cli::UsageError("only a key for --signing can have a passphrase");
    return make_identity(request.file);
  }
  if (!request.change.new_passphrase_file.empty())
    ::setenv("VFARCH_SIGN_PASSPHRASE_FILE", request.change.new_passphrase_file.c_str(), 1);
  const std::size_t suffix = request.file.ends_with(".sec") || request.file.ends_with(".key") ? 4 : 0;
  return make_signing_key(request.file, request.file.substr(0, request.file.size() - suffix) + ".pub",
                          request.change.add_passphrase);
}

/// Refuses the operands and options that the action has no use for.
void check_key_request(const KeyRequest& request) {
  constexpr std::array<std::string_view, 7> kActions{"new", "list", "add", "remove", "adopt", "export", "import"};
  const std::string& action = request.action;
  if (std::ranges::count(kActions, action) == 0)
    throw cli::UsageError(fmt::format("ACTION must be one of: {}", fmt::join(kActions, ", ")));
  const bool adds = !request.change.add_files.empty() || request.change.add_passphrase;
  if (action == "add" && request.keys.empty() && !adds)
    throw cli::UsageError("name a public key, --recipients-file or --new-passphrase");
  if (action == "remove" && request.keys.empty()) throw cli::UsageError("name a key as 'vfarch key list' shows it");
  if (action == "import" && request.keys.size() != 1)
    throw cli::UsageError("name the archive, and then the file that 'vfarch key export' wrote");
  if (action != "add" && action != "remove" && action != "import" && !request.keys.empty())
    throw cli::UsageError(fmt::format("'{}' takes one FILE", action));
  if (action != "add" && (action == "new" ? !request.change.add_files.empty() : adds))
    throw cli::UsageError("keys are added by 'vfarch key add'");
  if (action != "new" && request.for_signing) throw cli::UsageError("--signing is for 'vfarch key new'");
}

}  // namespace

int key(cli::Arguments arguments) {
  KeyRequest request;
  KeyChange& change = request.change;
  std::vector<std::string> named;
  const std::vector<std::string> operands = cli::parse(
      {"vfarch key",
       "ACTION FILE [KEY...]",
       "Makes keys, and shows or changes who can open an encrypted archive.\n\n"
       "  new FILE               write a secret key, and print its public key\n"
       "  list ARCHIVE           show who can open it\n"
       "  add ARCHIVE KEY...     let these public keys open it\n"
       "  remove ARCHIVE KEY...  remove keys, named as by list\n"
       "  adopt ARCHIVE          let --identity write to an archive that another made\n"
       "  export ARCHIVE         write its keys to standard output, as an age file\n"
       "  import ARCHIVE FILE    put those back",
       {{0, "signing", "", "new: make a pair for signatures", cli::set_flag(request.for_signing)},
        {0, "recipient", "KEY", "the same as a KEY operand", cli::add_text(named), true},
        {0, "recipients-file", "FILE", "add: the public keys in FILE", cli::add_text(change.add_files)},
        {0, "new-passphrase", "", "add, new: a passphrase from the terminal", cli::set_flag(change.add_passphrase)},
        {0, "new-passphrase-file", "FILE", "add, new: the passphrase in FILE",
         cli::set_text(change.new_passphrase_file)},
        cli::json_option(request.json)},
       "vfarch key new key.txt\nvfarch key list home.vfa --identity key.txt"},
      arguments);
  request.action = operands[0];
  request.file = operands[1];
  request.keys.assign(operands.begin() + 2, operands.end());
  request.keys.insert(request.keys.end(), named.begin(), named.end());
  change.add_passphrase |= !change.new_passphrase_file.empty();
  check_key_request(request);

  const Keys keys = cli::keys();
  if (request.action == "new") {
    cli::print("{}\n", make_key(request));
  } else if (request.action == "list") {
    print_keys(list_keys(request.file, keys), request.json);
  } else if (request.action == "export") {
    if (cli::output_is_terminal()) throw cli::UsageError("an age file is not for a terminal; redirect it to a file");
    cli::write_output(export_keys(request.file, keys));
  } else {
    std::optional<cli::UploadGuard> guard;
    if (is_url(request.file)) guard.emplace();
    (request.action == "remove" ? change.remove : change.add) = request.keys;
    change.adopt = request.action == "adopt";
    print_keys(request.action == "import" ? import_keys(request.file, keys, request.keys[0])
                                          : change_keys(request.file, keys, change),
               request.json);
  }
  return cli::kSuccess;
}

}  // namespace vfarch::commands
