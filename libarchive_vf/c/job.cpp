#include "c/job.h"

#include <algorithm>
#include <array>

#include "io/stop_flag.h"

namespace vfarch::c {
namespace {

struct NamedJob {
  std::string_view name;
  std::int32_t (*run)(Job& job);
};

constexpr auto kJobs = std::to_array<NamedJob>({
    {"check", jobs::check},
    {"compare", jobs::compare},
    {"diff", jobs::diff},
    {"extract", jobs::extract},
    {"index", jobs::index},
    {"info", jobs::info},
    {"key", jobs::key},
    {"locate", jobs::locate},
    {"log", jobs::log},
    {"merge", jobs::merge},
    {"new-key", jobs::new_key},
    {"pack", jobs::pack},
    {"prune", jobs::prune},
    {"repair", jobs::repair},
    {"sign", jobs::sign},
    {"sync", jobs::sync},
    {"tar", jobs::tar},
    {"train", jobs::train},
});

}  // namespace

Job::Job(Settings given, const vfarch_archive* archive, const vfarch_observer* observer, WarningHandler handler,
         vfarch_record_callback receive, void* context)
    : settings(std::move(given)),
      warn(std::move(handler)),
      archive_(archive),
      observer_(observer == nullptr ? vfarch_observer{} : *observer),
      receive_(receive),
      context_(context) {}

unsigned Job::threads() {
  unsigned count = archive_ == nullptr ? 0 : archive_->threads;
  settings.take("threads", count);
  return count;
}

std::function<void(std::uint64_t, std::uint64_t)> Job::progress() const {
  return [this](std::uint64_t done, std::uint64_t total) {
    io::stop_if_asked();
    if (observer_.progress != nullptr && observer_.progress(observer_.context, done, total) != 0) throw io::Stopped();
  };
}

std::function<void(const PackProgress&)> Job::pack_progress() const {
  return [tell = progress()](const PackProgress& now) { tell(now.bytes_done, now.bytes_total.value_or(0)); };
}

void Job::give(const char* kind, const Record& record) const {
  if (receive_ == nullptr) return;
  std::vector<const char*> fields;
  for (const std::string& field : record.fields()) fields.push_back(field.c_str());
  fields.push_back(nullptr);
  if (receive_(context_, kind, fields.data()) != 0) throw io::Stopped();
}

void Job::problem(const std::string& message, const char* path) {
  if (problems_++ == 0) first_problem_ = message;
  if (observer_.problem != nullptr) observer_.problem(observer_.context, path, message.c_str());
}

std::int32_t Job::outcome(std::int32_t status) const {
  if (problems_ == 0) return VFARCH_OK;
  const std::string more = problems_ == 1 ? "" : fmt::format(" (and {} more)", problems_ - 1);
  return fail(status, 0, (first_problem_ + more).c_str());
}

Record record_of(const Generation& generation) {
  Record record;
  record.add("number", generation.number).add("label", generation.label).add("timestamp", generation.date);
  record.add("inodes", generation.inodes).add("size", generation.size).add("data_size", generation.data_size);
  return record;
}

void report_damage(Job& job, std::string_view name, const CheckReport& report) {
  for (const std::string& fault : report.faults) job.problem(fmt::format("{}: {}", name, fault));
  for (const DamagedPath& damaged : report.paths) {
    job.problem(fmt::format("{}: {}: is damaged in generations {} to {}", name, damaged.path, damaged.first_generation,
                            damaged.last_generation),
                damaged.path.c_str());
  }
}

}  // namespace vfarch::c

using namespace vfarch;
using namespace vfarch::c;

int32_t vfarch_run(const char* command, const vfarch_archive* archive, const char* const* settings,
                   const vfarch_observer* observer, vfarch_record_callback receive, void* context) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    const auto* const found = std::ranges::find(kJobs, std::string_view(not_null(command, "command")), &NamedJob::name);
    if (found == kJobs.end()) {
      throw Error(ErrorKind::invalid_argument, fmt::format("this library lacks the command '{}'", command));
    }
    Job job(Settings(command, settings), archive, observer, warn, receive, context);
    return found->run(job);
  });
}
