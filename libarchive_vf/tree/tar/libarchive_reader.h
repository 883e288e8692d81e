#pragma once

#include <clocale>
#include <exception>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "io/block_stream.h"
#include "tree/member.h"
#include "tree/tar/header_chain.h"
#include "tree/tar/seekable_file.h"

struct archive;
struct archive_entry;

namespace vfarch::tree {

/// libarchive converts names to the character set of the calling thread's locale, so this sets one while it lives.
class ThreadLocale {
 public:
  explicit ThreadLocale(const char* name);
  ThreadLocale(const ThreadLocale&) = delete;
  ThreadLocale& operator=(const ThreadLocale&) = delete;
  ~ThreadLocale();

 private:
  locale_t locale_;
  locale_t old_;
};

/// One file as libarchive reads it. Methods throw Error, and carry the input's exceptions across libarchive.
class LibarchiveReader {
 public:
  /// `support` is one of libarchive's archive_read_support_format functions.
  LibarchiveReader(std::string name, int (*support)(archive*));
  LibarchiveReader(const LibarchiveReader&) = delete;
  LibarchiveReader& operator=(const LibarchiveReader&) = delete;
  ~LibarchiveReader();

  /// `read` gives the next block, which must last until its next call, or nothing at the end.
  void open(std::function<std::string_view()> read);

  /// Bytes `begin` to `end` of the file stand for all of it.
  void open(const SeekableFile& file, std::uint64_t begin, std::uint64_t end);

  /// The next member, which may be changed before give(). Null at the end.
  archive_entry* next();

  /// Hands that member to `sink`, with `content` in place of libarchive's if it is given.
  void give(archive_entry* entry, MemberSink& sink, const HeaderChain& headers = {}, ContentSource* content = nullptr);

  /// The member's next bytes and their offset in it. Nothing at its end. `path` is for messages.
  std::pair<std::string_view, std::uint64_t> read_block(std::string_view path);

  /// How many bytes of the input libarchive has used.
  std::uint64_t position() const;

  /// Throws what made a call to libarchive fail: the input's exception, or else an Error with libarchive's words.
  [[noreturn]] void fail(std::string_view path = {}) const;

 private:
  archive* handle_;
  std::string name_;
  std::function<std::string_view()> read_;
  std::uint64_t offset_ = 0;  ///< Of the next read, where the input can seek.
  std::uint64_t size_ = 0;
  std::string block_;
  std::string warning_;  ///< About the current member.
  std::exception_ptr failure_;
};

/// What `stream` holds under the compressions and wrappers that libarchive knows.
std::unique_ptr<io::BlockStream> libarchive_filters(std::unique_ptr<io::BlockStream> stream, const std::string& name);

}  // namespace vfarch::tree
