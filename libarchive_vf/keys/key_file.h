#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "keys/sodium.h"

namespace vfarch::keys {

/// All of a small file, which may be a pipe.
Secret read_key_file(const std::string& path);

/// The lines of such a file that hold something: without comments, a byte-order mark, or spaces and CRs around them.
std::vector<std::string_view> key_lines(std::string_view text);

/// Makes a file that does not exist yet, and syncs it.
void write_key_file(const std::string& path, std::string_view text, bool is_secret);

struct PassphraseRequest {
  std::string file;      ///< What the passphrase opens.
  const char* variable;  ///< Of the environment. If it names a file, the first line of that is the passphrase.
  bool is_new = false;   ///< A new one is asked for twice, and must not be empty.
};

/// The first line of a file, or of what /bin/sh prints for a command.
Secret passphrase_from_file(const std::string& path);
Secret passphrase_from_command(const std::string& command);

bool has_terminal();
Secret ask_for_passphrase(const PassphraseRequest& request);

/// From that file, or else from the terminal.
Secret read_passphrase(const PassphraseRequest& request);

}  // namespace vfarch::keys
