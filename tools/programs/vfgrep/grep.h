#pragma once

#include "printer.h"
#include "request.h"
#include "timeline.h"
#include "vfarch/tooling/new_lines.h"

namespace vfarch::cli {

/// The statuses of grep.
inline constexpr int kSelected = 0;
inline constexpr int kNoneSelected = 1;
inline constexpr int kTrouble = 2;

/// What a run has met so far.
struct GrepOutcome {
  bool has_selected = false;
  bool had_trouble = false;
  std::uint64_t compressed_files = 0;
};

/// One run of the program, through all its archives.
class Grep {
 public:
  explicit Grep(const GrepRequest& request, GrepOutcome outcome = {});

  /// Calls `visit` for each archive of the request, in order, for as long as there is a need.
  void for_each_archive(const std::function<void(const std::string& location)>& visit);

  /// Runs `work` on one archive. Among several, a fault of one does not stop the others.
  void attempt(const std::function<void()>& work);

  Archive open(const std::string& location) const;

  /// `scope` has no paths: they are the request's.
  void search(const Archive& archive, const std::string& location, SearchScope scope);

  /// Searches what the follower's last move added.
  void search_additions(const Follower& follower, const std::string& location);

  /// Prints what remains to be said of the searches so far.
  void conclude();

  /// The same, and returns the status.
  int finish();

  const GrepOutcome& outcome() const { return outcome_; }
  GrepPrinter& printer() { return printer_; }

  bool is_answered() const { return outcome_.has_selected && request_.style.output == GrepOutput::nothing; }

 private:
  /// Readies the scope and the printer for an archive, which messages call `name`.
  SearchHandlers prepare(const std::string& name, bool is_one_file, SearchScope& scope);

  bool remarks() const { return !request_.hides_file_errors && request_.style.output != GrepOutput::nothing; }
  void complain(const Error& error);
  void remark(std::string_view archive, std::string_view path, std::string_view text);
  bool choose_paths(const Archive& archive, const std::string& name, SearchScope& scope);

  const GrepRequest& request_;
  std::span<const std::string> paths_;
  GrepPrinter printer_;
  Timeline timeline_;
  GrepOutcome outcome_;
};

}  // namespace vfarch::cli
