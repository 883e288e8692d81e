#pragma once

#include "vfarch/archive.h"
#include "write/output.h"

namespace vfarch::packing {

/// Has every commit to `output` signed, if `keys` has a key for that. Call it before anything reads or writes the
/// output. An archive that is appended to must then be signed to its end, by this key or a trusted one, because nobody
/// has looked at what else it holds.
void sign_commits(Output& output, bool appends, const Keys& keys);

/// For an archive that was opened with `how`, to be copied to `output`. A signed copy vouches for what it reads. So an
/// input that claims a signature, or that the copy replaces, is opened again with trust in the signer's own key too,
/// and the copy inherits its name. If the copy is unsigned, `how.warn` is told of a signature that is lost. Returns the
/// keys with which `input` is open now.
Keys vet_input(Archive& input, OpenOptions how, const Output& output, bool in_place);

}  // namespace vfarch::packing
