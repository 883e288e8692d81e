// Each archive has a thread that sleeps until there is a new generation. They take turns to search and print.

#include "following.h"

#include <exception>
#include <functional>
#include <list>
#include <mutex>
#include <stop_token>
#include <thread>

#include "cli/key_options.h"

namespace vfarch::cli {
namespace {

struct Followed {
  Followed(const Archive& archive, const std::string& name, const OpenOptions& options)
      : location(name), follower(archive, name, with_keys(options)) {}

  std::string location;
  Follower follower;
};

}  // namespace

void follow_archives(const GrepRequest& request, Grep& grep) {
  OpenOptions options = request.open;
  options.warn = [](const std::string& message) { warn(message); };
  std::list<Followed> all;
  grep.for_each_archive([&](const std::string& location) {
    const Archive archive = grep.open(location);
    all.emplace_back(archive, location, options);  // First, so that it holds the file before a prune can replace that.
    grep.search(archive, location, request.scope);
  });
  grep.conclude();
  if (grep.is_answered()) return;

  std::mutex turn;
  std::stop_source stop;
  std::exception_ptr failure;
  const auto follow = [&](Followed& one) {
    try {
      while (one.follower.next(std::nullopt, stop.get_token())) {
        const std::lock_guard lock(turn);
        grep.attempt([&] { grep.search_additions(one.follower, one.location); });
        grep.conclude();
        if (grep.is_answered()) stop.request_stop();
      }
    } catch (...) {
      const std::lock_guard lock(turn);
      if (stop.request_stop()) failure = std::current_exception();
    }
  };
  {
    std::list<std::jthread> threads;
    for (Followed& one : all) threads.emplace_back(follow, std::ref(one));
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace vfarch::cli
