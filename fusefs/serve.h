#pragma once

struct fuse_session;

namespace vfarch::fusefs {

/// Serves the kernel's requests until an unmount or a signal. Returns 0, or a negative errno.
///
/// libfuse's own loop passes even one reader's requests round all its threads, and each then decodes from cold caches:
/// that takes half as long again. Here one thread serves a lone reader, and the others join in when there are more.
int serve_requests(fuse_session* session, unsigned threads);

}  // namespace vfarch::fusefs
