// Packs a stream that may never end. The collector only decides when to commit: the bytes take the way of any other
// file, and a *checkpoint* is an ordinary generation that holds the stream up to its last whole line.
//
// Nothing here is proportional to the number of earlier generations. A generation is written from a tree only when the
// file first gets its name, and every later one by a FileEditor.

#include "pack/collector.h"

#include <sys/stat.h>

#include <algorithm>
#include <chrono>
#include <ctime>
#include <optional>
#include <utility>

#include <fmt/format.h>

#include "io/path.h"
#include "pack/encode/live_dictionary.h"
#include "pack/input/stream_source.h"
#include "tree/excludes.h"

namespace vfarch::packing {
namespace {

/// One read empties the pipe.
constexpr std::size_t kReadSize = 1U << 20;

/// The name with the local date, or the date and the hour, before its extension.
std::string dated(const std::string& name, Rotation rotation) {
  if (rotation == Rotation::none) return name;
  const std::time_t now = std::time(nullptr);
  std::tm local{};
  ::localtime_r(&now, &local);
  std::string date = fmt::format("-{}-{:02}-{:02}", local.tm_year + 1900, local.tm_mon + 1, local.tm_mday);
  if (rotation == Rotation::hourly) date += fmt::format("T{:02}", local.tm_hour);
  const std::size_t dot = name.rfind('.');
  const bool has_extension = dot != std::string::npos && dot > name.rfind('/') + 1;
  return std::string(name).insert(has_extension ? dot : name.size(), date);
}

class Collector {
 public:
  Collector(const StreamInput& input, Assembly& assembly)
      : input_(input),
        assembly_(assembly),
        settings_(assembly.settings()),
        stages_(&assembly.stages(1, false)),
        dictionary_(std::in_place, stages_->stream, stages_->plan, !settings_.encoding.dictionary.empty()),
        buffer_(format::make_array<char>(kReadSize)) {
    open_file(dated(input.name, settings_.commits.rotation));
  }

  PackSummary run() {
    StreamSource source(input_);
    try {
      follow(source);
      if (const auto warning = source.emptiness(); warning && !editor_) assembly_.reporter().warn(*warning);
      finish();
    } catch (const Error& error) {
      if (!committed_ || assembly_.archive().output().is_lost()) throw;
      report_failure(error.what());
    } catch (const std::bad_alloc&) {
      if (!committed_) throw;
      report_failure("out of memory");
    }
    summary_.problems = assembly_.reporter().problems();
    return summary_;
  }

 private:
  using Clock = StreamSource::Clock;

  bool has_checkpoints() const { return settings_.commits.checkpoint_seconds > 0; }
  bool has_new_lines() const { return has_checkpoints() && received_lines_ > committed_.value_or(0); }

  /// Makes `name` the file that bytes go to. With rotation, a file that is there already is always extended.
  void open_file(std::string name) {
    name_ = std::move(name);
    path_.clear();
    for (const std::string_view part : io::split_path(name_)) path_ = io::join_path(path_, part);
    if (tree::Excludes(settings_.selection.excludes).match(path_))
      throw Error(ErrorKind::refused, name_ + ": is excluded, so all of the stream would be lost");
    const std::string whole = io::join_path(settings_.selection.prefix, path_);
    path_.clear();
    for (const std::string_view part : io::split_path(whole)) {
      check_name(part, whole);
      path_ = io::join_path(path_, part);
    }
    content_ = {};
    editor_.reset();
    is_noted_ = false;
    if (settings_.commits.extend || settings_.commits.rotation != Rotation::none) {
      if (const InodeNumber file = edit_file()) content_ = stages_->writer.reopen(assembly_.earlier_content(file));
    }
    lines_ = content_;
  }

  /// Makes the editor if the last generation has the file, and returns its inode or 0.
  InodeNumber edit_file() {
    EarlierTree* const latest = assembly_.look_back();
    if (latest == nullptr) return 0;
    InodeNumber found = kRootInode;
    const std::vector<std::string_view> names = io::split_path(path_);
    for (std::size_t i = 0; i < names.size(); ++i) {
      const std::optional<format::InodeRecord> inode = latest->child(found, names[i]);
      if (!inode) return 0;
      found = inode->number;
      const bool is_last = i + 1 == names.size();
      if (is_last ? S_ISREG(inode->mode) : S_ISDIR(inode->mode)) continue;
      throw Error(ErrorKind::refused,
                  fmt::format("{}: cannot extend {}: {} is not a {} there", assembly_.archive().output().path(), path_,
                              names[i], is_last ? "regular file" : "directory"));
    }
    editor_.emplace(*latest, found);
    return found;
  }

  /// A checkpoint is due one interval after the first line that it will hold has come.
  void follow(StreamSource& source) {
    const auto interval = std::chrono::duration_cast<Clock::duration>(
        std::chrono::duration<double>(settings_.commits.checkpoint_seconds));
    std::optional<Clock::time_point> due;
    while (!source.has_ended()) {
      take(source, due);
      if (!due && has_new_lines()) due = Clock::now() + interval;
      if (!due || Clock::now() < *due || source.has_ended()) continue;
      const Clock::time_point start = Clock::now();
      checkpoint();
      // What is waiting now may have come as soon as the commit began.
      take(source, start);
      due = has_new_lines() ? std::optional(start + interval) : std::nullopt;
    }
  }

