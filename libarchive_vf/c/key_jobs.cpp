// The jobs that sign an archive, make keys, and show or change who can open an encrypted archive.

#include <string>

#include "c/job.h"
#include "vfarch/tooling/signing.h"

namespace vfarch::c {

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
