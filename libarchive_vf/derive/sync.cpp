// An archive only grows, so a copy of it is brought up to date by adding the commits that it lacks. That is right only
// if the source has all the copy's bytes, which the copy's last fingerprint shows without reading them. The commits are
// added as an append adds them: under the same lock or condition, and each trailer after its sections.

#include "vfarch/tooling/sync.h"

#include <unistd.h>

#include <algorithm>
#include <memory>
#include <optional>

#include <fmt/format.h>

#include "derive/download.h"
#include "derive/verified_copy.h"
#include "io/commit_lock.h"
#include "io/parallel.h"
#include "read/container/fingerprints.h"
#include "read/container/trailers.h"
#include "read/signed/signed_source.h"
#include "vfarch/tooling/remote.h"

namespace vfarch {
namespace packing {
namespace {

bool have_same(const read::ArchiveFile& a, const read::ArchiveFile& b, io::Range range) {
  constexpr std::uint64_t kStep = 16U << 20;
  for (std::uint64_t offset = range.offset; offset < range.end(); offset += kStep) {
    const io::Range part{offset, std::min(kStep, range.end() - offset)};
    for (const read::ArchiveFile* file : {&a, &b}) {
      file->will_need(io::Need::planned, [&](io::Needs& needs) { needs.ranges = {part}; });
    }
    if (a.read(part.offset, part.size) != b.read(part.offset, part.size)) return false;
  }
  return true;
}

/// Whether `longer`, which is long enough, has all bytes of `shorter` up to the end of `trailer`.
bool continues(const read::ArchiveFile& longer, const read::ArchiveFile& shorter, const format::Trailer& trailer) {
  const auto fingerprint = read::find_fingerprint(shorter, trailer);
  const io::Range telling =
      fingerprint ? io::Range{fingerprint->length, format::kFingerprintSize} : io::Range{0, trailer.offset};
  return have_same(longer, shorter, {trailer.offset, format::kTrailerSize}) && have_same(longer, shorter, telling);
}

/// The bytes of one source up to `seam`, and of another from there on.
class SeamedSource final : public io::ByteSource {
 public:
  SeamedSource(std::shared_ptr<const io::ByteSource> first, std::uint64_t seam,
               std::shared_ptr<const io::ByteSource> second)
      : first_(std::move(first)), seam_(seam), second_(std::move(second)) {}

  const std::string& name() const override { return second_->name(); }
  std::uint64_t size() const override { return second_->size(); }

  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const override {
    const std::size_t wanted = std::min<std::uint64_t>(buffer.size(), seam_ - std::min(seam_, offset));
    const std::size_t done = wanted != 0 ? first_->read_at(offset, buffer.first(wanted)) : 0;
    return done < wanted || done == buffer.size() ? done : done + second_->read_at(offset + done, buffer.subspan(done));
  }

  std::uint64_t window(io::Need need) const override { return second_->window(need); }
  void prepare(const io::Needs& needs) const override { second_->prepare(needs); }

 private:
  std::shared_ptr<const io::ByteSource> first_;
  std::uint64_t seam_;
  std::shared_ptr<const io::ByteSource> second_;
};

class Syncer {
 public:
  Syncer(const std::string& source, const std::string& destination, const SyncOptions& options)
      : origin_(source),
        destination_(destination),
        options_(options),
        output_(open_output()),
        served_(is_url(source) ? io::remote_module(source).open(source, {.fresh = true, .tail_size = io::kBlockSize})
                               : nullptr),
        source_(served_ ? served_ : io::open_source(source)),
        last_(find_last_commit()),
        before_(appends_ ? find_common_commit() : format::Trailer()),
        begin_(appends_ ? before_.end() : 0) {}

