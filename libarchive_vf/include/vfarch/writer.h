#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "vfarch/pack.h"

namespace vfarch {

struct MemberOptions {
  /// Only the permissions, at most 07777. The default is 0644, for a directory 0755, and for a symbolic link 0777.
  std::optional<std::uint32_t> mode = {};
  /// The default is the clock's in an append, and otherwise 1970, so that the same calls make the same archive.
  std::optional<Timestamp> mtime = {};
};

/// Makes an archive, or appends a generation, from members that a program hands over one by one. Its memory does not
/// grow with their content. It and its Files are for one thread at a time.
///
///     vfarch::Writer out("train.vfa", {.level = 7});
///     out.add("samples/1.json", "{}");
///     out.commit();
///
/// Nothing is committed without commit(). A path is relative to the root, and missing directories are made. One that
/// was added before, starts with a slash, has "..", or leads through what is no directory, is an Error of the kind
/// invalid_argument, after which the writer goes on. After any other exception, every call fails.
class VFARCH_EXPORT Writer {
  struct State;

 public:
  /// A member of unknown length. Others may be added or open meanwhile. It may outlive its Writer, but then fails.
  class VFARCH_EXPORT File {
   public:
    void write(std::string_view bytes);

    /// Without this, the file may be incomplete, so commit() fails. A second call does nothing.
    void close();

   private:
    friend class Writer;
    File(std::weak_ptr<State> state, std::uint64_t number) : state_(std::move(state)), number_(number) {}

    std::weak_ptr<State> state_;
    std::uint64_t number_;
  };

  /// `output` and `options` are as for pack() with a tar. The callbacks are called from the methods below.
  explicit Writer(const std::string& output, const PackOptions& options = {});
  Writer(Writer&&) noexcept;
  Writer& operator=(Writer&&) noexcept;
  ~Writer();

  void add(std::string_view path, std::string_view bytes, const MemberOptions& options = {});
  File open(std::string_view path, const MemberOptions& options = {});

  /// It may come after its entries. The path "" is the root.
  void add_directory(std::string_view path, const MemberOptions& options = {});
  void add_symlink(std::string_view path, std::string_view target, const MemberOptions& options = {});

  /// Gives the earlier member `target`, which is no directory, another name.
  void add_hard_link(std::string_view path, std::string_view target);

  /// Finishes the archive as pack() does. Every later call fails.
  PackSummary commit();

 private:
  std::shared_ptr<State> state_;
};

}  // namespace vfarch
