#pragma once

#include "remote/http/message.h"

namespace vfarch::remote {

/// The headers that VFARCH_HEADERS asks for: lines of "Name: value", or "@FILE" for a file of such lines. They may be
/// secrets, so no message quotes them. Throws Error.
Headers chosen_headers();

}  // namespace vfarch::remote
