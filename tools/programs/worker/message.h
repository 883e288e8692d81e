#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <vector>

#include "cli/program.h"

namespace vfarch::worker {

/// What a step is asked, or what it answers: a list of strings. In a file, each has its size in 8 bytes before it.
class Message {
 public:
  static Message read(const std::string& path);
  void write(const std::string& path) const;

  bool empty() const { return fields_.empty(); }

  Message& put(std::string text);
  Message& put(std::uint64_t number) { return put(std::to_string(number)); }

  /// As one field.
  Message& put(const Message& inner) { return put(inner.encode()); }

  std::string take();
  std::uint64_t take_number();
  Message take_message() { return decode(take()); }

 private:
  static Message decode(std::string_view bytes);
  std::string encode() const;

  std::deque<std::string> fields_;
};

/// A command line that came as a message.
class CommandLine {
 public:
  CommandLine(std::string program, Message words);
  CommandLine(const CommandLine&) = delete;
  CommandLine& operator=(const CommandLine&) = delete;

  cli::Arguments arguments() { return pointers_; }

 private:
  std::deque<std::string> words_;
  std::vector<char*> pointers_;
};

}  // namespace vfarch::worker
