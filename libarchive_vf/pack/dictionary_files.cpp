#include "pack/dictionary_files.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <fmt/format.h>

#include "format/segment/segment.h"
#include "grammar/methods/left_tall.h"
#include "grammar/train.h"
#include "pack/input/file_order.h"
#include "pack/input/output_as_input.h"
#include "pack/input/scanner.h"
#include "vfarch/tooling/train.h"

namespace vfarch {
namespace packing {

format::DictionaryFile read_dictionary_file(const std::string& path) {
  const io::Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) io::fail(path, "open the dictionary");
  // Too long a file is cut short here, and then fails its checks.
  const auto buffer = format::make_array<char>(format::kMaxDictionaryFileSize + 1);
  const std::size_t size = io::read(file.get(), {buffer.get(), format::kMaxDictionaryFileSize + 1}, path);
  try {
    return format::DictionaryFile::decode({buffer.get(), size});
  } catch (const Error& error) {
    throw Error(error.kind(), {.file = path, .cause = error.facts().cause});
  }
}

namespace {

/// A dictionary file is for more content than it was trained on, so it keeps phrases as if for at least this much.
constexpr std::uint64_t kLeastExpectedInput = 256U << 20;

std::unique_ptr<Output> create_output(const std::string& path, bool overwrite) {
  if (struct stat status{}; path != "-" && ::lstat(path.c_str(), &status) == 0) {
    if (S_ISDIR(status.st_mode)) throw Error(ErrorKind::refused, path + ": is a directory; give the dictionary a name");
    if (!overwrite) throw Error(ErrorKind::refused, path + ": already exists; use -f to replace it");
  }
  return Output::create(path, overwrite);
}

FileGroup one_group(std::span<const PendingFile> files, const FileOpener& open, unsigned threads) {
  FileGroup all;
  for (const FileGroup& group : group_files(files, open, threads)) {
    all.members.insert(all.members.end(), group.members.begin(), group.members.end());
    all.new_bytes += group.new_bytes;
  }
  return all;
}

/// Reports the files that cannot be read, which sampling skips without a word.
void report_unreadable(const FileGroup& group, const FileOpener& open) {
  for (const auto& [file, new_bytes, is_noise] : group.members) {
    if (new_bytes != 0 || file->size == 0) continue;
    const std::unique_ptr<InputFile> input = open(*file);
    char byte = 0;
    const tree::ContentSource::Portion first = input->next({&byte, 1});
    if (first.hole == 0 && first.data == 0) input->finish();
  }
}

}  // namespace
}  // namespace packing

TrainSummary train_dictionary(const std::vector<std::string>& paths, const std::string& output,
                              const PackOptions& options) {
  using namespace packing;
  const Settings settings(options);
  const PackPlan plan = make_plan(settings.encoding, 0, false);
  refuse_output_as_input(PathsInput{paths}, output, options.dictionary);
  const std::unique_ptr<Output> file = create_output(output, options.overwrite);
  Reporter reporter(settings.listeners, *file);
  SpillPool pool;
  Tree tree(pool);
  Scanner scanner(tree, settings, *file, reporter);
  scanner.scan(PathsInput{paths}, Tree::kRoot);
  const FileOpener open = [&](const PendingFile& pending) { return scanner.open(pending); };
  std::vector<PendingFile> files;
  while (files.size() < scanner.files().size()) files.push_back(file_at(scanner.files(), files.size()));
  const FileGroup all = one_group(files, open, plan.threads);
  report_unreadable(all, open);
  const std::string sample = all.new_bytes <= plan.sample_size
                                 ? sample_range(all, open, 0, plan.sample_size)
                                 : sample_group(all, open, plan.sample_size, plan.threads);
  if (sample.empty()) {
    throw Error(ErrorKind::invalid_argument, "there is nothing to train on: the sources are empty, or look like noise");
  }

  format::DictionaryFile dictionary{
      grammar::train(sample, plan.training(std::max(all.new_bytes, kLeastExpectedInput))).dictionary()};
  for (const grammar::Rule& rule : grammar::train_left_tall(sample, plan.max_phrases, format::kMaxWidth)) {
    dictionary.rules.emplace_back(rule.left, rule.right);
  }
  file->write(dictionary.encode(zstd_level(settings.encoding)));
  file->commit();
  return {.sample_bytes = sample.size(),
          .phrases = dictionary.phrases.size() - grammar::kByteLeaves,
          .rules = static_cast<std::uint32_t>(dictionary.rules.size()),
          .file_bytes = file->size(),
          .problems = reporter.problems()};
}

}  // namespace vfarch
