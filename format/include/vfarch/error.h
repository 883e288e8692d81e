#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <utility>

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

/// What an Error is about. Its message is made of these, so a program never has to take one apart.
struct ErrorFacts {
  std::string file;                ///< What the message names first: an archive or another file. Empty if not known.
  std::string path;                ///< A path inside that archive, or empty.
  std::string cause;               ///< For people, with the way out where there is one.
  int number = 0;                  ///< The errno that fits, or 0.
  bool is_archive_damage = false;  ///< An archive's own bytes are at fault, not those of a tar or a gzip file.
};

/// The one exception type of vfarch. Its message names the file, the cause and, where there is one, the way out.
/// File names in it are raw bytes: escape the message before it reaches a terminal.
class VFARCH_EXPORT Error : public std::runtime_error {
 public:
  /// The message is its cause, and it has no other facts.
  Error(ErrorKind kind, const std::string& message) : Error(kind, ErrorFacts{"", "", message}) {}

  Error(ErrorKind kind, ErrorFacts facts)
      : std::runtime_error((facts.file.empty() ? "" : facts.file + ": ") +
                           (facts.path.empty() ? "" : facts.path + ": ") +
                           (facts.is_archive_damage ? "damaged archive: " : "") + facts.cause),
        kind_(kind),
        facts_(std::make_shared<const ErrorFacts>(std::move(facts))) {}

  ErrorKind kind() const noexcept { return kind_; }
  const ErrorFacts& facts() const noexcept { return *facts_; }

 private:
  ErrorKind kind_;
  std::shared_ptr<const ErrorFacts> facts_;  ///< Shared, so that copying an Error cannot throw.
};

}  // namespace vfarch
