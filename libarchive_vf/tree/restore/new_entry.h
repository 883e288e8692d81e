#pragma once

#include <functional>
#include <string>

#include "io/file.h"

namespace vfarch::tree {

/// A name in a directory on disk.
struct Place {
  int directory = -1;
  std::string name;
  std::string shown;  ///< How messages name it.
};

/// Throws a refused Error if something is at `place`.
void refuse_existing(const Place& place);

/// Calls `make`, a system call that makes the name it is given in the place's directory and fails if that exists.
/// With `overwrite`, what is at `place` is then replaced in one step, unless it is a directory that holds something.
void make_entry(const Place& place, bool overwrite, const std::function<int(const char* name)>& make);

/// A regular file that appears at its place only on commit(), and otherwise leaves nothing.
class NamelessFile {
 public:
  explicit NamelessFile(const Place& place);
  NamelessFile(const NamelessFile&) = delete;
  NamelessFile& operator=(const NamelessFile&) = delete;
  ~NamelessFile();

  int descriptor() const { return file_.get(); }
  void commit(bool overwrite);

 private:
  const Place& place_;
  io::Descriptor file_;
  std::string temporary_name_;  ///< Only where the filesystem has no nameless files.
};

}  // namespace vfarch::tree
