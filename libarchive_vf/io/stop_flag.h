#pragma once

// How a long call is stopped from outside. The calling thread names a flag, which any other thread may raise. The
// calling thread looks at it whenever it reads from an archive or takes its next share of the work, and unwinds by an
// exception, which also ends the threads that help it.

#include <cstdint>
#include <exception>

namespace vfarch::io {

/// It is no Error, so that nothing takes it for damage and goes on.
class Stopped : public std::exception {
 public:
  const char* what() const noexcept override { return "the work was stopped"; }
};

/// Names this thread's flag, or none. It is raised when it is not 0.
void set_stop_flag(const volatile std::int32_t* flag);

/// Throws Stopped if this thread's flag is raised.
void stop_if_asked();

}  // namespace vfarch::io
