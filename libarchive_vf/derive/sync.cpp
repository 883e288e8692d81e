// An archive only grows, so a copy of it is brought up to date by adding the commits that it lacks. That is right only
// if the source has all the copy's bytes, which a few bytes at the copy's end show (see Committed). The commits are
// added as an append adds them: under the same lock or condition, and the end of each after its other bytes.
//
// The keys of a sealed archive are the one part that changes in place. A file gets them in place too, and an object is
// sent again as a whole.

#include "vfarch/tooling/sync.h"

#include <fcntl.h>
#include <unistd.h>

#include <memory>
#include <optional>

#include <fmt/format.h>

#include "derive/download.h"
#include "derive/trusted_copy.h"
#include "io/commit_lock.h"
#include "keys/key_ring.h"
#include "vfarch/tooling/remote.h"
#include "write/key_copies.h"

namespace vfarch {
namespace packing {
namespace {

class Syncer {
 public:
  Syncer(const std::string& source, const std::string& destination, const SyncOptions& options)
      : origin_(source),
        destination_(destination),
        options_(options),
        output_(open_output()),
        served_(is_url(source)
                    ? io::remote_module(source).open(source, {.fresh = true, .tail_size = io::kLeastTailSize})
                    : nullptr),
        source_(served_ ? served_ : io::open_source(source)) {}

  SyncSummary run() {
    examine_tail();
    if (read::asks_for_trust(options_.keys)) trusted_.emplace(source_, options_.keys);
    if (appends_) examine_copy();
    const bool has_new_keys = copy_ && copy_->sealed && copy_->sealed->area() != source_.sealed->area();
    // Nothing else shows that the new keys will open the copy.
    if (has_new_keys && KeyRing::of(options_.keys)->has_key()) read::Unlocked::of(*source_.sealed, options_.keys);
    if (has_new_keys && is_url(destination_)) copy_.reset();
    const SyncSummary summary{source_.trailer.generation, source_.size, source_.size - begin()};
    if (!copy_ || copy_->file.size() != source_.size || summary.copied_bytes != 0) add_commits();
    if (has_new_keys && copy_) replace_keys();
    if (has_new_keys && options_.warn)
      options_.warn(fmt::format("{}: its keys were replaced by those of {}", destination_, source_.file.path()));
    return summary;
  }

 private:
  /// Before the source is opened, so that a sync onto the source itself cannot lose what another writer adds meanwhile.
  std::unique_ptr<Output> open_output() {
    if (origin_ == "-" || destination_ == "-")
      throw Error(ErrorKind::invalid_argument, "a sync needs files or URLs, and not a pipe");
    appends_ = !options_.overwrite && Output::exists(destination_);
    return appends_ ? Output::append(destination_, Reading::none)
                    : Output::create(destination_, options_.overwrite, Reading::none, {&origin_, 1});
  }

  void examine_tail() const {
    const std::string rest = fmt::format("{}: the {} bytes after {} are", source_.file.path(),
                                         source_.file.size() - source_.size, source_.last_name());
    if (source_.tail == read::Tail::damaged)
      throw Error(ErrorKind::damaged, rest + " damaged and may hold data, so nothing is copied; try 'vfarch repair'");
    if (source_.tail == read::Tail::unfinished && options_.warn && !io::has_writer(origin_))
      options_.warn(rest + " incomplete, and are not copied");
  }

  /// Throws unless the source continues the destination.
  void examine_copy() {
    try {
      copy_.emplace(output_->written());
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::io || error.kind() == ErrorKind::remote) throw;
      refuse(error.kind() == ErrorKind::not_an_archive ? "it is no archive" : "it cannot be read as an archive");
    }
    const Committed& copy = *copy_;
    if (copy.tail == read::Tail::damaged) refuse("its end is damaged");
    if (copy.size <= source_.size && source_.continues(copy)) return;
    if (copy.size > source_.size && copy.continues(source_))
      refuse(copy.sealed ? "it is a later one" : "it is a later one, and goes on to " + copy.last_name());
    if (copy.sealed.has_value() != source_.sealed.has_value()) refuse("only one of them is encrypted");
    refuse("their bytes differ, as they do after a prune, a new pack, or an append to each");
  }

  [[noreturn]] void refuse(std::string_view cause) const {
    throw Error(ErrorKind::refused, fmt::format("{}: is not an earlier state of {}: {}; use -f to replace it",
                                                destination_, source_.file.path(), cause));
  }

  std::uint64_t begin() const { return copy_ ? copy_->size : 0; }

  void add_commits() {
    output_->expect(source_.size);
    if (appends_) output_->resume_at(begin());
    std::optional<Download> part;
    if (served_ && !is_url(destination_) && begin() != source_.size) part.emplace(served_, destination_, begin());
    try {
      part ? download(*part) : copy_from(source_.file, progress());
    } catch (const Error& error) {
      read::rethrow_naming(source_.file.path(), error);
    }
    // While the last parts are on their way, the caller can still cancel.
    output_->commit([&](std::uint64_t) { progress()(source_.size); });
    if (part) part->remove();
  }

  /// `added` has the source's bytes from begin() on.
  void copy_from(const read::ArchiveFile& added, const CopyProgress& reached) const {
    const Committed* const before = copy_ ? &*copy_ : nullptr;
    trusted_ ? trusted_->copy(added, before, *output_, reached)
             : copy_commits(added, source_, before, *output_, reached);
  }

  void download(Download& part) const {
    for (;; part.clear(), output_->resume_at(begin())) {
      try {
        return copy_from(part.complete(source_, progress()), [](std::uint64_t) {});
      } catch (const Error& error) {
        if (error.kind() != ErrorKind::damaged) throw;
        // The damage may be in the bytes from the earlier run, as after a power cut.
        if (part.is_resumed()) continue;
        part.remove();
        throw;
      }
    }
  }

  /// The output still holds the writers' lock.
  void replace_keys() const {
    const io::Descriptor file(::open(destination_.c_str(), O_WRONLY | O_CLOEXEC));
    if (!file) io::fail(destination_, "open for writing");
    if (const auto identity = tree::regular_file_at(file.get()); !identity || !output_->is(*identity))
      throw Error(ErrorKind::refused, destination_ + ": was replaced while it was written to; try again");
    write_key_copies(file, destination_, source_.sealed.value().area(), copy_.value().sealed.value().area_offset());
  }

  CopyProgress progress() const {
    return [this](std::uint64_t offset) {
      if (options_.progress) options_.progress(offset - begin(), source_.size - begin());
    };
  }

  const std::string& origin_;
  const std::string& destination_;
  const SyncOptions& options_;
  bool appends_ = false;
  const std::unique_ptr<Output> output_;
  const std::shared_ptr<const io::RemoteSource> served_;  ///< The source, if it is at a URL.
  const Committed source_;
  std::optional<TrustedCopier> trusted_;
  std::optional<Committed> copy_;  ///< What the destination keeps. Nothing if all is copied.
};

}  // namespace
}  // namespace packing

SyncSummary sync_archive(const std::string& source, const std::string& destination, const SyncOptions& options) {
  return packing::Syncer(source, destination, options).run();
}

}  // namespace vfarch
