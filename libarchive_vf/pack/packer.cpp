// One generation, from any input. An input is a *source of members*: it fills the tree, and says how to open the files
// whose content is still to be stored. There are two kinds.
//
// - Files on disk are listed first (Scanner), and can be opened at any time.
// - The members of a tar, a writer or a stream come one by one (MemberPacker), and can be read only once. So they are
//   stored as they come, through a MemberWindow, but for those that must be read twice, which wait in a MemberSpool.
//
// What applies to a member is then done once, in finish(): decompressing, skipping what is unchanged, and storing. A
// live stream has a Collector in place of this class, and shares the Assembly and all below it.

#include "pack/packer.h"

#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

#include "io/path.h"
#include "keys/key_ring.h"
#include "pack/catalog/follow_links.h"
#include "pack/collector.h"
#include "pack/input/compressed_files.h"
#include "pack/input/order_trial.h"
#include "pack/input/scanner.h"
#include "pack/input/stream_source.h"
#include "pack/self/self_index_writer.h"
#include "tree/tar/unpack.h"
#include "write/keyed_output.h"
#include "write/rehearsal_output.h"

namespace vfarch::packing {
namespace {

/// An OpenMember is stored in blocks of this size, so a shorter one is sorted like any other.
constexpr std::size_t kOpenMemberBlock = MemberWindow::kMaxHeldMember;

std::unique_ptr<Output> open_output(const std::string& output, bool appends, const Settings& settings) {
  const Commits& commits = settings.commits;
  auto file = commits.dry_run ? create_rehearsal(output, appends, commits.overwrite)
              : appends       ? Output::append(output)
                              : Output::create(output, commits.overwrite);
  if (appends) return append_with_keys(std::move(file), settings.keys, settings.listeners.warn);
  Keys keys = settings.keys;
  // The next append will need the writer's own key, even where recipients are named.
  if (commits.append && keys.encrypt == Encryption::automatic && KeyRing::of(keys)->has_key())
    keys.encrypt = Encryption::yes;
  return create_with_keys(std::move(file), keys);
}

}  // namespace

Packer::Packer(Assembly& assembly)
    : assembly_(assembly),
      settings_(assembly.settings()),
      reporter_(assembly.reporter()),
      tree_(assembly.begin()),
      prefix_(io::split_path(settings_.selection.prefix)),
      top_(tree_.make_directories(Tree::kRoot, prefix_)),
      earlier_top_(assembly.earlier() != nullptr ? assembly.earlier()->find(kRootInode, prefix_) : 0) {
  assembly.prepare_dropping();
}

template <class Input>
PackSummary Packer::pack_from_disk(const Input& input) {
  Scanner scanner(tree_, settings_, assembly_.archive().output(), reporter_);
  scanner.scan(input, top_);
  return finish(scanner.files(), [&](const PendingFile& file) { return scanner.open(file); });
}

PackSummary Packer::pack_stream(const StreamInput& input) {
  MemberPacker& members = begin_members(1);
  if (!input.command.empty() && !members.wants(input.name))
    throw Error(ErrorKind::refused, input.name + ": is excluded, so all of the command's output would be lost");
  StreamSource source(input);
  members.add(input.name, StreamSource::metadata(settings_.time_of_undated()), &source);
  if (const auto warning = source.emptiness()) reporter_.warn(*warning);
  return finish_members();
}

MemberPacker& Packer::begin_members(std::uint64_t count) {
  member_count_ = count;
  spool_.emplace(assembly_.pool());
  window_.emplace(
      member_window_size(settings_.encoding.memory),
      [this](std::span<const PendingFile> files, const FileOpener& open) {
        return arrange_files(files, open, assembly_.stages(member_count_, true).plan, 1);
      },
      [this](const PendingFile& file, tree::ContentSource& content) {
        // A hard link may have brought a later content meanwhile.
        if (tree_[file.node].content == 0) store(file, content);
      });
  return members_.emplace(tree_, top_, std::bind_front(&Packer::take, this), settings_.selection, reporter_);
}

bool Packer::may_decompress(std::string_view path) const {
  return settings_.selection.decompress && decompress::without_suffix(path);
}

void Packer::take(NodeId node, std::string path, tree::ContentSource& content, bool is_again) {
  if (may_decompress(path) || spool_->listed().has(node)) {
    spool_->add(node, path, content);
  } else if (is_again || member_count_ == 1) {
    store({{node}, std::move(path)}, content);
  } else {
    window_->add(node, std::move(path), content);
  }
}

ContentHints Packer::hints_for(const PendingFile& file) {
  ContentWriter& writer = member_writer();
  if (assembly_.earlier() == nullptr) return {.size = file.size};
  if (!last_size_) writer.learn_recent(kLearningForStreams);
  assembly_.contents().expect(1, last_size_.value_or(0));
  last_size_ = 0;
  return {file.size, assembly_.earlier_content(assembly_.earlier()->find(earlier_top_, io::split_path(file.path)))};
}

void Packer::store(const PendingFile& file, tree::ContentSource& content) {
  const ContentHints hints = hints_for(file);
  set_content(file.node, member_writer().add(content, hints));
}

void Packer::set_content(NodeId node, ContentId content) {
  tree_.edit(node).content = content;
  last_size_ = assembly_.contents()[content].record.size;
}

void Packer::write(OpenMember& member, std::string_view bytes) {
  while (member.node != 0 && !bytes.empty()) {
    const std::string_view part = bytes.substr(0, kOpenMemberBlock - member.pending.size());
    bytes.remove_prefix(part.size());
    member.pending += part;
    if (member.pending.size() < kOpenMemberBlock) return;
    pass_on(member, member.pending);
    member.pending.clear();
  }
}

void Packer::pass_on(OpenMember& member, std::string_view block) {
  if (may_decompress(member.path)) {
    if (!member.copy) member.copy = std::make_unique<keys::ScratchFile>(MemberSpool::kName);
    member.copy->write_at(member.copied, block);
    member.copied += block.size();
    return;
  }
  if (!member.intake) {
    const ContentHints hints = hints_for({{member.node}, member.path});
    member.intake = member_writer().begin(hints);
  }
  member_writer().add(*member.intake, 0, block);
}

void Packer::close(OpenMember& member) {
  if (member.node == 0) return;
  if (!member.intake && !member.copy) {
    HeldBytes bytes(member.pending);
    return take(member.node, member.path, bytes, false);
  }
  if (!member.pending.empty()) pass_on(member, member.pending);
  if (member.intake) return set_content(member.node, member_writer().end(*member.intake));
  take(member.node, member.path, *open_spooled(*member.copy, {member.node, member.copied}), false);
}

PackSummary Packer::finish_members() {
  window_->flush();
  if (settings_.selection.dereference) {
    follow_links(tree_, top_, reporter_, [&](NodeId original, NodeId copy, const std::string& path) {
      spool_->listed().share(original, copy, path);
    });
  }
  return finish(spool_->listed().files(), [&](const PendingFile& file) { return spool_->open(file); });
}

PackSummary Packer::finish(PendingFiles& files, const FileOpener& open) {
  if (!tree_.has_entries(top_) && !tree_[top_].is_partial) reporter_.warn("the input has no files to store");
  CompressedFiles compressed(tree_, open, settings_.encoding, reporter_);
  const auto takes_unchanged = [&](const FileFacts& file) { return take_unchanged(file); };
  if (settings_.selection.decompress)
    compressed.choose(top_, assembly_.earlier(), earlier_top_, files, takes_unchanged);
  assembly_.pair_with_earlier();
  if (assembly_.earlier() != nullptr) files.erase_if(takes_unchanged);
  assembly_.store_files(files, [&](const PendingFile& file) { return compressed.open(file); });

  const Commits& commits = settings_.commits;
  assembly_.end({.label = commits.label,
                 .date = commits.append ? std::optional(settings_.stamps.fixed_or_now().seconds) : std::nullopt,
                 .keep_missing = commits.dropping != Dropping::all});
  return assembly_.commit();
}

/// Gives a file its earlier content, if that is known to be what it holds.
bool Packer::take_unchanged(const FileFacts& file) {
  const Node node = tree_[file.node];
  if (!assembly_.history().vouches_for(node, file.change_time)) return false;
  tree_.edit(file.node).is_vouched_for = true;
  // A file that claims to be empty may not be, as in /proc.
  if (settings_.commits.checksum || file.size == 0) return false;
  const format::InodeRecord earlier = assembly_.earlier()->inode(node.earlier);
  if (!S_ISREG(earlier.mode) || earlier.time_is_unreliable ||
      Timestamp{earlier.seconds, earlier.nanoseconds} != node.mtime ||
      earlier.compressed_size != node.compressed_size) {
    return false;
  }
  const ContentId content = assembly_.contents().of_earlier(earlier);
  if (earlier.compressed_size == 0 && assembly_.contents()[content].record.size != file.size) return false;
  tree_.edit(file.node).content = content;
  return true;
}

std::unique_ptr<Assembly> open_assembly(const std::string& output, const Settings& settings) {
  if (settings.extras.self_index)
    check_memory({shard_method(*settings.extras.self_index), settings.encoding.memory}, 0);
  const bool appends = settings.commits.append && Output::exists(output);
  auto file = open_output(output, appends, settings);
  const auto base = appends ? open_base(*file, settings.listeners.warn) : nullptr;
  if (base && settings.encoding.portable && base->trailer().required_features != 0) {
    throw Error(ErrorKind::refused, output +
                                        ": already needs a newer reader than the first release, so an append cannot "
                                        "be portable; vfpack --portable --from-archive makes a portable copy");
  }
  return std::make_unique<Assembly>(std::move(file), base.get(), settings);
}

PackSummary pack_input(const PackInput& input, const std::string& output, const Settings& settings) try {
  const std::unique_ptr<Assembly> assembly = open_assembly(output, settings);
  const auto* const stream = std::get_if<StreamInput>(&input);
  if (stream != nullptr && settings.commits.is_live()) return collect(*stream, *assembly);
  Packer packer(*assembly);
  if (stream != nullptr) return packer.pack_stream(*stream);
  if (const auto* const list = std::get_if<ListInput>(&input)) return packer.pack_from_disk(*list);
  if (const auto* const paths = std::get_if<PathsInput>(&input)) return packer.pack_from_disk(*paths);
  const auto& tar = std::get<TarInput>(input);
  const tree::UnpackOptions how{settings.selection.charset, settings.stamps.latest_mtime.has_value(),
                                max_window(settings.encoding), tar.descriptor};
  tree::unpack(tar.path, how, packer.begin_members(kUnknownInodes));
  return packer.finish_members();
} catch (const Error& error) {
  read::rethrow_naming(output, error);
}

}  // namespace vfarch::packing
