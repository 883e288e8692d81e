#pragma once

#include <stdexcept>
#include <string>

#define VFARCH_EXPORT __attribute__((visibility("default")))

namespace vfarch {

enum class ErrorKind {
  io,                ///< The operating system refused or failed an operation.
  not_an_archive,    ///< The file is something else.
  damaged,           ///< Truncated, failing a checksum, or malformed.
  unsupported,       ///< The archive needs a newer vfarch.
  not_found,         ///< The archive has no such path, inode or generation.
  invalid_argument,  ///< The request makes no sense, whatever the archive holds.
  refused,           ///< Going on would lose data or break a limit.
  remote,            ///< The server of a URL failed or refused, or its archive changed. That is no sign of damage.
};

/// The one exception type of vfarch. Its message names the file, the cause and, where there is one, the way out.
/// File names in it are raw bytes: escape the message before it reaches a terminal.
class VFARCH_EXPORT Error : public std::runtime_error {
 public:
  Error(ErrorKind kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}

  ErrorKind kind() const noexcept { return kind_; }

 private:
  ErrorKind kind_;
};

}  // namespace vfarch
