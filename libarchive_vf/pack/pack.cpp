#include "vfarch/pack.h"

#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <ctime>

#include "io/parallel.h"
#include "io/path.h"
#include "pack/catalog/catalog_io.h"
#include "pack/catalog/read_history.h"
#include "pack/dictionary_files.h"
#include "pack/index_writer.h"
#include "pack/input/archive_input.h"
#include "pack/input/compressed_files.h"
#include "pack/input/disk_file.h"
#include "pack/input/file_queue.h"
#include "pack/input/member_packer.h"
#include "pack/input/output_as_input.h"
#include "pack/input/scanner.h"
#include "pack/live_pack.h"
#include "pack/write/spool_upload.h"
#include "tree/tar/unpack.h"
#include "vfarch/tooling/remote.h"

namespace vfarch {
namespace packing {
namespace {

/// An append scans the archive's newest content, so that it can find repeats of it. Scanning is about this many times
/// faster than packing, so it scans this many times as much as it packs.
constexpr std::uint64_t kLearningRatio = 16;

/// How many bytes it scans when the input's size is unknown.
constexpr std::uint64_t kLearningForStreams = 64U << 20;

/// All that stores content. It starts when the size of the catalog is known, because the plan depends on that.
struct ContentStages {
  ContentStages(ArchiveWriter& archive, ContentStore& contents, PackPlan chosen, Reporter& reporter)
      : plan(std::move(chosen)),
        stream(archive, plan),
        writer(stream, contents, plan, [&reporter](std::uint64_t bytes) { reporter.advance(bytes); }) {}

  const PackPlan plan;
  StreamWriter stream;
  ContentWriter writer;
};

/// One call of pack(): one generation, or from another archive several.
class Packer {
 public:
  Packer(std::unique_ptr<Output> output, const read::Reader* base, const PackOptions& options)
      : options_(options),
        prefix_(io::split_path(options.prefix)),
        archive_(std::move(output), base, io::thread_count(options.threads), zstd_level(options)),
        reporter_(options, archive_.output()),
        start_size_(archive_.output().size()),
        history_(base, options) {
    for (const std::string_view name : prefix_) check_name(name, options.prefix);
    if (!options.dictionary.empty()) dictionary_ = read_dictionary_file(options.dictionary);
    if (options.search_index || options.self_index || options.parity != 0) archive_.output().keep_copying();
    if (options.parity != 0) archive_.set_parity(options.parity);
    if (base == nullptr) return;
    inherited_ = base->trailer().required_features;
    root_ = base->catalog().root;
    contents_.load(base->catalog());
    previous_ = std::make_unique<Tree>();
    load_catalog(
        base->catalog(), *previous_, previous_->root(), true, {},
        [&](Node& file, const std::string&, std::uint64_t content) { file.content = contents_.loaded(content); });
  }

  void pack(const PathsInput& input) { pack_from_disk(input); }
  void pack(const ListInput& input) { pack_from_disk(input); }

  void pack(const TarInput& input) {
    const tree::UnpackOptions how{options_.charset, options_.latest_mtime.has_value(), max_window(options_)};
    pack_members([&](tree::MemberSink& sink) { tree::unpack(input.path, how, sink); });
  }

  void pack(const StreamInput& input) {
    if (io::split_path(input.name).empty())
      throw Error(ErrorKind::invalid_argument, "a stream needs a name in the archive");
    pack_members([&](tree::MemberSink& sink) {
      StreamSource source(input.descriptor, input.descriptor == STDIN_FILENO ? "standard input" : input.name);
      // A stream has no time of its own, and the clock would make the archive depend on when it was made.
      const Timestamp mtime = options_.latest_mtime.value_or(Timestamp{});
      sink.add(input.name, {.mode = S_IFREG | 0644, .uid = ::geteuid(), .gid = ::getegid(), .mtime = mtime}, &source);
    });
  }

  void pack(const ArchiveInput& input) {
    ArchiveSource source(input, options_);
    if (source.has_lost_tail())
      reporter_.problem(shown_name(input.path) + ": what follows its last whole generation is left out");
    while (source.next_generation()) {
      Tree& tree = begin();
      const std::vector<PendingFile> files = source.load(tree, top());
      compare();
      store_files(files, [&](const PendingFile& file) { return source.open(file); });
      source.share_contents(files);
      const bool relabel = source.is_last() && !options_.label.empty();
      end(relabel ? options_.label : source.generation().label, source.generation().date, false, source.is_last());
    }
  }

