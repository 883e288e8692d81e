#pragma once

// The loop that serves the kernel's requests, in place of libfuse's.
//
// libfuse's loop hands even one reader's requests to each of its threads in turn. Each then decodes with cold processor
// caches, which takes half as long again. Here the first thread serves a lone reader by itself. Every request names the
// thread that sent it, and when the sender keeps changing, several readers are at work: the first thread then starts or
// wakes *helpers*, which go back to sleep when one reader is left. With a lone reader and more than one core, the first
// thread also polls for a moment after each reply, which saves the time of waking it (see RequestPoller).

#include <functional>

struct fuse_session;

namespace vfarch::fusefs {

/// Serves requests on at most `threads` threads until an unmount or a signal. Returns 0, or a negative errno.
/// `may_poll` is asked after each reply.
int serve_requests(fuse_session* session, unsigned threads, const std::function<bool()>& may_poll);

/// The same where a request may wait long, as for a server. Whenever no thread is left listening, another is started,
/// up to kMaxSlowRequests.
int serve_slow_requests(fuse_session* session);

inline constexpr unsigned kMaxSlowRequests = 64;

}  // namespace vfarch::fusefs
