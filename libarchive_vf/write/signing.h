#pragma once

#include "vfarch/archive.h"
#include "write/output.h"

namespace vfarch::packing {

/// Has every commit to `output` signed, if `keys` has a key for that. Call it before anything reads or writes the
/// output. An archive that is appended to must then be signed to its end, by this key or a trusted one, because nobody
/// has looked at what else it holds.
void sign_commits(Output& output, bool appends, const Keys& keys);

/// The keys with which to read an archive that is copied to `output`. If that is signed, the copy would vouch for what
/// it reads, so the signer's own key is trusted too wherever the input claims a signature, and always if the copy
/// replaces it. The copy inherits the name. If it is not signed, `warn` is told of a signature that is lost.
Keys keys_for_input(const Archive& input, Keys keys, const Output& output, bool in_place, const WarningHandler& warn);

}  // namespace vfarch::packing
