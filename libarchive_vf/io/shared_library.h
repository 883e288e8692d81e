#pragma once

#include <string>

namespace vfarch::io {

/// A library that is loaded when it is first needed. Linking to it would slow every start of a program that seldom
/// calls it. It is never unloaded, so keep it and its functions in a static variable.
class SharedLibrary {
 public:
  /// Throws an unsupported Error that says what the library is needed for, such as "to read xz", and its `package`.
  SharedLibrary(const char* soname, const char* purpose, const char* package);

  /// Throws likewise, if the library is too old to have it.
  void* symbol(const char* name) const;

 private:
  [[noreturn]] void fail() const;

  void* handle_;
  std::string advice_;
};

}  // namespace vfarch::io

/// A pointer to the library's `function`, with the type that its header declares.
#define VFARCH_SYMBOL(library, function) reinterpret_cast<decltype(&::function)>((library).symbol(#function))