  PackSummary commit() {
    Output& output = archive_.output();
    output.commit([&](std::uint64_t bytes) { reporter_.uploaded(bytes); });
    return {.generation = archive_.generation(),
            .inodes = root_.inode_count,
            .input_bytes = root_.size,
            .archive_bytes = output.size(),
            .written_bytes = output.size() - start_size_,
            .problems = reporter_.problems(),
            .compressed_bytes = compressed_bytes(tree_->root(), contents_)};
  }

 private:
  template <class Input>
  void pack_from_disk(const Input& input) {
    Scanner scanner(begin(), options_, archive_.output(), reporter_, history_.last_start());
    scanner.scan(input, top());
    CompressedFiles compressed([&](const PendingFile& file) { return scanner.open(file); }, options_, reporter_);
    const auto takes_unchanged = [&](const PendingFile& file) { return take_unchanged(file); };
    if (options_.decompress) compressed.choose(top(), earlier_top(), scanner.files(), takes_unchanged);
    compare();
    std::erase_if(scanner.files(), takes_unchanged);
    store_files(scanner.files(), [&](const PendingFile& file) { return compressed.open(file); });
    end(options_.label, date(), !options_.delete_missing);
  }

  void pack_members(const std::function<void(tree::MemberSink&)>& read) {
    begin(true);
    ContentStages& stages = this->stages(true);
    stages.writer.learn_recent(kLearningForStreams);
    MemberPacker sink(*tree_, top(), earlier_top(), stages.writer, options_, reporter_);
    read(sink);
    compare();
    end(options_.label, date(), !options_.delete_missing);
  }

  Tree& begin(bool streaming = false) {
    archive_.start_generation();
    if (tree_) previous_ = std::move(tree_);
    tree_ = std::make_unique<Tree>();
    reporter_.watch(*tree_, streaming);
    top_ = tree_->make_directories(tree_->root(), prefix_);
    return *tree_;
  }

  Node& top() const { return *top_; }

  /// What the previous generation has in the place of top(), or null.
  Node* earlier_top() const {
    Node* node = previous_ ? &previous_->root() : nullptr;
    for (const std::string_view name : prefix_) node = node != nullptr ? node->child(name) : nullptr;
    return node;
  }

  void compare() {
    if (previous_) tree_->compare_with(previous_->root());
  }

  bool take_unchanged(const PendingFile& file) const {
    const Node* const earlier = file.node->earlier;
    // A file that claims to be empty may not be, as in /proc.
    if (options_.checksum || file.size == 0 || earlier == nullptr || !S_ISREG(earlier->mode) ||
        earlier->time_is_normalised || earlier->mtime != file.node->mtime ||
        earlier->compressed_size != file.node->compressed_size ||
        (earlier->compressed_size == 0 && contents_[earlier->content].record.size != file.size) ||
        !history_.vouches_for(*file.node, file.change_time)) {
      return false;
    }
    file.node->content = earlier->content;
    return true;
  }

  ContentStages& stages(bool streaming) {
    if (stages_) return *stages_;
    const std::uint64_t inodes = tree_->size() + (previous_ ? previous_->size() : 0);
    stages_.emplace(archive_, contents_, make_plan(options_, inodes, streaming, inherited_), reporter_);
    if (dictionary_) stages_->stream.dictionaries().impose(*dictionary_);
    return *stages_;
  }

  void store_files(std::span<const PendingFile> files, const FileOpener& open) {
    auto& [plan, stream, writer] = stages(false);
    std::uint64_t total = 0;
    for (const PendingFile& file : files) total += file.size;
    reporter_.expect(total);
    if (total >= plan.min_repeat)
      writer.learn_recent(std::min(total, format::kMaxOffset / kLearningRatio) * kLearningRatio);
    for (const FileGroup& group : group_files(files, open, plan.threads)) {
      DictionaryChooser& chooser = stream.dictionaries();
      std::string sample;
      if (chooser.needs_samples()) {
        sample = chooser.samples_start() ? sample_range(group, open, 0, plan.sample_size)
                                         : sample_group(group, open, plan.sample_size, plan.threads);
      }
      stream.use(chooser.choose(std::move(sample), group.new_bytes, [&](std::uint64_t offset, std::size_t size) {
        return sample_range(group, open, offset, size);
      }));
      FileQueue queue(group, open, plan.threads);
      for (const auto& [file, new_bytes] : group.members) {
        InputFile& input = queue.next();
        const Node* const earlier = file->node->earlier;
        file->node->content = writer.add(input, {file->size, earlier != nullptr ? earlier->content : 0});
        input.finish();
      }
    }
  }

