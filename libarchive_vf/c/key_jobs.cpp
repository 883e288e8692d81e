// The jobs that sign an archive, make keys, and show or change who can open an encrypted archive.

#include <string>

#include "c/job.h"
#include "io/file.h"
#include "vfarch/tooling/encryption.h"
#include "vfarch/tooling/signing.h"

namespace vfarch::c {
namespace {

enum class KeyAction { list, change, save, restore };

KeyChange take_key_change(Settings& settings) {
  KeyChange change;
  settings.take("add", change.add);
  settings.take("recipients-file", change.add_files);
  change.add_passphrase = settings.take("new-passphrase-file", change.new_passphrase_file);
  settings.take("remove", change.remove);
  settings.take("adopt", change.adopt);
  return change;
}

}  // namespace

std::int32_t jobs::new_key(Job& job) {
  const std::string output = job.settings.required("output");
  std::string public_path;
  const bool is_for_signing = job.settings.take("public", public_path);
  job.settings.finish();
  const std::string key = is_for_signing ? make_signing_key(output, public_path, false) : make_identity(output);
  job.give("key", Record().add("public", key));
  return VFARCH_OK;
}

std::int32_t jobs::key(Job& job) {
  Settings& settings = job.settings;
  KeyAction action = KeyAction::list;
  settings.take("action", action, {"list", "change", "export", "import"});
  const Keys keys = take_reader_keys(settings);
  const std::string input = settings.required("input");
  const KeyChange change = action == KeyAction::change ? take_key_change(settings) : KeyChange{};
  const int descriptor = action == KeyAction::save ? settings.required<int>("descriptor") : -1;
  const std::string exported = action == KeyAction::restore ? settings.required("exported") : "";
  settings.finish();
  if (action == KeyAction::save) {
    io::write(descriptor, export_keys(input, keys), "the exported keys");
    return VFARCH_OK;
  }
  const KeyList list = action == KeyAction::list     ? list_keys(input, keys)
                       : action == KeyAction::change ? change_keys(input, keys, change)
                                                     : import_keys(input, keys, exported);
  Record record;
  for (const KeyList::Recipient& one : list.recipients) {
    record.add("recipients", one.key);
    if (one.writes) record.add("writers", one.key);
  }
  job.give("keys", record.add("passphrases", list.passphrases));
  return VFARCH_OK;
}

std::int32_t jobs::sign(Job& job) {
  Settings& settings = job.settings;
  SignOptions options{.keys = take_reader_keys(settings), .warn = job.warn, .progress = job.progress()};
  options.keys.signing_key = settings.required("secret-key");
  if (settings.take("anew", options.anew) && options.anew && !options.keys.trust.empty()) {
    settings.refuse("anew", "looks at no signature, so it cannot go with trust");
  }
  const std::string input = settings.required("input");
  settings.finish();
  const SignSummary made = sign_archive(input, options);
  Record record;
  record.add("generation", made.generation).add("signed_generation", made.signed_generation);
  job.give("summary", record.add("adopted_bytes", made.adopted_bytes).add("written_bytes", made.written_bytes));
  return VFARCH_OK;
}

}  // namespace vfarch::c
