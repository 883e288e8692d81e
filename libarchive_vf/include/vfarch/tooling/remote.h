#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace vfarch {

/// Whether it starts with http://, https:// or s3://, in any case. Anything else is a path.
bool is_url(std::string_view location);
bool is_s3_url(std::string_view location);

/// What messages call an archive: a path as it is, and a URL without the parts that can hold secrets, which are the
/// user, the password and the query.
std::string shown_name(std::string_view location);

/// `message` with each URL in it replaced by its shown_name().
std::string hide_secrets(std::string_view message);

/// The URLs that match a glob, sorted. Only S3 has listings, so any other URL stands for itself. Throws Error.
std::vector<std::string> expand_url(const std::string& glob);

/// What this process has exchanged with servers. Headers do not count as bytes.
struct Traffic {
  std::uint64_t requests = 0;
  std::uint64_t bytes_received = 0;
  std::uint64_t bytes_sent = 0;
};

Traffic remote_traffic();

/// For a program that is about to end by a signal: tells the servers to drop what has been uploaded so far. Any thread
/// may call it, but no signal handler. Returns a message for each upload that a server may have kept.
std::vector<std::string> abandon_uploads();

}  // namespace vfarch
