// Opening an archive, and its generations. Each of the three sources of bytes is an Opener, which is given its options
// from a structure or from settings.

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <system_error>

#include <fmt/format.h>

#include "c/boundary.h"
#include "c/settings.h"
#include "read/layers.h"
#include "read/reader.h"
#include "vfarch/tooling/open.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::c {
namespace {

class CallbackSource final : public io::ByteSource {
 public:
  CallbackSource(std::string name, std::uint64_t size, vfarch_read_callback read, void* context)
      : name_(std::move(name)), size_(size), read_(read), context_(context) {}

  const std::string& name() const override { return name_; }
  std::uint64_t size() const override { return size_; }

  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const override {
    const std::size_t wanted = offset < size_ ? std::min<std::uint64_t>(buffer.size(), size_ - offset) : 0;
    // `buffer` may be this thread's scratch space, which a callback that reads from another archive would use too.
    const auto bytes = std::make_unique_for_overwrite<char[]>(wanted);
    std::size_t done = 0;
    while (done < wanted) {
      const std::int64_t count = read_(context_, offset + done, bytes.get() + done, wanted - done);
      if (count == 0) break;
      if (count < 0 || static_cast<std::uint64_t>(count) > wanted - done) fail_with(count);
      done += count;
    }
    std::copy_n(bytes.get(), done, buffer.begin());
    return done;
  }

 private:
  /// The kind is `remote`, because a callback's failure says nothing about the archive's bytes.
  [[noreturn]] void fail_with(std::int64_t result) const {
    constexpr std::int64_t kMaxErrno = 4095;
    const int number = result < 0 && result >= -kMaxErrno ? static_cast<int>(-result) : EIO;
    throw Error(ErrorKind::remote,
                {.file = name_, .cause = "cannot read: " + std::generic_category().message(number), .number = number});
  }

  std::string name_;
  std::uint64_t size_;
  vfarch_read_callback read_;
  void* context_;
};

vfarch_archive* new_archive(Archive archive, const OpenOptions& options, unsigned threads, std::string location) {
  return new vfarch_archive{std::move(archive), threads, options.cache_size, options.keys, std::move(location)};
}

/// Makes a handle with these options and this number of threads.
using Opener = std::function<vfarch_archive*(const OpenOptions& options, unsigned threads)>;

Opener path_opener(const char* path) {
  return [=](const OpenOptions& options, unsigned threads) {
    Archive archive = Archive::open(not_null(path, "path"), options);
    std::error_code unreachable;  // Then there is no location, and only following fails.
    return new_archive(std::move(archive), options, threads,
                       is_url(path) ? path : std::filesystem::absolute(path, unreachable).string());
  };
}

Opener callback_opener(const char* name, std::uint64_t size, vfarch_read_callback read, void* context) {
  return [=](const OpenOptions& options, unsigned threads) {
    auto source = std::make_shared<CallbackSource>(not_null(name, "name"), size, not_null(read, "read"), context);
    auto file = read::open_layers(std::move(source), options);
    return new_archive(read::Reader::archive(read::Reader::open(std::move(file), options)), options, threads, "");
  };
}

Opener second_opener(const vfarch_archive* other) {
  return [=](OpenOptions options, unsigned threads) {
    options.keys = not_null(other, "other")->keys;
    return new_archive(open_again(other->archive, options), options, threads, other->location);
  };
}

std::int32_t open_with(const vfarch_options* options, vfarch_archive** archive, const Opener& open) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    *not_null(archive, "archive") = nullptr;
    const vfarch_options given = options == nullptr ? vfarch_options{} : *options;
    check_reserved(given.reserved);
    OpenOptions chosen{.generation = given.generation, .warn = warn};
    if (given.cache_size != 0) chosen.cache_size = given.cache_size;
    *archive = open(chosen, given.threads);
    return VFARCH_OK;
  });
}

std::int32_t open_with(const char* const* settings, vfarch_archive** archive, const Opener& open,
                       bool takes_keys = true) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    *not_null(archive, "archive") = nullptr;
    Settings given("open", settings);
    OpenOptions chosen{.warn = warn};
    take_generation(given, chosen);
    if (takes_keys) chosen.keys = take_reader_keys(given);
    if (const auto size = given.get<std::uint64_t>("cache-size"); size != 0) chosen.cache_size = size;
    const auto threads = given.get<unsigned>("threads");
    given.finish();
    *archive = open(chosen, threads);
    return VFARCH_OK;
  });
}

}  // namespace
}  // namespace vfarch::c

using namespace vfarch;
using namespace vfarch::c;

const std::vector<Generation>& vfarch_archive::generations() const {
  const std::lock_guard lock(generations_mutex);
  if (known_generations.empty()) known_generations = archive.generations();
  return known_generations;
}

int32_t vfarch_open(const char* path, const vfarch_options* options, vfarch_archive** archive) {
  return guarded([&] { return open_with(options, archive, path_opener(path)); });
}

int32_t vfarch_open_callback(const char* name, uint64_t size, vfarch_read_callback read, void* context,
                             const vfarch_options* options, vfarch_archive** archive) {
  return guarded([&] { return open_with(options, archive, callback_opener(name, size, read, context)); });
}

int32_t vfarch_reopen(const vfarch_archive* other, const vfarch_options* options, vfarch_archive** archive) {
  return guarded([&] { return open_with(options, archive, second_opener(other)); });
}

int32_t vfarch_open_with(const char* path, const char* const* settings, vfarch_archive** archive) {
  return guarded([&] { return open_with(settings, archive, path_opener(path)); });
}

int32_t vfarch_open_callback_with(const char* name, uint64_t size, vfarch_read_callback read, void* context,
                                  const char* const* settings, vfarch_archive** archive) {
  return guarded([&] { return open_with(settings, archive, callback_opener(name, size, read, context)); });
}

int32_t vfarch_reopen_with(const vfarch_archive* other, const char* const* settings, vfarch_archive** archive) {
  return guarded([&] { return open_with(settings, archive, second_opener(other), false); });
}

void vfarch_close(vfarch_archive* archive) { delete archive; }

const char* vfarch_name(const vfarch_archive* archive) {
  return archive == nullptr ? "" : read::Reader::of(archive->archive).file().path().c_str();
}

int64_t vfarch_generation_count(const vfarch_archive* archive) {
  return guarded([&]() -> std::int64_t {
    return read::Reader::of(not_null(archive, "archive")->archive).end().trailer.generation;
  });
}

int32_t vfarch_get_generation(const vfarch_archive* archive, uint32_t number, vfarch_generation* generation) {
  return guarded([&] {
    not_null(archive, "archive");
    if (number > vfarch_generation_count(archive)) {
      throw Error(ErrorKind::not_found, fmt::format("{}: has no generation {}", vfarch_name(archive), number));
    }
    const Generation& found = number == 0 ? archive->archive.generation() : archive->generations().at(number - 1);
    *not_null(generation, "generation") = {.number = found.number,
                                           .has_date = found.date.has_value(),
                                           .date = found.date.value_or(0),
                                           .inodes = found.inodes,
                                           .size = found.size,
                                           .data_size = found.data_size,
                                           .label = found.label.c_str()};
    return VFARCH_OK;
  });
}