  SyncSummary run() {
    output_->expect(last_.end());
    ArchiveWriter writer(std::move(output_), nullptr, 1, 0);
    if (appends_) writer.rewind(begin_);
    const bool downloads = served_ && !is_url(destination_) && begin_ != last_.end();
    try {
      downloads ? download(writer) : copy(source_, writer, progress());
    } catch (const Error& error) {
      read::rethrow_naming(source_.path(), error);
    }
    writer.output().commit();
    if (downloads) remove_download();
    return {last_.generation, last_.end(), last_.end() - begin_};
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

  format::Trailer find_last_commit() {
    const read::ArchiveEnd end = read::find_end(source_);
    const std::string rest = fmt::format("{}: the {} bytes after generation {} are", source_.path(),
                                         source_.size() - end.trailer.end(), end.trailer.generation);
    if (end.tail == read::Tail::damaged)
      throw Error(ErrorKind::damaged, rest + " damaged and may hold data, so nothing is copied; try 'vfarch repair'");
    if (end.tail == read::Tail::unfinished && options_.warn && !io::has_writer(origin_))
      options_.warn(rest + " incomplete, and are not copied");
    read::announce_marks(source_, end.trailer);
    if (read::asks_for_trust(options_.keys)) {
      verified_ = read::verify_newest(source_, end.trailer, options_.keys);
      if (verified_->size() != end.trailer.end())
        read::distrust(source_.path(), fmt::format("its last {} bytes are not signed by a trusted key",
                                                   end.trailer.end() - verified_->size()));
    }
    return end.trailer;
  }

  /// The destination's last, which the source must have too.
  format::Trailer find_common_commit() const {
    const auto copy = output_->open_for_reading();
    read::ArchiveEnd end;
    try {
      end = read::find_end(*copy);
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::io || error.kind() == ErrorKind::remote) throw;
      refuse(error.kind() == ErrorKind::not_an_archive ? "it is no archive" : "it cannot be read as an archive");
    }
    if (end.tail == read::Tail::damaged) refuse("its end is damaged");
    if (end.trailer.end() <= last_.end() && continues(source_, *copy, end.trailer)) return end.trailer;
    if (end.trailer.end() > last_.end() && continues(*copy, source_, last_))
      refuse(fmt::format("it is a later one, and goes on to generation {}", end.trailer.generation));
    refuse("their bytes differ, as they do after a prune, a new pack, or an append to each");
  }

  [[noreturn]] void refuse(std::string_view cause) const {
    throw Error(ErrorKind::refused, fmt::format("{}: is not an earlier state of {}: {}; use -f to replace it",
                                                destination_, source_.path(), cause));
  }

  /// `added` has the source's bytes from `begin_` on. With a trusted key, the earlier bytes that they are verified by
  /// are the destination's, as they will be for its readers.
  void copy(const read::ArchiveFile& added, ArchiveWriter& writer,
            const std::function<void(std::uint64_t)>& progress) const {
    if (!verified_) return copy_commits(added, before_, last_, writer, progress);
    const auto whole = std::make_shared<const SeamedSource>(writer.output().written(), begin_, added.source());
    const read::ArchiveFile file(verified_->over(whole, read::UnsignedParity::as_it_is));
    read::verify_signed_parity(file, last_, begin_, io::thread_count(0));
    copy_commits(file, before_, last_, writer, progress);
  }

  void download(ArchiveWriter& writer) {
    Download& part = download_.emplace(served_, destination_, begin_);
    for (;; part.clear(), writer.rewind(begin_)) {
      try {
        return copy(part.complete(last_, progress()), writer, [](std::uint64_t) {});
      } catch (const Error& error) {
        if (error.kind() != ErrorKind::damaged) throw;
        // The damage may be in the bytes from the earlier run, as after a power cut.
        if (part.is_resumed()) continue;
        remove_download();
        throw;
      }
    }
  }

  void remove_download() const { ::unlink(Download::path_for(destination_).c_str()); }

  std::function<void(std::uint64_t)> progress() const {
    return [this](std::uint64_t offset) {
      if (options_.progress) options_.progress(offset - begin_, last_.end() - begin_);
    };
  }

  const std::string& origin_;
  const std::string& destination_;
  const SyncOptions& options_;
  bool appends_ = false;
  std::unique_ptr<Output> output_;
  const std::shared_ptr<const io::RemoteSource> served_;  ///< The source, if it is at a URL.
  const read::ArchiveFile source_;
  std::shared_ptr<const read::SignedSource> verified_;  ///< Null unless a key is trusted.
  const format::Trailer last_;
  const format::Trailer before_;  ///< Of generation 0 if all is copied.
  const std::uint64_t begin_;
  std::optional<Download> download_;
};

}  // namespace
}  // namespace packing

SyncSummary sync_archive(const std::string& source, const std::string& destination, const SyncOptions& options) {
  return packing::Syncer(source, destination, options).run();
}

}  // namespace vfarch
