#pragma once

#include <functional>
#include <string>

#include "pack/plan/settings.h"
#include "tree/member.h"

namespace vfarch::packing {

/// pack() for every input but another archive.
PackSummary pack_input(const PackInput& input, const std::string& output, const Settings& settings);

/// The same for the members that `give` hands to the sink. It is called once, on this thread, and an exception from it
/// commits nothing. The options that go with it are those that go with a tar.
PackSummary pack_members(const std::function<void(tree::MemberSink&)>& give, const std::string& output,
                         const Settings& settings);

}  // namespace vfarch::packing
