#include "cli/key_options.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/text.h"
#include "commands.h"
#include "vfarch/tooling/remote.h"
#include "vfarch/tooling/signing.h"

namespace vfarch::commands {
namespace {

/// What the key vouches for now that no trusted key did before, which the signer should be able to account for.
std::string what_was_signed(const SignSummary& summary) {
  if (summary.written_bytes == 0) return "is signed already";
  if (summary.adopted_bytes == 0) return fmt::format("signed generation {} again", summary.generation);
  const std::string size = cli::human_size(summary.adopted_bytes);
  if (summary.signed_generation == 0)
    return fmt::format("signed all {}, {}", size, cli::counted(summary.generation, "generation"));
  return fmt::format("signed the {} that came after the signature of generation {}, up to generation {}", size,
                     summary.signed_generation, summary.generation);
}

}  // namespace

int sign(cli::Arguments arguments) {
  SignOptions options{.warn = cli::warn};
  bool quiet = false;
  const cli::Syntax syntax = {
      "vfarch sign",
      "ARCHIVE",
      "Signs an archive, so that readers with --trust get only what it holds now.\n"
      "Bytes that were changed after an earlier signature stay unsigned.",
      {{0, "secret-key", "FILE", "sign with this key, of minisign or 'vfarch key new'",
        cli::set_text(cli::given_keys().signing_key)},
       {0, "anew", "", "vouch for all bytes, whatever signature they have", cli::set_flag(options.anew)},
       cli::quiet_option(quiet)},
      "vfarch sign app.vfa --secret-key k.sec"};
  const std::string location = cli::parse(cli::with_key_options(syntax, cli::Writing::keeps), arguments)[0];
  options.keys = cli::keys();
  if (options.keys.signing_key.empty()) throw cli::UsageError("--secret-key is missing; 'vfarch key new' makes one");
  if (options.anew && !options.keys.trust.empty())
    throw cli::UsageError("--anew looks at no signature, so it cannot go with --trust");
  cli::ProgressBar bar(!quiet);
  options.progress = [&](std::uint64_t done, std::uint64_t total) { bar.update(done, total); };
  const SignSummary summary = sign_archive(location, options);
  bar.finish(shown_name(location) + ": " + what_was_signed(summary));
  return cli::kSuccess;
}

}  // namespace vfarch::commands
