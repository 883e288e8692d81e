#include "remote/cache_directory.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <vector>

#include <fmt/format.h>

#include "remote/http/fork.h"
#include "remote/http/text.h"
#include "vfarch/error.h"

namespace vfarch::remote {
namespace {

constexpr std::uint64_t kDefaultLimit = std::uint64_t{4} << 30;

/// Its dot keeps it from being deleted.
constexpr const char* kUsageFile = ".usage";

/// "512M", "512MB" or "512MiB", as the programs' options take sizes.
std::uint64_t chosen_limit() {
  const std::string text = environment({"VFARCH_CACHE_LIMIT"});
  if (text.empty()) return kDefaultLimit;
  const std::string unit = lower_case(text.substr(std::min(text.find_first_not_of("0123456789"), text.size())));
  const std::optional<std::uint64_t> number = to_number(text.substr(0, text.size() - unit.size()));
  unsigned shift = 0;
  for (const std::string letter : {"", "k", "m", "g", "t"}) {
    const bool is_it = unit == letter || unit == letter + "b" || unit == letter + "ib";
    if (is_it && number && *number <= std::uint64_t{INT64_MAX} >> shift) return *number << shift;
    shift += 10;
  }
  throw Error(ErrorKind::invalid_argument, fmt::format("VFARCH_CACHE_LIMIT: '{}' is not a size, such as 512M", text));
}

std::uint64_t size_on_disk(const struct stat& status) { return static_cast<std::uint64_t>(status.st_blocks) * 512; }

}  // namespace

CacheDirectory::CacheDirectory(const std::string& parent, std::uint64_t limit)
    : path_(fmt::format("{}/vfarch-{}", parent, ::geteuid())), limit_(limit) {
  for (std::size_t end = 0; end != std::string::npos;) {
    end = path_.find('/', end + 1);
    const std::string leading = path_.substr(0, end);
    if (::mkdir(leading.c_str(), S_IRWXU) != 0 && errno != EEXIST) io::fail(leading, "create the cache directory");
  }
  directory_ = io::Descriptor(::open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
  struct stat status {};
  if (!directory_ || ::fstat(directory_.get(), &status) != 0) io::fail(path_, "open the cache directory");
  if (status.st_uid != ::geteuid() || (status.st_mode & (S_IRWXG | S_IRWXO)) != 0) {
    throw Error(ErrorKind::refused,
                fmt::format("{}: cannot be a cache, as others have access to it; remove it, or choose another", path_));
  }
}

std::optional<CacheDirectory> CacheDirectory::chosen() {
  const std::string parent = environment({"VFARCH_CACHE_DIR"});
  if (parent.empty()) return std::nullopt;
  return CacheDirectory(absolute_path(parent), chosen_limit());
}

io::Descriptor CacheDirectory::open(const std::string& name) const {
  io::Descriptor file(::openat(directory_.get(), name.c_str(), O_RDONLY | O_NOFOLLOW | O_CLOEXEC));
  if (file) ::futimens(file.get(), nullptr);
  return file;
}

void CacheDirectory::write(const std::string& name, std::uint64_t size, const std::function<void(int)>& fill) const {
  if (size > limit_) return;
  const auto create = [&](const char* file) {
    return io::Descriptor(::openat(directory_.get(), file, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600));
  };
  const NoFork guard;  // A child would inherit the lock, and never give it up.
  const io::Descriptor usage_file = create(kUsageFile);
  if (!usage_file || ::flock(usage_file.get(), LOCK_EX) != 0) return;
  std::uint64_t usage = 0;
  if (::pread(usage_file.get(), &usage, sizeof usage, 0) != sizeof usage) usage = shrink_to(limit_);
  // Listing the directory is slow, so each time frees an eighth.
  if (usage > limit_ - size) usage = shrink_to(std::min(limit_ - size, limit_ / 8 * 7));
  // Counted first, so that a kill leaves the count too high, which the next shrinking corrects.
  usage += size;
  if (::pwrite(usage_file.get(), &usage, sizeof usage, 0) != sizeof usage) return;
  try {
    if (const io::Descriptor file = create(name.c_str())) fill(file.get());
  } catch (const Error&) {
    // The disk is full, most likely.
  }
}

std::uint64_t CacheDirectory::shrink_to(std::uint64_t goal) const {
  struct Entry {
    std::pair<time_t, long> used;
    std::uint64_t size;
    std::string name;
  };
  io::Descriptor copy(::openat(directory_.get(), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  const std::unique_ptr<DIR, int (*)(DIR*)> listing(::fdopendir(copy.get()), ::closedir);
  if (!listing) return limit_;
  copy.release();
  std::vector<Entry> entries;
  std::uint64_t usage = 0;
  while (const dirent* entry = ::readdir(listing.get())) {
    struct stat status {};
    if (entry->d_name[0] == '.' || ::fstatat(directory_.get(), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) != 0) {
      continue;
    }
    entries.push_back({{status.st_mtim.tv_sec, status.st_mtim.tv_nsec}, size_on_disk(status), entry->d_name});
    usage += size_on_disk(status);
  }
  std::ranges::sort(entries, {}, &Entry::used);
  for (const Entry& entry : entries) {
    if (usage <= goal) break;
    if (::unlinkat(directory_.get(), entry.name.c_str(), 0) == 0) usage -= entry.size;
  }
  return usage;
}

}  // namespace vfarch::remote
