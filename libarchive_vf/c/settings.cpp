#include "c/settings.h"

#include <algorithm>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vfarch/tooling/encryption.h"

namespace vfarch::c {

Settings::Settings(std::string_view reader, const char* const* list) : reader_(reader) {
  for (; list != nullptr && *list != nullptr; ++list) {
    const std::string_view setting = *list;
    const std::string_view name = setting.substr(0, setting.find('='));
    left_.push_back({std::string(name), std::string(setting.substr(std::min(name.size() + 1, setting.size())))});
  }
}

void Settings::finish() const {
  if (!left_.empty()) refuse(left_[0].name, "is unknown, or does not go with the others");
}

void Settings::refuse(std::string_view name, std::string_view cause) const {
  throw Error(ErrorKind::invalid_argument, fmt::format("{}: the setting '{}' {}", reader_, name, cause));
}

std::vector<std::string> Settings::take_texts(std::string_view name) {
  std::vector<std::string> texts;
  for (Entry& entry : left_) {
    if (entry.name == name) texts.push_back(std::move(entry.value));
  }
  std::erase_if(left_, [&](const Entry& entry) { return entry.name == name; });
  return texts;
}

std::size_t Settings::place_of(std::string_view name, std::string_view word,
                               std::initializer_list<std::string_view> words) const {
  const auto* const found = std::ranges::find(words, word);
  if (found == words.end()) refuse(name, fmt::format("must be one of {}, not '{}'", fmt::join(words, ", "), word));
  return static_cast<std::size_t>(found - words.begin());
}

void Settings::convert(std::string_view name, const std::string& text, bool& target) const {
  if (!text.empty() && text != "0" && text != "1") refuse(name, "takes no value but 0 or 1");
  target = text != "0";
}

void Settings::convert(std::string_view name, const std::string& text, Timestamp& target) const {
  constexpr std::uint32_t kBillion = 1'000'000'000;
  const std::size_t point = std::min(text.find('.'), text.size());
  std::string fraction = text.substr(std::min(point + 1, text.size()));
  fraction.resize(9, '0');
  convert(name, text.substr(0, point), target.seconds);
  convert(name, fraction, target.nanoseconds);
  if (text.starts_with('-') && target.nanoseconds != 0 && target.seconds != INT64_MIN) {
    target = {target.seconds - 1, kBillion - target.nanoseconds};
  }
}

bool take_generation(Settings& settings, OpenOptions& options) {
  if (Timestamp time; settings.take("at", time)) options.at = time.seconds;
  return settings.take("generation", options.generation_name) || options.at;
}

Keys take_reader_keys(Settings& settings) {
  Keys keys;
  settings.take("identity", keys.identities);
  settings.take("passphrase-file", keys.passphrase_file);
  settings.take("passphrase-command", keys.passphrase_command);
  settings.take("trust", keys.trust);
  settings.take("signed-name", keys.signed_name);
  return with_ring(std::move(keys));
}

Keys take_writer_keys(Settings& settings) {
  Keys keys = take_reader_keys(settings);
  settings.take("recipient", keys.recipients);
  settings.take("recipients-file", keys.recipients_files);
  settings.take("sign", keys.signing_key);
  if (bool encrypts = false; settings.take("encrypt", encrypts)) {
    keys.encrypt = encrypts ? Encryption::yes : Encryption::no;
    if (!encrypts && !(keys.recipients.empty() && keys.recipients_files.empty())) {
      settings.refuse("encrypt", "cannot be off where there is a recipient");
    }
  }
  return keys;
}

}  // namespace vfarch::c
