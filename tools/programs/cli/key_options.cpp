#include "cli/key_options.h"

#include "vfarch/tooling/encryption.h"

namespace vfarch::cli {
namespace {

bool may_ask_for_keys = true;

Action set_encryption(Encryption choice) {
  return [choice](const std::string&) {
    if (given_keys().encrypt != Encryption::automatic && given_keys().encrypt != choice)
      throw UsageError("--encrypt and --no-encrypt contradict each other");
    given_keys().encrypt = choice;
  };
}

}  // namespace

Keys& given_keys() {
  static Keys given;
  return given;
}

std::vector<Option> reader_key_options() {
  Keys& given = given_keys();
  return {
      {0, "identity", "FILE", "decrypt with the age keys in FILE", add_text(given.identities), true},
      {0, "passphrase-file", "FILE", "decrypt with the passphrase in FILE", set_text(given.passphrase_file), true},
      {0, "passphrase-command", "COMMAND", "or with the one that COMMAND prints", set_text(given.passphrase_command),
       true},
      {0, "trust", "FILE", "read only what a key in FILE has signed", add_text(given.trust), true},
      {0, "signed-name", "NAME", "the name that the signature states", set_text(given.signed_name), true},
  };
}

Syntax with_key_options(Syntax syntax, Writing writing) {
  Keys& given = given_keys();
  std::vector<Option>& rows = syntax.options;
  if (writing == Writing::creates) {
    rows.push_back(
        {0, "encrypt", "", "encrypt for --identity, or with a passphrase", set_encryption(Encryption::yes), true});
    rows.push_back({0, "recipient", "KEY", "encrypt for this public key of age", add_text(given.recipients), true});
    rows.push_back(
        {0, "recipients-file", "FILE", "encrypt for the public keys in FILE", add_text(given.recipients_files), true});
  }
  rows.push_back(
      {0, "no-encrypt", "", "write a plain archive, although there is a key", set_encryption(Encryption::no), true});
  if (writing != Writing::keeps)
    rows.push_back({0, "sign", "FILE", "sign with this secret key", set_text(given.signing_key), true});
  return syntax;
}

Keys keys() {
  Keys& given = given_keys();
  if (given.ring) return given;
  if (!given.passphrase_file.empty() && !given.passphrase_command.empty())
    throw UsageError("give --passphrase-file or --passphrase-command, not both");
  if (given.encrypt == Encryption::no && !(given.recipients.empty() && given.recipients_files.empty()))
    throw UsageError("--no-encrypt cannot go with a recipient");
  keep_secrets_from_dumps();
  given.ask = may_ask_for_keys;
  return given = with_ring(given);
}

OpenOptions with_keys(OpenOptions options) {
  options.keys = keys();
  return options;
}

void never_ask_for_keys() { may_ask_for_keys = false; }

}  // namespace vfarch::cli
