// The public Writer: a source of members that its caller drives. It is stricter than a tar, where a later member
// replaces an earlier one and a link leads on. So each call first checks its arguments, and only then changes anything.

#include "vfarch/writer.h"

#include <sys/stat.h>

#include <map>
#include <utility>

#include <fmt/format.h>

#include "pack/input/output_as_input.h"
#include "pack/input/stream_source.h"
#include "pack/packer.h"

namespace vfarch {
namespace {

using packing::Packer;

[[noreturn]] void refuse_member(const std::string& output, std::string_view path, std::string_view cause) {
  throw Error(ErrorKind::invalid_argument, ErrorFacts{output, std::string(path), std::string(cause)});
}

}  // namespace

struct Writer::State {
  State(std::string name, const packing::Settings& settings)
      : output(std::move(name)),
        assembly(packing::open_assembly(output, settings)),
        packer(std::in_place, *assembly),
        members(packer->begin_members(packing::kUnknownInodes)),
        undated(packing::StreamSource::metadata(settings.time_of_undated())) {}

  static State& usable(const std::shared_ptr<State>& state) {
    if (state && state->packer) return *state;
    throw Error(ErrorKind::invalid_argument, "the writer was committed or abandoned, or has failed");
  }

  /// Runs a step that cannot be taken back. If it fails, so does the whole.
  void change(const auto& step) {
    try {
      step();
    } catch (const Error& error) {
      end();
      read::rethrow_naming(output, error);
    } catch (...) {
      end();
      throw;
    }
  }

  /// Takes back what is not committed, and lets go of the output's lock.
  void end() {
    open.clear();
    packer.reset();
    assembly.reset();
  }

  void check_new(std::string_view path, bool is_directory) const {
    if (const auto cause = members.obstacle_to(path, is_directory)) refuse_member(output, path, *cause);
  }

  tree::Metadata metadata(std::string_view path, std::uint32_t usual_mode, const MemberOptions& options) const {
    check_new(path, S_ISDIR(usual_mode));
    if (options.mode > 07777U) refuse_member(output, path, "a mode has only permissions, up to 07777");
    tree::Metadata result = undated;
    result.mode = options.mode ? (usual_mode & S_IFMT) | *options.mode : usual_mode;
    result.mtime = options.mtime.value_or(undated.mtime);
    if (result.mtime.nanoseconds >= 1'000'000'000) refuse_member(output, path, "a second has fewer nanoseconds");
    return result;
  }

  const std::string output;
  std::unique_ptr<packing::Assembly> assembly;
  std::optional<Packer> packer;    ///< Until the writer ends.
  packing::MemberPacker& members;  ///< The packer's.
  const tree::Metadata undated;
  std::map<std::uint64_t, Packer::OpenMember> open;  ///< By the numbers of their Files.
  std::uint64_t last_number = 0;
};

Writer::Writer(const std::string& output, const PackOptions& options) {
  const PackInput like = TarInput();
  const packing::Settings settings(like, output, options);
  if (!options.charset.empty()) refuse_member(output, "", "--charset is for a zip's names; a writer's are bytes");
  packing::refuse_output_as_input(like, output, options.dictionary);
  try {
    state_ = std::make_shared<State>(output, settings);
  } catch (const Error& error) {
    read::rethrow_naming(output, error);
  }
}

Writer::Writer(Writer&&) noexcept = default;
Writer& Writer::operator=(Writer&&) noexcept = default;
Writer::~Writer() = default;

void Writer::add(std::string_view path, std::string_view bytes, const MemberOptions& options) {
  State& state = State::usable(state_);
  const tree::Metadata metadata = state.metadata(path, S_IFREG | 0644, options);
  packing::HeldBytes content(bytes);
  state.change([&] { state.members.add(path, metadata, &content); });
}

Writer::File Writer::open(std::string_view path, const MemberOptions& options) {
  State& state = State::usable(state_);
  const tree::Metadata metadata = state.metadata(path, S_IFREG | 0644, options);
  state.change([&] {
    state.open[++state.last_number] = {.node = state.members.add_node(path, metadata), .path = std::string(path)};
  });
  return {state_, state.last_number};
}

void Writer::add_directory(std::string_view path, const MemberOptions& options) {
  State& state = State::usable(state_);
  const tree::Metadata metadata = state.metadata(path, S_IFDIR | 0755, options);
  state.change([&] { state.members.add(path, metadata, nullptr); });
}

void Writer::add_symlink(std::string_view path, std::string_view target, const MemberOptions& options) {
  State& state = State::usable(state_);
  tree::Metadata metadata = state.metadata(path, S_IFLNK | 0777, options);
  if (format::InodeRecord{.number = kRootInode + 1, .mode = metadata.mode, .links = 1, .text = target}.fault())
    refuse_member(state.output, path, "a link's target is empty or too long, or has a NUL");
  metadata.link_target = target;
  state.change([&] { state.members.add(path, metadata, nullptr); });
}

void Writer::add_hard_link(std::string_view path, std::string_view target) {
  State& state = State::usable(state_);
  state.check_new(path, false);
  if (!state.members.can_link_to(target))
    refuse_member(state.output, path, fmt::format("is a hard link to {}, which is no earlier file", target));
  state.change([&] { state.members.add_link(path, target, nullptr); });
}

PackSummary Writer::commit() {
  State& state = State::usable(state_);
  if (!state.open.empty())
    refuse_member(state.output, state.open.begin()->second.path, "was not closed, so it may be incomplete");
  PackSummary summary;
  state.change([&] { summary = state.packer->finish_members(); });
  state.end();
  return summary;
}

void Writer::File::write(std::string_view bytes) {
  const std::shared_ptr<State> held = state_.lock();
  State& state = State::usable(held);
  const auto found = state.open.find(number_);
  if (found == state.open.end()) refuse_member(state.output, "", "the member is closed");
  state.change([&] { state.packer->write(found->second, bytes); });
}

void Writer::File::close() {
  if (number_ == 0) return;
  const std::shared_ptr<State> held = state_.lock();
  State& state = State::usable(held);
  if (auto member = state.open.extract(std::exchange(number_, 0)))
    state.change([&] { state.packer->close(member.mapped()); });
}

}  // namespace vfarch
