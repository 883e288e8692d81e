#pragma once

// Any archive may be encrypted or signed, so every command takes the options that name a reader's keys. All options
// here fill one value, which lasts until the next command line is parsed.

#include <vector>

#include "cli/options.h"
#include "vfarch/archive.h"

namespace vfarch::cli {

/// --identity, --passphrase-file, --passphrase-command, --trust and --signed-name.
std::vector<Option> reader_key_options();

/// What a command that writes does with an archive.
enum class Writing {
  creates,  ///< It may choose who opens it.
  changes,  ///< It leaves that as it is,
  keeps,    ///< and does not take --sign either.
};

/// `syntax` with a writer's options too.
Syntax with_key_options(Syntax syntax, Writing writing);

/// What the options have said. Call it once they are parsed.
Keys keys();

/// `options` with those.
OpenOptions with_keys(OpenOptions options);

/// The keys while they are parsed, for a command's own options.
Keys& given_keys();

/// For a program that nobody watches.
void never_ask_for_keys();

}  // namespace vfarch::cli
