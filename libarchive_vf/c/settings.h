#pragma once

// Options as C passes them: a list of "name=value". The code that knows an option takes it by name, into a field of any
// type, so a new option costs one line and changes no structure. What nobody takes is refused.

#include <charconv>
#include <concepts>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "vfarch/archive.h"

namespace vfarch::c {

class Settings {
 public:
  /// `list` ends in NULL, and may be NULL. Messages call the one who reads it `reader`.
  Settings(std::string_view reader, const char* const* list);

  /// Leaves `target` alone and returns false if the setting is absent. It may be given once.
  template <class Value>
  bool take(std::string_view name, Value& target) {
    const std::vector<std::string> texts = take_texts(name);
    if (texts.size() > 1) refuse(name, "can be given only once");
    if (!texts.empty()) convert(name, texts[0], target);
    return !texts.empty();
  }

  /// Adds each of its values.
  template <class Value>
  bool take(std::string_view name, std::vector<Value>& target) {
    const std::vector<std::string> texts = take_texts(name);
    for (const std::string& text : texts) convert(name, text, target.emplace_back());
    return !texts.empty();
  }

  /// `words` name the enumerators, in their order.
  template <class Enum>
  bool take(std::string_view name, Enum& target, std::initializer_list<std::string_view> words) {
    std::string word;
    if (!take(name, word)) return false;
    target = static_cast<Enum>(place_of(name, word, words));
    return true;
  }

  /// Its value, or the type's zero.
  template <class Value>
  Value get(std::string_view name) {
    Value value{};
    take(name, value);
    return value;
  }

  template <class Value = std::string>
  Value required(std::string_view name) {
    Value value{};
    if (!take(name, value)) refuse(name, "is missing");
    return value;
  }

  /// Refuses a setting that has not been taken. Call it before any work.
  void finish() const;

  [[noreturn]] void refuse(std::string_view name, std::string_view cause) const;

 private:
  struct Entry {
    std::string name;
    std::string value;
  };

  std::vector<std::string> take_texts(std::string_view name);
  std::size_t place_of(std::string_view name, std::string_view word,
                       std::initializer_list<std::string_view> words) const;

  static void convert(std::string_view /*name*/, const std::string& text, std::string& target) { target = text; }
  void convert(std::string_view name, const std::string& text, bool& target) const;
  void convert(std::string_view name, const std::string& text, Timestamp& target) const;

  template <class Number>
  requires std::integral<Number> || std::floating_point<Number>
  void convert(std::string_view name, const std::string& text, Number& target) const {
    const char* const end = text.data() + text.size();
    const std::from_chars_result result = std::from_chars(text.data(), end, target);
    if (result.ec != std::errc() || result.ptr != end) refuse(name, "is out of range, or no number: " + text);
  }

  template <class Value>
  void convert(std::string_view name, const std::string& text, std::optional<Value>& target) const {
    convert(name, text, target.emplace());
  }

  std::string reader_;
  std::vector<Entry> left_;  ///< Those not yet taken, in the order given.
};

/// Takes "generation" and "at" into the fields for them. False if neither is given.
bool take_generation(Settings& settings, OpenOptions& options);

/// The settings that name keys. A writer has those of a reader, and more.
Keys take_reader_keys(Settings& settings);
Keys take_writer_keys(Settings& settings);

}  // namespace vfarch::c
