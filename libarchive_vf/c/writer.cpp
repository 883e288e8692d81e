// Writing an archive member by member, through vfarch::Writer.

#include "vfarch/writer.h"

#include <map>
#include <mutex>

#include <fmt/format.h>

#include "c/job.h"

using namespace vfarch;
using namespace vfarch::c;

struct vfarch_writer {
  vfarch_writer(const char* output, PackOptions options) : writer(output, reporting_to(messages, std::move(options))) {}

  static PackOptions reporting_to(Messages& messages, PackOptions options) {
    options.warn = messages.handler();
    return options;
  }

  std::mutex mutex;  ///< For all that follows.
  Messages messages;
  Writer writer;
  std::map<std::int64_t, Writer::File> members;  ///< Those that are open, by their numbers.
  std::int64_t opened = 0;
};

namespace {

template <class Work>
auto with_writer(vfarch_writer* writer, const Work& work) noexcept {
  return guarded([&] {
    const std::lock_guard lock(not_null(writer, "writer")->mutex);
    return work(writer->writer);
  });
}

MemberOptions member_options(const vfarch_member& member) {
  check_flags(member.flags, VFARCH_MEMBER_SET_MTIME);
  check_reserved(member.reserved);
  MemberOptions options;
  if ((member.flags & VFARCH_MEMBER_SET_MODE) != 0) options.mode = member.mode;
  if ((member.flags & VFARCH_MEMBER_SET_MTIME) != 0) options.mtime = {member.mtime_seconds, member.mtime_nanoseconds};
  return options;
}

std::string_view given_bytes(const void* bytes, std::uint64_t size) {
  return {static_cast<const char*>(bytes), checked_size(bytes, size)};
}

Writer::File& open_member(vfarch_writer* writer, std::int64_t number) {
  const auto found = writer->members.find(number);
  if (found != writer->members.end()) return found->second;
  throw Error(ErrorKind::invalid_argument, fmt::format("no open member has the number {}", number));
}

}  // namespace

int32_t vfarch_create(const char* output, const char* const* settings, vfarch_writer** writer) {
  return guarded([&] {
    *not_null(writer, "writer") = nullptr;
    Job job(Settings("create", settings), nullptr, nullptr, nullptr);
    PackOptions options = take_pack_options(job);
    job.settings.finish();
    *writer = new vfarch_writer(not_null(output, "output"), std::move(options));
    return VFARCH_OK;
  });
}

int32_t vfarch_add(vfarch_writer* writer, const char* path, const vfarch_member* member, const void* bytes,
                   uint64_t size) {
  return with_writer(writer, [&](Writer& out) {
    const vfarch_member given = member == nullptr ? vfarch_member{} : *member;
    const MemberOptions options = member_options(given);
    const std::string_view content = given_bytes(bytes, size);
    not_null(path, "path");
    if (given.type == VFARCH_MEMBER_FILE) {
      out.add(path, content, options);
    } else if (given.type == VFARCH_MEMBER_DIRECTORY && size == 0) {
      out.add_directory(path, options);
    } else if (given.type == VFARCH_MEMBER_SYMLINK) {
      out.add_symlink(path, content, options);
    } else if (given.type == VFARCH_MEMBER_HARD_LINK && given.flags == 0) {
      out.add_hard_link(path, content);
    } else {
      throw Error(ErrorKind::invalid_argument,
                  fmt::format("{}: is of no known type, a directory with bytes, or a hard link with flags", path));
    }
    return VFARCH_OK;
  });
}

int64_t vfarch_open_member(vfarch_writer* writer, const char* path, const vfarch_member* member) {
  return with_writer(writer, [&](Writer& out) {
    const vfarch_member given = member == nullptr ? vfarch_member{} : *member;
    if (given.type != VFARCH_MEMBER_FILE) throw Error(ErrorKind::invalid_argument, "only a file can be opened");
    writer->members.emplace(writer->opened, out.open(not_null(path, "path"), member_options(given)));
    return writer->opened++;
  });
}

int32_t vfarch_write_member(vfarch_writer* writer, int64_t number, const void* bytes, uint64_t size) {
  return with_writer(writer, [&](Writer&) {
    open_member(writer, number).write(given_bytes(bytes, size));
    return VFARCH_OK;
  });
}

int32_t vfarch_close_member(vfarch_writer* writer, int64_t number) {
  return with_writer(writer, [&](Writer&) {
    open_member(writer, number).close();
    writer->members.erase(number);
    return VFARCH_OK;
  });
}

int32_t vfarch_commit(vfarch_writer* writer, const vfarch_observer* observer, vfarch_record_callback receive,
                      void* context) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    std::unique_lock lock(not_null(writer, "writer")->mutex);
    const PackSummary made = writer->writer.commit();
    lock.unlock();  // The callbacks may call the writer, which now only fails.
    Job job(Settings("commit", nullptr), nullptr, observer, warn, receive, context);
    give_summary(job, made);
    return writer->messages.deliver(job, made.problems);
  });
}

void vfarch_close_writer(vfarch_writer* writer) { delete writer; }
