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
#include <optional>

#include "io/path.h"
#include "pack/assembly.h"
#include "pack/catalog/follow_links.h"
#include "pack/collector.h"
#include "pack/input/compressed_files.h"
#include "pack/input/member_packer.h"
#include "pack/input/member_spool.h"
#include "pack/input/member_window.h"
#include "pack/input/scanner.h"
#include "pack/input/stream_source.h"
#include "pack/self/self_index_writer.h"
#include "tree/tar/unpack.h"
#include "write/rehearsal_output.h"
#include "write/upload_output.h"

namespace vfarch::packing {
namespace {

class Packer {
 public:
  explicit Packer(Assembly& assembly)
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
  PackSummary pack_from_disk(const Input& input) {
    Scanner scanner(tree_, settings_, assembly_.archive().output(), reporter_);
    scanner.scan(input, top_);
    return finish(scanner.files(), [&](const PendingFile& file) { return scanner.open(file); });
  }

  PackSummary pack_stream(const StreamInput& input) {
    StreamSource source(input);
    // Only an append has the clock's time, so that a new archive's bytes do not depend on when it was made.
    const Stamps& stamps = settings_.stamps;
    const Timestamp mtime = settings_.commits.append ? stamps.now() : stamps.latest_mtime.value_or(Timestamp{});
    return pack_members(1, [&](tree::MemberSink& sink) {
      sink.add(input.name, StreamSource::metadata(mtime), &source);
      if (const auto warning = source.emptiness()) reporter_.warn(*warning);
    });
  }

  /// `count` is 1, or kUnknownInodes.
  PackSummary pack_members(std::uint64_t count, const std::function<void(tree::MemberSink&)>& give) {
    MemberSpool spool(assembly_.pool());
    MemberWindow window(member_window_size(settings_.encoding.memory),
                        [&](const PendingFile& file, tree::ContentSource& content) {
                          // A hard link may have brought a later content meanwhile.
                          if (tree_[file.node].content == 0) store(count, file, content);
                        });
    const auto take = [&](NodeId node, std::string path, tree::ContentSource& content, bool is_again) {
      if (settings_.selection.decompress && (decompress::without_suffix(path) || spool.listed().has(node))) {
        spool.add(node, path, content);
      } else if (is_again || count == 1) {
        store(count, {{node}, std::move(path)}, content);
      } else {
        window.add(node, std::move(path), content);
      }
    };
    MemberPacker sink(tree_, top_, take, settings_.selection, reporter_);
    give(sink);
    window.flush();
    if (settings_.selection.dereference) {
      follow_links(tree_, top_, reporter_, [&](NodeId original, NodeId copy, const std::string& path) {
        spool.listed().share(original, copy, path);
      });
    }
    return finish(spool.listed().files(), [&](const PendingFile& file) { return spool.open(file); });
  }

 private:
  /// Stores a member that cannot be read again.
  void store(std::uint64_t count, const PendingFile& file, tree::ContentSource& content) {
    ContentWriter& writer = assembly_.stages(count, true).writer;
    ContentHints hints{.size = file.size};
    if (assembly_.earlier() != nullptr) {
      if (!last_size_) writer.learn_recent(kLearningForStreams);
      assembly_.contents().expect(1, last_size_.value_or(0));
      hints.previous = assembly_.earlier_content(assembly_.earlier()->find(earlier_top_, io::split_path(file.path)));
    }
    const ContentId id = writer.add(content, hints);
    tree_.edit(file.node).content = id;
    last_size_ = assembly_.contents()[id].record.size;
  }

  PackSummary finish(PendingFiles& files, const FileOpener& open) {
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
  bool take_unchanged(const FileFacts& file) {
    const Node node = tree_[file.node];
    if (!assembly_.history().vouches_for(node, file.change_time)) return false;
    tree_.edit(file.node).is_vouched_for = true;
    // A file that claims to be empty may not be, as in /proc.
    if (settings_.commits.checksum || file.size == 0) return false;
    const format::InodeRecord earlier = assembly_.earlier()->inode(node.earlier);
    if (!S_ISREG(earlier.mode) || earlier.time_is_normalised ||
        Timestamp{earlier.seconds, earlier.nanoseconds} != node.mtime ||
        earlier.compressed_size != node.compressed_size) {
      return false;
    }
    const ContentId content = assembly_.contents().of_earlier(earlier);
    if (earlier.compressed_size == 0 && assembly_.contents()[content].record.size != file.size) return false;
    tree_.edit(file.node).content = content;
    return true;
  }

  Assembly& assembly_;
  const Settings& settings_;
  Reporter& reporter_;
  Tree& tree_;
  const std::vector<std::string_view> prefix_;
  const NodeId top_;
  const InodeNumber earlier_top_;           ///< What the previous generation has in the place of `top_`.
  std::optional<std::uint64_t> last_size_;  ///< Of the last member that store() took.
};

std::unique_ptr<Output> open_output(const std::string& output, bool appends, const Commits& commits) {
  if (commits.dry_run) return create_rehearsal(output, appends, commits.overwrite);
  return appends ? Output::append(output) : Output::create(output, commits.overwrite);
}

/// Opens the output, and has `fill` make and commit its new generations.
PackSummary assemble(const std::string& output, const Settings& settings,
                     const std::function<PackSummary(Assembly&)>& fill) {
  if (settings.extras.self_index)
    check_memory({shard_method(*settings.extras.self_index), settings.encoding.memory}, 0);
  if (settings.commits.append) refuse_change_of_url(output);
  const bool appends = settings.commits.append && (::access(output.c_str(), F_OK) == 0 || errno != ENOENT);
  auto file = open_output(output, appends, settings.commits);
  try {
    auto base = appends ? open_base(*file, settings.listeners.warn) : nullptr;
    if (base && settings.encoding.portable && base->trailer().required_features != 0) {
      throw Error(ErrorKind::refused, output +
                                          ": already needs a newer reader than the first release, so an append cannot "
                                          "be portable; vfpack --portable --from-archive makes a portable copy");
    }
    Assembly assembly(std::move(file), base.get(), settings);
    base.reset();
    return fill(assembly);
  } catch (const Error& error) {
    read::rethrow_naming(output, error);
  }
}

}  // namespace

PackSummary pack_members(const std::function<void(tree::MemberSink&)>& give, const std::string& output,
                         const Settings& settings) {
  return assemble(output, settings,
                  [&](Assembly& assembly) { return Packer(assembly).pack_members(kUnknownInodes, give); });
}

PackSummary pack_input(const PackInput& input, const std::string& output, const Settings& settings) {
  if (const auto* const tar = std::get_if<TarInput>(&input)) {
    const tree::UnpackOptions how{settings.selection.charset, settings.stamps.latest_mtime.has_value(),
                                  max_window(settings.encoding), tar->descriptor};
    return pack_members([&](tree::MemberSink& sink) { tree::unpack(tar->path, how, sink); }, output, settings);
  }
  return assemble(output, settings, [&](Assembly& assembly) {
    if (const auto* const stream = std::get_if<StreamInput>(&input))
      return settings.commits.is_live() ? collect(*stream, assembly) : Packer(assembly).pack_stream(*stream);
    const auto* const list = std::get_if<ListInput>(&input);
    return list != nullptr ? Packer(assembly).pack_from_disk(*list)
                           : Packer(assembly).pack_from_disk(std::get<PathsInput>(input));
  });
}

}  // namespace vfarch::packing