  void take(StreamSource& source, std::optional<Clock::time_point> deadline) {
    std::string_view bytes;
    try {
      bytes = {buffer_.get(), source.read_some({buffer_.get(), kReadSize}, deadline)};
    } catch (const Error&) {
      // What came before the failure cannot be had again.
      if (has_checkpoints() && received_ != 0) finish();
      throw;
    }
    if (bytes.empty()) return;
    rotate();
    if (const std::size_t last = bytes.rfind('\n'); last != std::string_view::npos)
      received_lines_ = received_ + last + 1;
    received_ += bytes.size();
    pending_ += bytes;
    const std::size_t limit = std::max(stages_->plan.sample_size, stages_->plan.chunk_size);
    if (pending_.size() < limit) return;
    store_lines();
    if (pending_.size() >= limit / 2) store(pending_.size(), true);
  }

  /// A line is never divided between two files, so one that is stored in part makes the new file wait.
  void rotate() {
    std::string name = dated(input_.name, settings_.commits.rotation);
    if (name == name_ || received_ - pending_.size() > received_lines_) return;
    if (has_new_lines()) checkpoint();
    open_file(std::move(name));
  }

  void store(std::size_t size, bool more_will_come) {
    if (size == 0) return;
    assembly_.open_generation();
    dictionary_->prepare({pending_.data(), size}, more_will_come);
    stages_->writer.extend(content_, {pending_.data(), size});
    pending_.erase(0, size);
  }

  void store_lines() {
    const std::uint64_t stored = received_ - pending_.size();
    if (received_lines_ <= stored) return;
    store(received_lines_ - stored, true);
    lines_ = content_;
  }

  void write_generation(const OpenContent& content) {
    const Commits& commits = settings_.commits;
    const Timestamp now = settings_.stamps.now();
    const bool drops = commits.dropping != Dropping::none && !committed_;
    const Assembly::Ending ending{.label = commits.label,
                                  .date = now.seconds,
                                  .keep_missing = !drops || commits.dropping != Dropping::all,
                                  .is_checkpoint = true};
    if (editor_ && !drops) {
      if (!std::exchange(is_noted_, true)) assembly_.changes().note(FileChange::changed, "", path_);
      return assembly_.end(ending, *editor_, content);
    }
    Tree& tree = assembly_.begin();
    const NodeId directory = tree.make_directories(Tree::kRoot, io::split_path(io::parent_of(path_)));
    if (drops) assembly_.prepare_dropping();
    const NodeId file = tree.add();
    tree.set_child(directory, io::last_name(path_), file);
    if (editor_) {
      tree.assign(file, assembly_.earlier()->inode(assembly_.earlier()->find(kRootInode, io::split_path(path_))));
    } else {
      tree.assign(file, StreamSource::metadata(now), path_);
    }
    const ContentId id = assembly_.contents().add_unlisted(content.record(), content.extents.extents(), content.mark());
    Node& node = tree.edit(file);
    node.content = id;
    node.mtime = now;
    node.time_is_unreliable = true;
    node.compressed_size = 0;
    assembly_.pair_with_earlier();
    assembly_.end(ending);
    is_noted_ = true;
    edit_file();
  }

  void commit(std::uint64_t bytes) {
    assembly_.archive().output().checkpoint();
    committed_ = bytes;
    summary_ = assembly_.summary();
    summary_.changed_bytes = bytes;
  }

  void checkpoint() {
    store_lines();
    write_generation(lines_);
    commit(received_lines_);
    assembly_.keep_index_up();
  }

  void finish() {
    store(pending_.size(), false);
    if (received_ > committed_.value_or(0) || (!committed_ && !editor_)) {
      write_generation(content_);
      if (has_checkpoints()) commit(received_);
    }
    dictionary_.reset();
    stages_ = nullptr;
    assembly_.finish_indexes();
    summary_ = assembly_.commit();
    summary_.changed_bytes = received_;
  }

  void report_failure(std::string_view cause) {
    assembly_.reporter().problem(fmt::format("{}; the stream's first {} bytes are kept, in generation {}", cause,
                                             committed_.value_or(0), summary_.generation));
  }

  const StreamInput& input_;
  Assembly& assembly_;
  const Settings& settings_;
  ContentStages* stages_;  ///< Null once the stream has ended, when the indexes need the memory.
  std::optional<LiveDictionary> dictionary_;
  format::Array<char> buffer_;

  // These count bytes of the stream: committed_ <= received_lines_ <= received_, until it has ended.
  std::uint64_t received_ = 0;
  std::uint64_t received_lines_ = 0;
  std::optional<std::uint64_t> committed_;  ///< From the first commit on.
  std::string pending_;                     ///< The last of those received, which are not stored yet.
  PackSummary summary_;                     ///< As of the last commit.

  std::string name_;
  std::string path_;                  ///< In the archive.
  OpenContent content_;               ///< The file with all that is stored,
  OpenContent lines_;                 ///< and with the whole lines of that.
  std::optional<FileEditor> editor_;  ///< Once the archive has the file.
  bool is_noted_ = false;             ///< Whether the summary counts it.
};

}  // namespace

PackSummary collect(const StreamInput& input, Assembly& assembly) { return Collector(input, assembly).run(); }

}  // namespace vfarch::packing
