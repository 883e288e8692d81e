// Packs a directory, then prints each line that matches a pattern, and the bytes that follow it.
//
//   c++ -std=c++20 pack_and_search.cpp $(pkg-config --cflags --libs vfarch) -o pack_and_search
//   ./pack_and_search /usr/include include.vfa 'pthread_create \('

#include <iostream>
#include <string>

#include "vfarch/archive.h"
#include "vfarch/pack.h"
#include "vfarch/search.h"

int main(int count, char** arguments) try {
  if (count != 4) {
    std::cerr << "usage: pack_and_search DIRECTORY ARCHIVE PATTERN\n";
    return 2;
  }
  const auto warn = [](const std::string& message) { std::cerr << "warning: " << message << '\n'; };

  vfarch::PackOptions packing;
  packing.warn = warn;
  vfarch::pack(vfarch::PathsInput{{arguments[1]}}, arguments[2], packing);

  vfarch::OpenOptions opening;
  opening.warn = warn;
  const vfarch::Archive archive = vfarch::Archive::open(arguments[2], opening);

  vfarch::SearchOptions options;
  options.patterns = {arguments[3]};
  options.line_numbers = true;
  vfarch::SearchHandlers handlers;
  handlers.line = [&](const vfarch::FoundLine& line) {
    std::string next(16, '\0');
    next.resize(archive.open_file(line.path).read(line.offset + line.text.size() + 1, next));
    std::cout << line.path << ':' << line.number << ':' << line.text << "\n  then: " << next << '\n';
    return true;
  };
  vfarch::find_lines(archive, {}, options, handlers);
  return 0;
} catch (const vfarch::Error& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