  /// The generation's date. Only an append has one, so that a new archive's bytes do not depend on the clock.
  std::optional<std::int64_t> date() const {
    if (!previous_) return std::nullopt;
    if (options_.mtime) return options_.mtime->seconds;
    return options_.latest_mtime ? options_.latest_mtime->seconds : std::time(nullptr);
  }

  /// Parity comes after the last generation alone, because one long span survives more than several short ones.
  void end(const std::string& label, std::optional<std::int64_t> date, bool keep_missing, bool is_last = true) {
    stages_->stream.flush();
    tree_->normalise(options_);
    tree_->inherit(keep_missing);
    root_.label = label;
    root_.date = date;
    const format::SectionRef catalog =
        write_catalog(archive_, *tree_, contents_, root_, [&] { history_.write(archive_, *tree_, root_.inode_count); });
    const IndexJobs indexes = index_jobs(archive_, options_, reporter_, is_last);
    if (is_last && indexes.empty()) archive_.protect();
    archive_.end_generation(catalog);
    if (!indexes.self.empty()) stages_.reset();  // The self-index needs their memory.
    if (!indexes.empty()) update_indexes(archive_, indexes, is_last);
  }

  const PackOptions& options_;
  const std::vector<std::string_view> prefix_;
  ArchiveWriter archive_;
  Reporter reporter_;
  const std::uint64_t start_size_;
  const ReadHistory history_;
  std::optional<format::Features> inherited_;  ///< In an append.
  format::CatalogRoot root_;
  ContentStore contents_;
  std::unique_ptr<Tree> previous_;
  std::unique_ptr<Tree> tree_;
  Node* top_ = nullptr;
  std::optional<format::DictionaryFile> dictionary_;
  std::optional<ContentStages> stages_;
};

}  // namespace
}  // namespace packing

PackSummary pack(const PackInput& input, const std::string& output, const PackOptions& options) {
  packing::check_options(options);
  if (options.self_index)
    packing::check_memory(
        packing::SelfIndexJob{packing::shard_method(*options.self_index), packing::memory_cap(options)}, 0);
  const bool is_live = packing::check_live_options(input, output, options);
  if (options.append && (output == "-" || std::holds_alternative<ArchiveInput>(input))) {
    throw Error(ErrorKind::invalid_argument,
                "an append needs an archive file as its output, and cannot take another archive");
  }
  if (options.append) packing::refuse_change_of_url(output);
  if (options.decompress && !std::holds_alternative<PathsInput>(input) && !std::holds_alternative<ListInput>(input)) {
    throw Error(ErrorKind::invalid_argument,
                "only files on disk can be decompressed, not a tar, a stream or an archive");
  }
  packing::refuse_output_as_input(input, output, options);
  const bool appends = options.append && (::access(output.c_str(), F_OK) == 0 || errno != ENOENT);
  auto file = appends ? packing::Output::append(output) : packing::Output::create(output, options.overwrite);
  try {
    auto base = appends ? packing::open_base(*file, options.warn) : nullptr;
    if (base && options.portable && base->trailer().required_features != 0) {
      throw Error(ErrorKind::refused, output +
                                          ": already needs a newer reader than the first release, so an append cannot "
                                          "be portable; vfpack --portable --from-archive makes a portable copy");
    }
    if (is_live) return packing::pack_live(std::get<StreamInput>(input), std::move(file), std::move(base), options);
    packing::Packer packer(std::move(file), base.get(), options);
    base.reset();
    std::visit([&](const auto& chosen) { packer.pack(chosen); }, input);
    return packer.commit();
  } catch (const Error& error) {
    read::rethrow_naming(output, error);
  }
}

}  // namespace vfarch
