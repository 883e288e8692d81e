#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <ctime>

#include "io/path.h"
#include "pack/assembly.h"
#include "pack/input/compressed_files.h"
#include "pack/input/disk_file.h"
#include "pack/input/member_packer.h"
#include "pack/input/scanner.h"
#include "pack/live_pack.h"
#include "pack/packer.h"
#include "pack/self/self_index_writer.h"
#include "tree/tar/unpack.h"
#include "vfarch/tooling/remote.h"
#include "write/upload_output.h"

namespace vfarch {
namespace packing {
namespace {

/// How many of the archive's last bytes an append scans for repeats when the input's size is unknown.
constexpr std::uint64_t kLearningForStreams = 64U << 20;

/// One call of pack(): one generation.
class Packer {
 public:
  Packer(std::unique_ptr<Output> output, const read::Reader* base, const PackOptions& options, const Settings& settings)
      : options_(options),
        settings_(settings),
        prefix_(io::split_path(options.prefix)),
        assembly_(std::move(output), base, settings) {}

  void pack(const PathsInput& input) { pack_from_disk(input); }
  void pack(const ListInput& input) { pack_from_disk(input); }

  void pack(const TarInput& input) {
    const tree::UnpackOptions how{options_.charset, options_.latest_mtime.has_value(), max_window(settings_.encoding),
                                  input.descriptor};
    pack_members(kUnknownInodes, [&](tree::MemberSink& sink) { tree::unpack(input.path, how, sink); });
  }

  void pack(const StreamInput& input) {
    pack_members(1, [&](tree::MemberSink& sink) {
      StreamSource source(input.descriptor, input.descriptor == STDIN_FILENO ? "standard input" : input.name);
      // A stream has no time of its own, and the clock would make the archive depend on when it was made.
      const Timestamp mtime = options_.latest_mtime.value_or(Timestamp{});
      sink.add(input.name, {.mode = S_IFREG | 0644, .uid = ::geteuid(), .gid = ::getegid(), .mtime = mtime}, &source);
    });
  }

  PackSummary commit() { return assembly_.commit(); }

 private:
  template <class Input>
  void pack_from_disk(const Input& input) {
    begin();
    Reporter& reporter = assembly_.reporter();
    Scanner scanner(*tree_, settings_, assembly_.archive().output(), reporter, assembly_.history().last_start());
    scanner.scan(input, top_);
    CompressedFiles compressed(
        *tree_, [&](const PendingFile& file) { return scanner.open(file); }, settings_.encoding, reporter);
    const auto takes_unchanged = [&](const FileFacts& file) { return take_unchanged(file); };
    if (options_.decompress)
      compressed.choose(top_, assembly_.earlier(), earlier_top_, scanner.files(), takes_unchanged);
    assembly_.pair_with_earlier();
    if (assembly_.earlier() != nullptr) scanner.files().erase_if(takes_unchanged);
    assembly_.store_files(scanner.files(), [&](const PendingFile& file) { return compressed.open(file); });
    end();
  }

  void pack_members(std::uint64_t inodes, const std::function<void(tree::MemberSink&)>& read) {
    begin();
    ContentWriter& writer = assembly_.stages(inodes, true).writer;
    writer.learn_recent(kLearningForStreams);
    ContentStore& contents = assembly_.contents();
    ContentId last = 0;
    const auto store = [&](std::span<const std::string_view> names, tree::ContentSource& content) {
      if (assembly_.earlier() == nullptr) return writer.add(content, {});
      contents.expect(1, contents[last].record.size);
      const InodeNumber earlier = assembly_.earlier()->find(earlier_top_, names);
      return last = writer.add(content, {.previous = assembly_.earlier_content(earlier)});
    };
    MemberPacker sink(*tree_, top_, store, settings_.selection, assembly_.reporter());
    read(sink);
    assembly_.pair_with_earlier();
    end();
  }

  void begin() {
    tree_ = &assembly_.begin();
    top_ = tree_->make_directories(Tree::kRoot, prefix_);
    earlier_top_ = assembly_.earlier() != nullptr ? assembly_.earlier()->find(kRootInode, prefix_) : 0;
  }

  bool take_unchanged(const FileFacts& file) {
    const Node node = (*tree_)[file.node];
    // A file that claims to be empty may not be, as in /proc.
    if (options_.checksum || file.size == 0 || node.earlier == 0) return false;
    const format::InodeRecord earlier = assembly_.earlier()->inode(node.earlier);
    if (!S_ISREG(earlier.mode) || earlier.time_is_normalised ||
        Timestamp{earlier.seconds, earlier.nanoseconds} != node.mtime ||
        earlier.compressed_size != node.compressed_size || !assembly_.history().vouches_for(node, file.change_time)) {
      return false;
    }
    const ContentId content = assembly_.contents().of_earlier(earlier);
    if (earlier.compressed_size == 0 && assembly_.contents()[content].record.size != file.size) return false;
    tree_->edit(file.node).content = content;
    return true;
  }

  /// Only an append has a date, so that a new archive's bytes do not depend on the clock.
  void end() {
    std::optional<std::int64_t> date;
    if (assembly_.earlier() != nullptr)
      date = options_.mtime.value_or(options_.latest_mtime.value_or(Timestamp{std::time(nullptr)})).seconds;
    assembly_.end({.label = options_.label, .date = date, .keep_missing = !options_.delete_missing});
  }

  const PackOptions& options_;
  const Settings& settings_;
  const std::vector<std::string_view> prefix_;
  Assembly assembly_;
  Tree* tree_ = nullptr;
  NodeId top_ = 0;
  InodeNumber earlier_top_ = 0;  ///< What the previous generation has in the place of `top_`.
};

}  // namespace
}  // namespace packing

PackSummary packing::pack_input(const PackInput& input, const std::string& output, const PackOptions& options,
                                const Settings& settings) {
  if (options.self_index)
    packing::check_memory({packing::shard_method(*options.self_index), settings.encoding.memory}, 0);
  if (options.append) packing::refuse_change_of_url(output);
  const bool appends = options.append && (::access(output.c_str(), F_OK) == 0 || errno != ENOENT);
  auto file = appends ? packing::Output::append(output) : packing::Output::create(output, options.overwrite);
  try {
    auto base = appends ? packing::open_base(*file, options.warn) : nullptr;
    if (base && options.portable && base->trailer().required_features != 0) {
      throw Error(ErrorKind::refused, output +
                                          ": already needs a newer reader than the first release, so an append cannot "
                                          "be portable; vfpack --portable --from-archive makes a portable copy");
    }
    if (settings.commits.is_live())
      return packing::pack_live(std::get<StreamInput>(input), std::move(file), std::move(base), settings);
    packing::Packer packer(std::move(file), base.get(), options, settings);
    base.reset();
    std::visit(
        [&]<class Input>(const Input& chosen) {
          if constexpr (!std::is_same_v<Input, ArchiveInput>) packer.pack(chosen);
        },
        input);
    return packer.commit();
  } catch (const Error& error) {
    read::rethrow_naming(output, error);
  }
}

}  // namespace vfarch
