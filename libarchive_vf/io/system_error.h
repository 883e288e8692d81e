#pragma once

#include <string>

#include "vfarch/error.h"

namespace vfarch::io {

/// An Error for which errno has a number. The C interface passes that on.
class SystemError : public Error {
 public:
  SystemError(ErrorKind kind, int number, const std::string& message) : Error(kind, message), number_(number) {}

  int number() const noexcept { return number_; }

 private:
  int number_;
};

}  // namespace vfarch::io
