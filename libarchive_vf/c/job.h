#pragma once

// A job is what a command of the programs does: it takes settings, reports to an observer, and gives records.

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>

#include "c/boundary.h"
#include "c/settings.h"
#include "vfarch/pack.h"
#include "vfarch/tooling/check.h"

namespace vfarch::c {

/// The fields of one record, each as "name=value". A truth value is 0 or 1.
class Record {
 public:
  template <class Value>
  Record& add(std::string_view name, const Value& value) {
    fields_.push_back(fmt::format("{}={}", name, value));
    return *this;
  }

  Record& add(std::string_view name, bool value) { return add(name, static_cast<int>(value)); }

  template <class Value>
  Record& add(std::string_view name, const std::optional<Value>& value) {
    return value ? add(name, *value) : *this;
  }

  template <class Value>
  Record& add(std::string_view name, const std::vector<Value>& values) {
    for (const Value& value : values) add(name, value);
    return *this;
  }

  const std::vector<std::string>& fields() const { return fields_; }

 private:
  std::vector<std::string> fields_;
};

class Job {
 public:
  Job(Settings given, const vfarch_archive* archive, const vfarch_observer* observer, WarningHandler handler,
      vfarch_record_callback receive = nullptr, void* context = nullptr);

  Settings settings;
  const WarningHandler warn;

  const vfarch_archive& handle() const { return *not_null(archive_, "archive"); }
  const Archive& archive() const { return handle().archive; }

  /// The setting, or else what the archive was opened with.
  unsigned threads();

  /// These throw io::Stopped if the caller asks for it.
  std::function<void(std::uint64_t done, std::uint64_t total)> progress() const;
  std::function<void(const PackProgress&)> pack_progress() const;
  void give(const char* kind, const Record& record) const;

  void problem(const std::string& message, const char* path = nullptr);

  /// Success if there was no problem, and else a failure with the first one's message.
  std::int32_t outcome(std::int32_t status = VFARCH_ERROR_INCOMPLETE) const;

 private:
  const vfarch_archive* archive_;
  vfarch_observer observer_;
  vfarch_record_callback receive_;
  void* context_;
  std::uint64_t problems_ = 0;
  std::string first_problem_;
};

/// The packer has one channel for warnings and for problems, and only its summary tells which they were.
class Messages {
 public:
  WarningHandler handler() {
    return [this](const std::string& message) { messages_.push_back(message); };
  }

  std::int32_t deliver(Job& job, std::uint64_t problems) const {
    for (const std::string& message : messages_) problems == 0 ? job.warn(message) : job.problem(message);
    return job.outcome();
  }

 private:
  std::vector<std::string> messages_;
};

/// Each calls Settings::finish() before it does anything, and returns a status.
namespace jobs {

// In pack_jobs.cpp: those that write an archive, and name their inputs in settings.
std::int32_t pack(Job& job);
std::int32_t merge(Job& job);
std::int32_t prune(Job& job);
std::int32_t repair(Job& job);
std::int32_t index(Job& job);
std::int32_t train(Job& job);
std::int32_t sync(Job& job);

// In key_jobs.cpp.
std::int32_t new_key(Job& job);
std::int32_t key(Job& job);
std::int32_t sign(Job& job);

// In read_jobs.cpp: those that read an open archive.
std::int32_t check(Job& job);
std::int32_t compare(Job& job);
std::int32_t diff(Job& job);
std::int32_t extract(Job& job);
std::int32_t info(Job& job);
std::int32_t locate(Job& job);
std::int32_t log(Job& job);
std::int32_t tar(Job& job);

}  // namespace jobs

/// All but the input, the output and the handlers.
PackOptions take_pack_options(Job& job);

void give_summary(const Job& job, const PackSummary& made);

Record record_of(const Generation& generation);

/// Tells the job each fault and damaged path of the archive `name`.
void report_damage(Job& job, std::string_view name, const CheckReport& report);

}  // namespace vfarch::c
