#include "support/samples.h"

#include <random>

#include <fmt/format.h>

namespace vfarch::test {
namespace {

/// An index below `count`, small ones far more often, as words are in a language.
std::size_t skewed(std::mt19937_64& random, std::size_t count) {
  const std::size_t range = 1 + (count - 1) / (std::size_t{1} << random() % 10);
  return random() % range;
}

std::vector<std::string> vocabulary(std::mt19937_64& random, std::size_t count, char first, unsigned letters) {
  std::vector<std::string> words(count);
  for (std::string& word : words) {
    word.resize(2 + random() % 8);
    for (char& letter : word) letter = static_cast<char>(first + random() % letters);
  }
  return words;
}

std::string repeated(const std::string& pattern, std::size_t size) {
  std::string text;
  while (text.size() < size) text += pattern;
  text.resize(size);
  return text;
}

}  // namespace

std::string random_bytes(std::size_t size, std::uint64_t seed, unsigned alphabet) {
  std::mt19937_64 random(seed);
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>('a' + random() % alphabet);
  return bytes;
}

std::string prose(std::size_t size, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const auto words = vocabulary(random, 3000, 'a', 26);
  std::string text;
  while (text.size() < size) {
    text += words[skewed(random, words.size())];
    text += random() % 12 == 0 ? ".\n" : " ";
  }
  text.resize(size);
  return text;
}

std::string log_lines(std::size_t size, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const auto words = vocabulary(random, 200, 'A', 26);
  std::string text;
  for (std::uint64_t time = 0; text.size() < size; time += random() % 900) {
    const std::string& service = words[skewed(random, 20)];
    const std::string& item = words[skewed(random, words.size())];
    text += fmt::format("{:012} service={} GET /api/v2/items/{} status=200 bytes={}\n", time, service, item,
                        random() % 5000);
  }
  text.resize(size);
  return text;
}

std::string machine_code(std::size_t size, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const auto instructions = vocabulary(random, 500, '\0', 256);
  std::string code;
  while (code.size() < size) {
    code += instructions[skewed(random, instructions.size())];
    if (random() % 3 != 0) continue;
    const std::uint64_t distance = skewed(random, 200) * 1232 - code.size();
    code += '\xe8';
    for (int shift = 0; shift < 32; shift += 8) code += static_cast<char>(distance >> shift);
  }
  code.resize(size);
  return code;
}

std::vector<Sample> awkward_samples(std::size_t size) {
  std::string all_values;
  for (int value = 0; value < 256; ++value) all_values += static_cast<char>(value);
  std::string fibonacci = "a";
  for (std::string previous = "b"; fibonacci.size() < size / 2;) {
    previous.insert(0, fibonacci);
    previous.swap(fibonacci);
  }
  std::string short_runs;
  for (std::size_t run = 1; short_runs.size() < size; ++run) short_runs.append(run * 7 % 601, "ab\0"[run % 3]);
  return {
      {"empty", ""},
      {"one_byte", "x"},
      {"two_bytes", "xx"},
      {"all_values", all_values},
      {"all_values_repeated", repeated(all_values, size)},
      {"long_run", std::string(size + 1, 'a')},
      {"zeros", std::string(size, '\0')},
      {"short_runs", short_runs},
      {"fibonacci", fibonacci},
      {"two_letters", random_bytes(size, 1, 2)},
      {"random", random_bytes(size, 2)},
      {"prose", prose(size, 3)},
      {"log", log_lines(size, 4)},
      {"machine_code", machine_code(size, 5)},
      {"mixed", prose(size / 3, 6) + random_bytes(size / 3, 7) + repeated("abc", size / 5) + prose(size / 3, 6)},
  };
}

}  // namespace vfarch::test
